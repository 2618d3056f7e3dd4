/** Gives each of a plan's aggregates the smallest rollup that covers it and can be believed. */

import type { Column } from '../../../plan/columns.js';
import type { AggregatePlan, Plan, TablePlan } from '../../../plan/nodes.js';
import { nodesOf, rewrite } from '../../../plan/walk.js';
import { quote } from '../../../plan/wording.js';
import { formatKey } from '../../../syntax/name-lists.js';
import type { RollupUse } from '../../engine.js';
import type { Connection } from '../connection.js';
import type { SqliteTable } from '../tables.js';
import { realColumn } from '../verify.js';
import { agreesWithTable, type Summary, summarize } from './inspect.js';
import { type Question, questionOf, wantedRollup } from './question.js';
import { type Answer, answer } from './rewrite.js';
import { partsFor, resolve } from './rollup.js';
import { MISFITS, REFRESH, type State, stateOf } from './state.js';
import { type RollupRecord, recordsOf } from './store.js';

export interface Choice extends Omit<RollupUse, 'wanted'> {
  readonly plan: Plan;
  /** Columns that are declared without missing values, where the rollup cannot vouch for that. */
  readonly doubts: readonly { readonly table: TablePlan; readonly column: Column }[];
}

export interface Candidate {
  readonly record: RollupRecord;
  readonly state: State;
  summary?: Summary;
}

export interface Context {
  readonly version: number;
  tableOf(node: TablePlan): SqliteTable;
  /** By table, as they are until the database next changes. */
  readonly candidates: Map<SqliteTable, Candidate[]>;
}

export class RollupChooser {
  readonly #connection: Connection;
  /** Whether each unchecked rollup agreed with its table, by its id, its own schema version and the database's. */
  readonly #agreed = new Map<string, boolean>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async choose(plan: Plan, context: Context): Promise<Choice> {
    const chosen = new Map<Plan, AggregatePlan>();
    const [used, passedOver, doubts] = [new Set<string>(), new Set<string>(), [] as Choice['doubts'][number][]];
    for (const question of questionsIn(plan)) {
      const table = context.tableOf(question.table);
      const offers: { name: string; answer: Answer; summary: Summary }[] = [];
      for (const candidate of await this.#candidatesOf(table, context)) {
        const { name } = candidate.record;
        const offer = await this.#offer(question, candidate, context.version);
        if (typeof offer === 'string') passedOver.add(`Rollup ${quote(name)} is not used. ${offer}`);
        else if (offer) offers.push({ name, ...offer });
      }
      const [best] = offers.sort((a, b) => a.summary.groups - b.summary.groups);
      if (!best) continue;
      used.add(best.name);
      chosen.set(question.aggregate, best.answer.plan);
      const doubtful = best.answer.reads.filter(
        ({ name, nullable }) => !nullable && best.summary.mayBeMissing.has(realColumn(table, name).name),
      );
      doubts.push(...doubtful.map((column) => ({ table: question.table, column })));
    }
    const rewritten = chosen.size > 0 ? rewrite(plan, (node, original) => chosen.get(original) ?? node) : plan;
    return { plan: rewritten, used: [...used], passedOver: [...passedOver], doubts };
  }

  /** The rollups that could be added to answer the aggregates that still read a table. */
  async wanted(plan: Plan, tableOf: Context['tableOf']): Promise<RollupUse['wanted']> {
    const all: RollupUse['wanted'][number][] = [];
    for (const question of questionsIn(plan)) {
      const wanted = wantedRollup(question);
      const table = tableOf(question.table);
      const record = wanted && {
        ...wanted,
        id: 0,
        name: '',
        table: table.name,
        parts: partsFor(wanted.columns),
        schemaVersion: 0,
      };
      if (!record || !(await resolve(this.#connection, record, table).catch(() => undefined))) continue;
      all.push({ table: table.name, by: record.keys.map(formatKey), columns: record.columns });
    }
    return all;
  }

  async #candidatesOf(table: SqliteTable, { candidates, version }: Context): Promise<Candidate[]> {
    const found = candidates.get(table) ?? [];
    if (candidates.has(table)) return found;
    for (const record of await recordsOf(this.#connection, table.name)) {
      found.push({ record, state: await stateOf(this.#connection, record, version, table) });
    }
    candidates.set(table, found);
    return found;
  }

  /** The rollup's answer, or why it cannot be believed, or nothing where it does not cover the question. */
  async #offer(
    question: Question,
    candidate: Candidate,
    version: number,
  ): Promise<{ answer: Answer; summary: Summary } | string | undefined> {
    const { rollup, status, problem } = candidate.state;
    if (!rollup) return problem;
    const offered = answer(question, rollup);
    if (!offered || status === 'idle') return offered && problem;
    if (offered.lacks) return `It was made without what ${offered.lacks} needs. ${REFRESH}`;

    if (status === 'unchecked') {
      const key = `${candidate.record.id} ${candidate.record.schemaVersion} ${version}`;
      // What is learnt in a transaction may be rolled back, and checking for each query would cost more than it saves.
      if (!this.#agreed.has(key) && !this.#connection.inTransaction)
        this.#agreed.set(key, await agreesWithTable(this.#connection, rollup));
      if (!this.#agreed.get(key)) return `The schema has changed, and it may have missed writes. ${REFRESH}`;
    }
    candidate.summary ??= await summarize(this.#connection, rollup);
    const { summary } = candidate;
    const tooLarge = offered.sums.find((name) => summary.tooLargeToSum.has(name));
    if (summary.hasMisfits) return MISFITS;
    return tooLarge
      ? `Column ${quote(tooLarge)} has had values so large that their sum could depend on the order of adding.`
      : { answer: offered, summary };
  }
}

function questionsIn(plan: Plan): Question[] {
  return nodesOf(plan).flatMap((node) => (node.kind === 'aggregate' && questionOf(node)) || []);
}
