/** Gives each of a plan's aggregates the smallest rollup that covers it and can be believed. */
import type { CompileOptions } from '../../../compile/scope.js';
import type { AggregatePlan, Plan, TablePlan } from '../../../plan/nodes.js';
import { rewrite } from '../../../plan/walk.js';
import { quote } from '../../../plan/wording.js';
import type { RollupUse } from '../../engine.js';
import type { Connection } from '../connection.js';
import { type Question, questionsIn } from '../question.js';
import type { SqliteTable } from '../tables.js';
import { agreesWithTable, countGroups, troubleWith } from './inspect.js';
import { type Answer, answer } from './rewrite.js';
import { REFRESH, type State, stateOf } from './state.js';
import { type RollupRecord, recordsOf } from './store.js';

export interface Choice extends Omit<RollupUse, 'wanted'> {
  readonly plan: Plan;
}

/** What holds of a rollup until the schema or the catalog changes. */
export interface Candidate {
  readonly record: RollupRecord;
  readonly state: State;
  /** When they were first counted. */
  groups?: number;
  /** Of an unchecked one: whether it agreed with its table. */
  agrees?: boolean;
}

export interface Context {
  readonly connection: Connection;
  readonly version: number;
  readonly options: CompileOptions;
  readonly candidates: Map<SqliteTable, Candidate[]>;
  tableOf(node: TablePlan): SqliteTable;
}

export async function chooseRollups(plan: Plan, context: Context): Promise<Choice> {
  const chosen = new Map<Plan, AggregatePlan>();
  const [used, passedOver] = [new Set<string>(), new Set<string>()];
  for (const question of questionsIn(plan)) {
    const offers: [Candidate, Answer][] = [];
    const reasons: string[] = [];
    for (const candidate of await candidatesOf(context.tableOf(question.table), context)) {
      const offer = 'whyNot' in question ? question.whyNot : await offerOf(question, candidate, context.connection);
      if (typeof offer === 'string') reasons.push(`Rollup ${quote(candidate.record.name)} is not used. ${offer}`);
      else offers.push([candidate, offer]);
    }
    for (const [each] of offers.length > 1 ? offers : [])
      each.groups ??= each.state.rollup && (await countGroups(context.connection, each.state.rollup)).groups;
    const [best] = offers.sort(([a], [b]) => Number(a.groups) - Number(b.groups));
    if (best && 'aggregate' in question) {
      used.add(best[0].record.name);
      chosen.set(question.aggregate, best[1].plan(context.options));
    } else for (const reason of reasons) passedOver.add(reason);
  }
  const rewritten = chosen.size > 0 ? rewrite(plan, (node, original) => chosen.get(original) ?? node) : plan;
  return { plan: rewritten, used: [...used], passedOver: [...passedOver] };
}

async function candidatesOf(table: SqliteTable, { connection, candidates, version }: Context): Promise<Candidate[]> {
  const found = candidates.get(table) ?? [];
  if (candidates.has(table)) return found;
  for (const record of await recordsOf(connection, table.name))
    found.push({ record, state: await stateOf(connection, record, version) });
  candidates.set(table, found);
  return found;
}

/** The rollup's answer, or why it gives none. */
async function offerOf(question: Question, candidate: Candidate, connection: Connection): Promise<Answer | string> {
  const { rollup, status, problem = '' } = candidate.state;
  const offer = rollup ? answer(question, rollup) : problem;
  if (typeof offer === 'string' || !rollup) return offer;
  if (status === 'idle') return problem;
  if (status === 'unchecked') {
    // What is learnt in a transaction may be rolled back, and checking for each query would cost more than it saves.
    if (!connection.inTransaction) candidate.agrees ??= await agreesWithTable(connection, rollup);
    if (!candidate.agrees)
      return `It may have missed writes, during a change of the schema or a write that was interrupted. ${REFRESH}`;
  }
  return (await troubleWith(connection, rollup, offer.needs, offer.troubles)) ?? offer;
}
