/** Runs the small queries that checks ask, each in the cheapest way that the data allows. */

import { count } from '../../aggregates/count.js';
import { aggregate, request } from '../../aggregates/plan.js';
import { KeyfoldError } from '../../common/errors.js';
import { plural } from '../../common/wording.js';
import type { QueryEngine, RunOptions } from '../../engines/engine.js';
import type { Executor } from '../../exec/executor.js';
import type { PlanOptions } from '../../exec/planner.js';
import { among, type Column, foldName, freeName, namesOf } from '../../plan/columns.js';
import { literal } from '../../plan/expressions.js';
import type { AggregatePlan, Plan, TablePlan, ValuesPlan } from '../../plan/nodes.js';
import { derive, limit, offset, select } from '../../plan/shaping.js';
import { nodesOf, rewrite } from '../../plan/walk.js';

/** A check looks at no more than this many rows or keys. */
export const SAMPLE_ROWS = 20_000;
/** Counting stops here, so that a common fault is found in the first rows. */
const MAX_COUNT = 1000;
const MAX_PROBES = 32;

/** Groups the rows by the keys. The last column has each group's number of rows. */
export function counted(rows: Plan, keys: readonly string[] = []): AggregatePlan {
  return aggregate(rows, keys, [{ ...request(count, []), name: freeName('rows', among(keys)) }]);
}

export class Prober {
  readonly #executor: Executor<QueryEngine>;
  readonly #options: PlanOptions;
  readonly #facts = new Map<Plan, Map<string, Promise<unknown>>>();
  #probes = 0;
  /** The prober that sees all the rows. */
  whole: Prober = this;
  /** Whether a table that it sees lacks rows that matter, so that a count is only a lower bound. */
  isPartial = false;
  #replace = (plan: Plan): Plan => plan;

  constructor(executor: Executor<QueryEngine>, { signal, combine, rollups }: RunOptions) {
    this.#executor = executor;
    this.#options = { signal, combine, rollups, largeIntegers: true, isProbe: true };
  }

  /** Returns a prober whose `rows` finds these in place of the table's own. */
  on(table: TablePlan, rows: ValuesPlan['rows'], isPartial: boolean): Prober {
    const own = new Prober(this.#executor, this.#options);
    const values: Plan = { kind: 'values', columns: table.columns, rows };
    own.#replace = (plan) => rewrite(plan, (node, old) => (old === table ? values : node));
    return Object.assign(own, { whole: this.whole, isPartial });
  }

  rows(plan: Plan): Promise<unknown[][]> {
    this.#spend();
    return this.#executor.all(this.#replace(plan), this.#options, (values) => values);
  }

  /** Gives the rows of an aggregate, unless the engine would have to group the table's rows for them. */
  fromStates(plan: Plan): Promise<unknown[][] | undefined> {
    return this.#executor.fromStates(plan, this.#options);
  }

  /** Reads the first values of a column. */
  async first(rows: Plan, column: string, most: number): Promise<unknown[]> {
    const narrow = select(rows, [column]);
    if (!this.#executor.hasUnloadedFiles) return (await this.rows(limit(narrow, most))).flat();
    // A limit would load the whole file, whereas a stream can be left early.
    this.#spend();
    const values: unknown[] = [];
    for await (const batch of this.#executor.batches(narrow, this.#options)) {
      for (const [value] of batch) values.push(value);
      if (values.length >= most) break;
    }
    return values.slice(0, most);
  }

  /** Words the number of rows, as in "3 rows". Returns undefined if there are none. */
  async howMany(rows: Plan): Promise<string | undefined> {
    const [[exact] = []] = (await this.#executor.fromStates(counted(rows), this.#options, true)) ?? [];
    const name = freeName('one', among(namesOf(rows.columns)));
    const ones = derive(rows, [{ name, expression: literal(1) }]);
    const found = Number(exact ?? (await this.first(ones, name, MAX_COUNT)).length);
    if (found === 0) return undefined;
    return `${exact === undefined && found === MAX_COUNT ? 'at least ' : ''}${plural(found, 'row')}`;
  }

  async hasRows(rows: Plan): Promise<boolean> {
    // Partial states cannot be counted with a limit.
    const [[found] = []] = await this.rows(counted(this.#executor.hasUnloadedFiles ? rows : limit(rows, 1)));
    return Boolean(found);
  }

  /** Tests whether rows are so many, and their keys so seldom the same, that grouping them would cost as much as a join. */
  async hasManyKeys(rows: Plan, keys: readonly string[]): Promise<boolean> {
    // A file that was not loaded has few enough keys for partial states.
    if (nodesOf(rows).some((node) => this.isUnloaded(node))) return false;
    const { largeJoinRows } = this.#executor.tuning.thresholds;
    if (!(await this.hasRows(offset(select(rows, keys), largeJoinRows)))) return false;
    const sample = Math.min(SAMPLE_ROWS, largeJoinRows);
    const [[distinct] = []] = await this.rows(counted(aggregate(limit(rows, sample), keys, [])));
    return Number(distinct) > 0.98 * sample;
  }

  isUnloaded(node: Plan): boolean {
    return node.kind === 'table' && this.#executor.files.get(foldName(node.name))?.isLoaded === false;
  }

  /** Computes a fact once for all checks. */
  once<Fact>(node: Plan, name: string, find: () => Promise<Fact>): Promise<Fact> {
    const facts = this.#facts.get(node) ?? new Map<string, Promise<unknown>>();
    const fact = facts.get(name) ?? find();
    this.#facts.set(node, facts.set(name, fact));
    return fact as Promise<Fact>;
  }

  /** Returns a table's columns as the database knows them. It records which ingested ones have had no missing value. */
  async storedColumns({ name }: TablePlan): Promise<readonly Column[]> {
    return (await this.#executor.engine.table(name)).columns;
  }

  #spend(): void {
    if (++this.whole.#probes > MAX_PROBES)
      throw new KeyfoldError('LIMIT_EXCEEDED', 'The query has had its share of probes.');
  }
}
