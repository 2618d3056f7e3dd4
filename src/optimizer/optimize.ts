/** The one way from a logical plan to a physical plan, for every engine and every entry point. */

import { Declined, decline } from '../common/reason.js';
import { compile, type Statement } from '../compile/statement.js';

import type { Plan, TablePlan } from '../plan/nodes.js';
import { requireValues } from '../plan/unbound.js';
import { nodesOf } from '../plan/walk.js';
import type { Query, Rule, RuleContext, RuleResult } from './rule.js';
import { declinedBecause } from './rule.js';
import { checkTypes } from './rules/check-types.js';
import { indexBounds } from './rules/index-bounds.js';
import { nativeFunctions } from './rules/native-functions.js';
import { pollInterrupt } from './rules/poll-interrupt.js';
import { sortLargeJoins } from './rules/sort-large-joins.js';
import { storedForm } from './rules/stored-form.js';
import { storedOrder } from './rules/stored-order.js';
import { uniformTimes } from './rules/uniform-times.js';
import { type StateInput, stateInputOf } from './state-source.js';

/** These need nothing but SQL. The first changes the plan's steps, and the others how those are written. */
export const SQL_RULES: readonly Rule[] = [
  sortLargeJoins,
  storedForm,
  storedOrder,
  uniformTimes,
  indexBounds,
  checkTypes,
  nativeFunctions,
  pollInterrupt,
];

/** The record of one rule's turn. */
export interface RuleStep extends Pick<RuleResult, 'decisions' | 'ifUnchanged'> {
  readonly name: string;
  readonly before: Query;
  readonly after: Query;
}

/** How a query will run. `run`, `stream`, `save`, `export` and `explain` all consume it. */
export interface PhysicalPlan {
  /** The plan after the rules. */
  readonly plan: Plan;
  readonly statement: Statement;
  /** The partial states that the statement reads in place of rows. */
  readonly inputs: readonly StateInput[];
  /** The tables whose rows it reads. */
  readonly tables: readonly TablePlan[];
  readonly rules: readonly RuleStep[];
}

const TURNED_OFF = decline('disabled', 'the rule is turned off');

export async function optimize(logical: Plan, context: RuleContext, ordered: readonly Rule[]): Promise<PhysicalPlan> {
  const { dialect, numberedAs } = context.metadata.compileOptions;
  let query: Query = { plan: logical, options: { dialect, numberedAs } };
  const rules: RuleStep[] = [];
  for (const { name, apply } of ordered) {
    const before = query;
    const result = context.disabledRules.includes(name) ? TURNED_OFF : await apply(before, context);
    const {
      decisions,
      ifUnchanged,
      plan = before.plan,
      options = before.options,
    }: RuleResult = result instanceof Declined ? { decisions: [declinedBecause(result.reason)] } : result;
    query = { plan, options };
    rules.push({ name, decisions, ifUnchanged, before, after: query });
  }
  const { plan, options } = query;
  const statement = compile(plan, options);
  requireValues(statement.parameters);
  const nodes = nodesOf(plan);
  const tables = nodes.filter((node) => node.kind === 'table');
  return { plan, statement, inputs: nodes.flatMap((node) => stateInputOf(node) ?? []), tables, rules };
}
