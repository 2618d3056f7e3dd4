import type { RollupInfo, RollupRequest, RollupStore } from '../engines/engine.js';
import { checkName, checkOptions, nameList } from '../plan/arguments.js';

export interface RollupOptions {
  /** Columns, or date buckets such as `'month(day)'`. Without any, the rollup serves only global aggregates. */
  readonly by?: string | readonly string[] | undefined;
  /** The columns to aggregate. The default is every numeric column that is not a key. */
  readonly columns?: string | readonly string[] | undefined;
}

export function rollupRequest(options: RollupOptions | undefined): RollupRequest {
  const { by = [], columns } = checkOptions(options, ['by', 'columns']);
  return { by: nameList(by), columns: columns === undefined ? undefined : nameList(columns) };
}

/** Per-key accumulators that triggers keep current. Queries use them by themselves, and give the same results. */
export class Rollups {
  readonly #store: RollupStore;

  /** @internal */
  constructor(store: RollupStore) {
    this.#store = store;
  }

  /**
   * Builds a rollup. One of the same table and keys gains the columns instead.
   *
   * @example
   * await db.rollups.add('sales', { by: ['region', 'month(day)'], columns: ['units', 'price'] });
   */
  async add(table: string, options?: RollupOptions): Promise<RollupInfo> {
    return this.#store.add(checkName(table, 'table'), rollupRequest(options));
  }

  async list(): Promise<RollupInfo[]> {
    return this.#store.list();
  }

  /** Cleans dirty keys, and rebuilds what a schema change has idled: of one rollup, of one table's, or of all. */
  async refresh(name?: string): Promise<RollupInfo[]> {
    return this.#store.refresh(name === undefined ? undefined : checkName(name, 'rollup'));
  }

  /** Removes a rollup, or all of a table's, with their triggers. Returns their names. */
  async drop(name: string): Promise<string[]> {
    return this.#store.drop(checkName(name, 'rollup'));
  }
}
