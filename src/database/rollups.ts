import { checkName, checkOptions, invalid, nameList } from '../common/arguments.js';
import { Declined } from '../common/reason.js';
import { checkZone } from '../common/zones.js';
import { type AnyCollection, planOf } from '../dsl/collection.js';
import type { RollupInfo, RollupRequest, RollupStore } from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import type { Executor } from '../exec/executor.js';
import { describeForRollup } from '../exec/sources/rollup.js';
import { declareColumns } from '../plan/columns.js';
import type { DeclaredType } from '../plan/types.js';

export interface RollupOptions {
  /** Columns, or date buckets such as `'month(day)'`. Without any, the rollup serves only global aggregates. */
  readonly by?: string | readonly string[] | undefined;
  /** The columns to aggregate. The default is every numeric column that is no key, and not in the primary key. */
  readonly columns?: string | readonly string[] | undefined;
  /** Declares columns as `table` would, where the database does not say what they hold. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
  /** An IANA zone for its date buckets. The default is UTC. */
  readonly timeZone?: string | undefined;
}

export function rollupRequest(options: RollupOptions | undefined): RollupRequest {
  const { by = [], columns, types, timeZone } = checkOptions(options, ['by', 'columns', 'types', 'timeZone']);
  if (types !== undefined) declareColumns(types);
  return {
    by: nameList(by),
    columns: columns === undefined ? undefined : nameList(columns),
    types: options?.types,
    timeZone: timeZone === undefined ? undefined : checkZone(timeZone),
  };
}

/** Per-key accumulators that triggers keep current. Queries use them by themselves, and give the same results. */
export class Rollups {
  readonly #store: RollupStore;
  readonly #executor: Executor;

  /** @internal */
  constructor(executor: Executor) {
    this.#store = executor.engine.rollups;
    this.#executor = executor;
  }

  /**
   * Builds a rollup. One of the same table and keys gains the columns instead.
   *
   * @example
   * await db.rollups.add('sales', { by: ['region', 'month(day)'], columns: ['units', 'price'] });
   */
  add(table: string, options?: RollupOptions): Promise<RollupInfo>;
  /**
   * Builds those that would serve a pipeline's aggregates, under its declared types and its time zone.
   *
   * @example
   * await db.rollups.add(orders.apply(Sum.perKey('region', 'total')));
   */
  add(pipeline: AnyCollection): Promise<RollupInfo[]>;
  async add(target: string | AnyCollection, options?: RollupOptions): Promise<RollupInfo | RollupInfo[]> {
    await this.#executor.loadFiles();
    if (typeof target !== 'object') {
      const [added] = await this.#store.add([{ table: checkName(target, 'table'), ...rollupRequest(options) }]);
      return added as RollupInfo;
    }
    if (options !== undefined)
      throw invalid('A pipeline says by itself what its rollups need, so it takes no options.');
    const all = await this.#executor.planner.wantedRollups(planOf(target));
    const wanted = all.flatMap((each) => (each instanceof Declined ? [] : each));
    const [first] = all;
    if (wanted.length > 0 || this.#executor.engine.dialect !== 'sqlite') return this.#store.add(wanted);
    const why = first instanceof Declined ? describeForRollup(first.reason) : 'It has no aggregate of a table.';
    throw unsupported(`No rollup would serve this pipeline. ${why}`);
  }

  async list(): Promise<RollupInfo[]> {
    return this.#store.list();
  }

  /** Builds one rollup again from its table, or all of one table's, or all. */
  async refresh(name?: string): Promise<RollupInfo[]> {
    return this.#store.refresh(name === undefined ? undefined : checkName(name, 'rollup'));
  }

  /** Removes a rollup, or all of a table's, with their triggers. Returns their names. */
  async drop(name: string): Promise<string[]> {
    return this.#store.drop(checkName(name, 'rollup'));
  }
}
