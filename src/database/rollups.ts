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
  /** The columns to aggregate. The default is every numeric column outside `by` and the primary key. */
  readonly columns?: string | readonly string[] | undefined;
  /** Declares column types as `table` would, for columns whose type the database does not record. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
  /** The IANA time zone of the date buckets. The default is UTC. */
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

/** Manages rollups: per-key aggregate states that triggers keep current. Queries use them with no change in results. */
export class Rollups {
  readonly #store: RollupStore;
  readonly #executor: Executor;

  /** @internal */
  constructor(executor: Executor) {
    this.#store = executor.engine.rollups;
    this.#executor = executor;
  }

  /**
   * Builds a rollup. If one exists for the same table and keys, it gains the columns instead.
   *
   * @example
   * await db.rollups.add('sales', { by: ['region', 'month(day)'], columns: ['units', 'price'] });
   */
  add(table: string, options?: RollupOptions): Promise<RollupInfo>;
  /**
   * Builds the rollups that would serve a pipeline's aggregates, under its declared types and its time zone.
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

  /** Lists every rollup, with its keys, its columns and its status. */
  async list(): Promise<RollupInfo[]> {
    return this.#store.list();
  }

  /** Rebuilds the named rollup, or all rollups of the named table. Without a name, it rebuilds every rollup. */
  async refresh(name?: string): Promise<RollupInfo[]> {
    return this.#store.refresh(name === undefined ? undefined : checkName(name, 'rollup'));
  }

  /** Drops the named rollup, or all rollups of the named table, with their triggers. Returns their names. */
  async drop(name: string): Promise<string[]> {
    return this.#store.drop(checkName(name, 'rollup'));
  }
}
