/** This worker serves a `ThreadConnection`. It holds the handle, the open results and the open transaction. */
import { parentPort, workerData } from 'node:worker_threads';
import { KeyfoldError, messageOf } from '../../../common/errors.js';
import type { Statement } from '../../../compile/statement.js';
import type { Scalar } from '../../../plan/types.js';
import { INTERRUPT_CHECK } from '../../../sql/interrupt.js';
import { type FileOptions, openFile } from './open-file.js';
import { exitAfterDeferredCloses } from './other-copies.js';
import type { SyncConnection } from './sync-connection.js';

/** The other thread takes in one message at a time, so this bounds how long it is held up. */
const VALUES_PER_MESSAGE = 5000;

export interface Call {
  readonly id: number;
  readonly method: keyof Methods;
  readonly args: readonly unknown[];
  /** Holds 1 once the caller has given up. */
  readonly stop?: Int32Array | undefined;
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: Pick<KeyfoldError, 'code' | 'message'>;
}

export type Methods = typeof methods;

const { path, options }: { path: string; options: FileOptions } = workerData;
const results = new Map<number, AsyncIterator<unknown[][]>>();
let connection: SyncConnection;
let stop: Int32Array | undefined;
let endTransaction: (commits: boolean) => Promise<void>;

function checkInterrupt(): 1 {
  if (stop && Atomics.load(stop, 0)) throw new Error('The statement was stopped.');
  return 1;
}

async function* inMessages(batches: AsyncIterable<unknown[][]> | unknown[][][]): AsyncIterator<unknown[][]> {
  for await (const rows of batches) {
    const size = Math.ceil(VALUES_PER_MESSAGE / (rows[0]?.length ?? 1));
    for (let start = 0; start === 0 || start < rows.length; start += size) yield rows.slice(start, start + size);
  }
}

const methods = {
  open(): void {
    connection = openFile(path, options);
    connection.driver.functions?.scalar(INTERRUPT_CHECK, checkInterrupt, false);
  },
  query: (sql: string, parameters: readonly unknown[]) => connection.query(sql, parameters),
  withPrefix: (prefix: string, statement: Statement) => connection.withPrefix(prefix, statement),
  insert: (table: string, width: number, values: readonly Scalar[]) => connection.insert(table, width, values),
  /** A result that is read `whole` blocks no write. */
  async start(result: number, statement: Statement, exact: boolean, whole: boolean): Promise<void> {
    const batches = whole
      ? [await connection.all(statement, exact, (rows) => rows)]
      : connection.batches(statement, exact);
    results.set(result, inMessages(batches));
  },
  next: async (result: number): Promise<unknown[][] | undefined> => (await results.get(result)?.next())?.value,
  async end(result: number): Promise<void> {
    await results.get(result)?.return?.();
    results.delete(result);
  },
  begin: () =>
    new Promise<void>((begun, failed) => {
      const work = (): Promise<void> =>
        new Promise((commit, rollBack) => {
          endTransaction = (commits) => {
            (commits ? commit : rollBack)();
            return commits ? done : done.catch(() => {});
          };
          begun();
        });
      const done = connection.transaction(work);
      done.catch(failed);
    }),
  finish: (commits: boolean) => endTransaction(commits),
  /** Returns whether the thread will end itself later. To end it now would close a handle that has to wait. */
  close: async () => (await connection?.close()) ?? exitAfterDeferredCloses(),
};

async function answer({ id, method, args, stop: own }: Call): Promise<Reply> {
  try {
    stop = own;
    checkInterrupt();
    return { id, result: await (methods[method] as (...args: readonly unknown[]) => unknown)(...args) };
  } catch (error) {
    return {
      id,
      error: { code: error instanceof KeyfoldError ? error.code : 'ENGINE_ERROR', message: messageOf(error) },
    };
  }
}

let earlier = Promise.resolve();
parentPort?.on('message', (call: Call) => {
  earlier = earlier.then(async () => parentPort?.postMessage(await answer(call)));
});
