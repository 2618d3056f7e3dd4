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

/** `export()` closes and reopens a database, which loses its functions. So each can be registered again. */
const FUNCTIONS = new WeakMap<object, { register: Map<string, () => void>; thrown?: unknown }>();

/** No statement is kept, since `export()` frees them all. */
export function sqlJs(handle: SqlJsDatabase): SyncDriver {
  const own = FUNCTIONS.get(handle) ?? { register: new Map(), thrown: undefined };
  FUNCTIONS.set(handle, own);

  function* rowsOf<Row>(sql: string, parameters: readonly unknown[], read: (row: Statement) => Row): Generator<Row> {
    let statement: Statement | undefined;
    try {
      for (const [name, register] of own.register) if (sql.includes(`${name}(`) && !has(name)) register();
      statement = handle.prepare(sql, parameters);
      while (statement.step()) yield read(statement);
    } catch (error) {
      const { thrown } = own;
      own.thrown = undefined;
      throw thrown ?? Object.assign(new Error(messageOf(error)), { code: 'SQLITE_ERROR' }, Object(error).code && error);
    } finally {
      statement?.free();
    }
  }
  const query: SyncDriver['query'] = (sql, parameters) => [...rowsOf(sql, parameters, (row) => row.getAsObject())];
  const has = (name: string): boolean => query('select 1 from pragma_function_list where name = ?', [name]).length > 0;
  const iterate = (sql: string, parameters: readonly unknown[], useBigInt: boolean): Generator<unknown[]> =>
    rowsOf(sql, parameters, (row) => row.get(null, { useBigInt }));

  /** sql.js keeps only the text of a function's error, cannot return a bigint, and counts a function's parameters. */
  const guarded = (run: (...values: never[]) => unknown): unknown => {
    const call = (...values: never[]): unknown => {
      try {
        const result = run(...values);
        return typeof result === 'bigint' ? Number(result) : result;
      } catch (error) {
        own.thrown ??= error;
        throw error;
      }
    };
    return Object.defineProperty(call, 'length', { value: run.length });
  };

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
      scalar: (name, run) => own.register.set(name, () => handle.create_function(name, guarded(run))),
      aggregate: (name, step, result) =>
        own.register.set(name, () =>
          handle.create_aggregate(name, { step: guarded(step), finalize: guarded((state) => result(state ?? null)) }),
        ),
    },
  };
}
