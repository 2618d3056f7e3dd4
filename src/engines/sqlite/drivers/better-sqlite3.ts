import type Sqlite from 'better-sqlite3';
import { cachingPrepare, type Fields, type Functions, type SyncDriver } from './driver.js';

/** It changes settings only on its own statements, so the handle stays as the app set it. */
export function betterSqlite3(handle: Sqlite.Database): SyncDriver {
  const prepare = cachingPrepare<Sqlite.Statement>(handle);
  const functions: Functions = {
    scalar: (name, run, deterministic) =>
      handle.function(name, { deterministic, varargs: run.length === 0 }, run as () => unknown),
    aggregate: (name, step, result) =>
      handle.aggregate(name, { safeIntegers: true, start: null, step: step as never, result: result as never }),
  };
  // The package `libsql` has the same interface, but its methods for user functions only throw.
  const isLibsql = 'sync' in handle;
  return {
    name: isLibsql ? 'libSQL' : 'better-sqlite3',
    handle,
    file: handle.memory ? undefined : handle.name || undefined,
    functions: isLibsql ? undefined : functions,
    get inTransaction() {
      return handle.inTransaction;
    },
    query(sql, parameters) {
      const prepared = prepare(sql);
      if (prepared.reader) return prepared.raw(false).safeIntegers(false).all(parameters) as Fields[];
      prepared.run(parameters);
      return [];
    },
    all: (sql, parameters, exact) => prepare(sql).raw(true).safeIntegers(exact).all(parameters) as unknown[][],
    iterate: (sql, parameters, exact) =>
      handle.prepare<unknown[], unknown[]>(sql).raw(true).safeIntegers(exact).iterate(parameters),
  };
}
