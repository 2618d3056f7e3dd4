/** Describes a physical plan for `explain`. It only reads the plan's own record of its rules. */

import { compile } from '../compile/statement.js';
import type { Explanation, RollupUse, RuleOutcome } from '../engines/engine.js';

import type { PhysicalPlan } from '../optimizer/optimize.js';
import { type Decision, declinedBecause, type Query } from '../optimizer/rule.js';
import type { StateInput } from '../optimizer/state-source.js';

export function ruleOutcomes({ rules }: PhysicalPlan): RuleOutcome[] {
  const textOf = ({ plan, options }: Query): string => compile(plan, options).sql;
  return rules.map(({ name, ifUnchanged, before, after, ...step }) => {
    const decisions = ifUnchanged && textOf(before) === textOf(after) ? [declinedBecause(ifUnchanged)] : step.decisions;
    const detail = descriptions(decisions.filter(({ reason }) => !reason)).join('\n');
    const reason = descriptions(decisions.filter((each) => each.reason)).join('\n');
    return { name, applied: detail !== '', ...(detail && { detail }), ...(reason && { reason }) };
  });
}

/** Gives the parts of an explanation that are about the sources of partial states. */
export function sourceSummary({
  rules,
  inputs,
}: PhysicalPlan): Omit<RollupUse, 'wanted'> & Pick<Explanation, 'combined'> {
  const all = rules.flatMap(({ decisions }) => decisions);
  const isRollup = ({ source }: Decision | StateInput): boolean => source?.kind === 'rollup';
  return {
    used: [...new Set(inputs.filter(isRollup).map(({ source }) => source.name))],
    passedOver: descriptions(all.filter((each) => isRollup(each) && each.reason && each.reason.code !== 'disabled')),
    combined: descriptions(
      all.filter((each) => each.source?.kind === 'file' || (each.source && !isRollup(each) && !each.reason)),
    ),
  };
}

function descriptions(decisions: readonly Decision[]): string[] {
  return [...new Set(decisions.map(({ description }) => description))];
}
