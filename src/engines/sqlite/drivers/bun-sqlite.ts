import { cachingPrepare, type Fields, type SyncDriver } from './driver.js';

interface Statement {
  safeIntegers(isOn: boolean): Statement;
  all(parameters: readonly unknown[]): Fields[];
  values(parameters: readonly unknown[]): unknown[][];
  finalize(): void;
}

export interface BunDatabase {
  readonly filename: string;
  readonly inTransaction: boolean;
  prepare(sql: string): Statement;
}

export function bunSqlite(handle: BunDatabase): SyncDriver {
  const prepare = cachingPrepare(handle);
  const all: SyncDriver['all'] = (sql, parameters, exact) => prepare(sql).safeIntegers(exact).values(parameters);
  return {
    name: 'bun:sqlite',
    handle,
    file: handle.filename.replace(/^:memory:$/, '') || undefined,
    get inTransaction() {
      return handle.inTransaction;
    },
    query(sql, parameters) {
      const prepared = prepare(sql);
      const rows = prepared.safeIntegers(false).all(parameters);
      // Bun leaves an explain running, which would lock the schema until it is collected.
      if (sql.startsWith('explain')) prepared.finalize();
      return rows;
    },
    all,
    // Bun iterates only over objects, which cannot hold every name, so the rows are read at once.
    iterate: (...query) => all(...query).values(),
  };
}
