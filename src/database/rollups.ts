import { checkName, checkOptions, nameList } from '../common/arguments.js';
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
  /** Columns, date buckets such as `'month(day)'`, or other expressions. Without any, the rollup serves only global aggregates. */
  readonly by?: string | readonly string[] | undefined;
  /** The columns or expressions to aggregate. The default is every numeric column outside `by` and the primary key. */
  readonly columns?: string | readonly string[] | undefined;
  /** Declares column types as `table` would, for columns whose type the database does not record. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
  /** The IANA time zone whose date buckets are quickest to read. The default is UTC. The rollup serves every zone. */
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

/** Manages rollups: per-key aggregate states that follow every write. Queries use them with no change in results. */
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
   * Builds the rollups that would serve a pipeline's aggregates, under its declared types, or extends those that exist. `by`
   * names further keys, such as the column of a scope.
   *
   * @example
   * await db.rollups.add(orders.apply(Sum.perKey('region', 'total')), { by: 'tenant_id' });
   */
  add(pipeline: AnyCollection, options?: Pick<RollupOptions, 'by'>): Promise<RollupInfo[]>;
  async add(target: string | AnyCollection, options?: RollupOptions): Promise<RollupInfo | RollupInfo[]> {
    await this.#executor.loadFiles();
    if (typeof target !== 'object') {
      const [added] = await this.#store.add([{ table: checkName(target, 'table'), ...rollupRequest(options) }]);
      return added as RollupInfo;
    }
    const by = nameList(checkOptions(options, ['by']).by ?? []);
    const all = await this.#executor.planner.wantedRollups(planOf(target));
    const wanted = all.flatMap((each) =>
      each instanceof Declined ? [] : { ...each.request, by: [...by, ...each.request.by] },
    );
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
