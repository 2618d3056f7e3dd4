import { cachingPrepare, type Fields, type SyncDriver } from './driver.js';

interface Statement {
  safeIntegers(isOn: boolean): Statement;
  all(parameters: readonly unknown[]): Fields[];
  values(parameters: readonly unknown[]): unknown[][];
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
    query: (sql, parameters) => prepare(sql).safeIntegers(false).all(parameters),
    all,
    // Bun iterates only over objects, which cannot hold every name, so the rows are read at once.
    iterate: (...query) => all(...query).values(),
  };
}
