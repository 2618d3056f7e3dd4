/** The one way from a logical plan to a physical plan, for every engine and every entry point. */

import { asSentence, Declined, decline } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import { compile } from '../compile/statement.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import { requireValues } from '../plan/unbound.js';
import { nodesOf } from '../plan/walk.js';
import type { Decision, Rule, RuleContext } from './rule.js';
import { checkTypes } from './rules/check-types.js';
import { partialAggregation } from './rules/partial-aggregation.js';
import { sortLargeJoins } from './rules/sort-large-joins.js';
import { streamFile } from './rules/stream-file.js';
import type { StateInput } from './state-source.js';
import { stateInputOf } from './state-source.js';

/** In their order. `check_types` is first, so that a SQL scan for partial states carries the checks too. */
export const RULES: readonly Rule[] = [checkTypes, partialAggregation, streamFile, sortLargeJoins];

/** How a query will run. `run`, `stream`, `save`, `export` and `explain` all consume it. */
export interface PhysicalPlan {
  /** The plan after the rules. */
  readonly plan: Plan;
  readonly statement: Statement;
  /** The partial states that the statement reads in place of rows. */
  readonly inputs: readonly StateInput[];
  /** The tables whose rows it reads. */
  readonly tables: readonly TablePlan[];
  readonly rules: readonly { readonly name: string; readonly decisions: readonly Decision[] }[];
}

export async function optimize(logical: Plan, context: RuleContext): Promise<PhysicalPlan> {
  let plan = logical;
  const rules: PhysicalPlan['rules'][number][] = [];
  for (const { name, apply } of RULES) {
    const result = context.disabledRules.includes(name)
      ? decline('disabled', 'the rule is turned off')
      : await apply(plan, context);
    if (result instanceof Declined) {
      rules.push({ name, decisions: [{ description: asSentence(result.reason), reason: result.reason }] });
    } else {
      rules.push({ name, decisions: result.decisions });
      plan = result.plan;
    }
  }
  const statement = compile(plan, context.metadata.compileOptions);
  requireValues(statement.parameters);
  const nodes = nodesOf(plan);
  const tables = nodes.filter((node) => node.kind === 'table');
  return { plan, statement, inputs: nodes.flatMap((node) => stateInputOf(node) ?? []), tables, rules };
}
