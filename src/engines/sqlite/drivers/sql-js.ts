import { messageOf } from '../../../common/errors.js';
import type { Fields, SyncDriver } from './driver.js';

interface Statement {
  step(): boolean;
  get(parameters: null, options: { useBigInt: boolean }): unknown[];
  getAsObject(): Fields;
  free(): void;
}

export interface SqlJsDatabase {
  exec(sql: string): unknown;
  prepare(sql: string, parameters: readonly unknown[]): Statement;
  create_function(name: string, run: unknown): void;
  create_aggregate(name: string, functions: object): void;
}

/** `export()` closes and reopens a database, which loses its functions. So each is registered when a statement needs it. */
const FUNCTIONS = new WeakMap<object, Map<string, () => void>>();

/** sql.js cannot return a bigint from a function, and counts a function's parameters. */
function withoutBigints(run: (...values: never[]) => unknown): unknown {
  const call = (...values: never[]): unknown => {
    const result = run(...values);
    return typeof result === 'bigint' ? Number(result) : result;
  };
  return Object.defineProperty(call, 'length', { value: run.length });
}

/** No statement is kept, since `export()` frees them all. */
export function sqlJs(handle: SqlJsDatabase): SyncDriver {
  const functions = FUNCTIONS.get(handle) ?? new Map<string, () => void>();
  FUNCTIONS.set(handle, functions);

  function* rowsOf<Row>(sql: string, parameters: readonly unknown[], read: (row: Statement) => Row): Generator<Row> {
    let statement: Statement | undefined;
    try {
      for (const [name, register] of functions) if (sql.includes(`${name}(`) && !has(name)) register();
      statement = handle.prepare(sql, parameters);
      while (statement.step()) yield read(statement);
    } catch (error) {
      // Only recent versions give their errors a code.
      throw Object(error).code ? error : Object.assign(new Error(messageOf(error)), { code: 'SQLITE_ERROR' });
    } finally {
      statement?.free();
    }
  }
  const query: SyncDriver['query'] = (sql, parameters) => [...rowsOf(sql, parameters, (row) => row.getAsObject())];
  const has = (name: string): boolean => query('select 1 from pragma_function_list where name = ?', [name]).length > 0;
  const iterate = (sql: string, parameters: readonly unknown[], useBigInt: boolean): Generator<unknown[]> =>
    rowsOf(sql, parameters, (row) => row.get(null, { useBigInt }));

  return {
    name: 'sql.js',
    handle,
    // sql.js does not say, but a second `begin` fails.
    get inTransaction() {
      try {
        return !handle.exec('begin; commit');
      } catch {
        return true;
      }
    },
    query,
    all: (...given) => [...iterate(...given)],
    iterate,
    functions: {
      roundsIntegers: true,
      scalar: (name, run) => functions.set(name, () => handle.create_function(name, withoutBigints(run))),
      aggregate: (name, step, result) =>
        functions.set(name, () =>
          handle.create_aggregate(name, { step, finalize: withoutBigints((state) => result(state ?? null)) }),
        ),
    },
  };
}
