import { unsupported } from '../../errors.js';
import { cachingPrepare, type Fields, type SyncDriver } from './driver.js';

interface Statement {
  setReturnArrays(isOn: boolean): void;
  setReadBigInts(isOn: boolean): void;
  all(...parameters: unknown[]): unknown[];
  iterate(...parameters: unknown[]): Iterator<unknown>;
}

export interface NodeDatabase {
  readonly isTransaction: boolean;
  location(): string | null;
  prepare(sql: string): Statement;
  function(name: string, options: object, run: unknown): void;
  aggregate(name: string, options: object): void;
}

/** Without bigints, the driver throws at an integer past 2^53. So a pipeline's rows always have them. */
function reading(statement: Statement, isPipeline: boolean): Statement {
  statement.setReturnArrays(isPipeline);
  statement.setReadBigInts(isPipeline);
  return statement;
}

export function nodeSqlite(handle: NodeDatabase): SyncDriver {
  if (!handle.aggregate) throw unsupported('keyfold needs the node:sqlite of Node.js 22.16 or later.');
  const prepare = cachingPrepare(handle);
  return {
    name: 'node:sqlite',
    handle,
    file: handle.location() ?? undefined,
    get inTransaction() {
      return handle.isTransaction;
    },
    query: (sql, parameters) => reading(prepare(sql), false).all(...parameters) as Fields[],
    all: (sql, parameters) => reading(prepare(sql), true).all(...parameters) as unknown[][],
    iterate: (sql, parameters) => reading(handle.prepare(sql), true).iterate(...parameters) as Iterator<unknown[]>,
    functions: {
      scalar: (name, run, deterministic) => handle.function(name, { deterministic }, run),
      aggregate: (name, step, result) =>
        handle.aggregate(name, { useBigIntArguments: true, start: null, step, result }),
    },
  };
}
