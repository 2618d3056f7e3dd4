/** Runs SQLite in a worker thread, so that the event loop turns while a statement runs. */
import type { Worker } from 'node:worker_threads';
import { code } from '#threads/sqlite';
import { KeyfoldError, messageOf } from '../../../common/errors.js';
import type { Statement } from '../../../compile/statement.js';
import type { Scalar } from '../../../plan/types.js';
import { startThread } from '../../../threads/start.js';
import { closed, unsupported } from '../../errors.js';
import type { Fields } from '../drivers/driver.js';
import type { Connection, RowsReader } from './connection.js';
import type { FileOptions } from './open-file.js';
import { workerConnections } from './other-copies.js';
import type { Call, Methods, Reply } from './sqlite-thread.js';

export async function openOnThread(path: string, { readonly, timeout }: FileOptions): Promise<Connection> {
  const connection = new ThreadConnection(
    new WorkerChannel(startThread(code, { path, options: { readonly, timeout } })),
    path,
  );
  workerConnections.add(connection);
  await connection.open().catch((error) => connection.close().then(() => Promise.reject(error)));
  return connection;
}

/** Sends calls to the worker, which takes them in turn. It keeps the process alive only while a call is pending. */
class WorkerChannel {
  /** Settles when the last transaction that has been asked for ends. */
  free: Promise<unknown> = Promise.resolve();
  lastId = 0;
  readonly #worker: Worker;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #ended: Reply['error'];

  constructor(worker: Worker) {
    this.#worker = worker
      .on('message', (reply: Reply) => this.#waiting.get(reply.id)?.(reply))
      .on('error', (error) =>
        this.#end({ code: 'ENGINE_ERROR', message: `SQLite's thread failed: ${messageOf(error)}` }),
      );
  }

  async call(method: keyof Methods, args: readonly unknown[], stop?: Int32Array): Promise<unknown> {
    const id = ++this.lastId;
    const reply = await new Promise<Reply>((resolve) => {
      if (this.#ended) return resolve({ id, error: this.#ended });
      this.#worker.postMessage({ id, method, args, stop } satisfies Call);
      this.#waiting.set(id, resolve);
      this.#worker.ref();
    });
    if (this.#waiting.delete(id) && this.#waiting.size === 0) this.#worker.unref();
    if (reply.error) throw new KeyfoldError(reply.error.code, reply.error.message);
    return reply.result;
  }

  async close(): Promise<void> {
    if (this.#ended) return;
    const endsLater = await this.call('close', []);
    this.#end(closed());
    if (!endsLater) await this.#worker.terminate();
  }

  #end(error: NonNullable<Reply['error']>): void {
    this.#ended ??= error;
    for (const [id, settle] of this.#waiting) settle({ id, error });
  }
}

class ThreadConnection implements Connection {
  readonly isPrivate = false;
  readonly isOwn = true;
  readonly canStop = true;
  readonly identity: WorkerChannel;
  readonly file: string;
  /** Only the connection that a transaction's work is given is in it. Calls on any other wait for its end. */
  readonly inTransaction: boolean;

  constructor(channel: WorkerChannel, file: string, inTransaction = false) {
    this.identity = channel;
    this.file = file;
    this.inTransaction = inTransaction;
  }

  open(): Promise<void> {
    return this.#call('open', []);
  }

  query<Row = Fields>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    return this.#call('query', [sql, parameters]) as Promise<Row[]>;
  }

  async all<Row>(statement: Statement, exact: boolean, read: RowsReader<Row>, signal?: AbortSignal): Promise<Row[]> {
    const all: Row[] = [];
    for await (const rows of this.#result(statement, exact, true, signal)) all.push(...read(rows));
    return all;
  }

  batches(statement: Statement, exact: boolean, signal?: AbortSignal): AsyncIterable<unknown[][]> {
    return this.#result(statement, exact, false, signal);
  }

  async withPrefix<Row = Fields>(prefix: string, statement: Statement): Promise<Row[]> {
    return (await this.#call('withPrefix', [prefix, sendable(statement)])) as Row[];
  }

  insert(table: string, width: number, values: readonly Scalar[]): Promise<void> {
    return this.#call('insert', [table, width, values]);
  }

  transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const channel = this.identity;
    const done = channel.free.then(async () => {
      await channel.call('begin', []);
      const [outcome] = await Promise.allSettled([work(new ThreadConnection(channel, this.file, true))]);
      await channel.call('finish', [outcome.status === 'fulfilled']);
      return outcome.status === 'fulfilled' ? outcome.value : Promise.reject(outcome.reason);
    });
    channel.free = done.catch(() => {});
    return done;
  }

  close(): Promise<void> {
    return this.identity.free.then(() => this.identity.close()).finally(() => workerConnections.delete(this));
  }

  async *#result(
    statement: Statement,
    exact: boolean,
    whole: boolean,
    signal?: AbortSignal,
  ): AsyncIterable<unknown[][]> {
    const [id, stop] = [++this.identity.lastId, new Int32Array(new SharedArrayBuffer(4))];
    const onAbort = (): void => void Atomics.store(stop, 0, 1);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', onAbort);
    try {
      await this.#call('start', [id, sendable(statement), exact, whole], stop);
      for (let rows = await this.#call('next', [id], stop); rows; rows = await this.#call('next', [id], stop))
        yield rows;
    } finally {
      signal?.removeEventListener('abort', onAbort);
      await this.#call('end', [id]).catch(() => {});
    }
  }

  #call<Method extends keyof Methods>(
    method: Method,
    args: Parameters<Methods[Method]>,
    stop?: Int32Array,
  ): Promise<Awaited<ReturnType<Methods[Method]>>> {
    const send = (): Promise<never> => this.identity.call(method, args, stop) as Promise<never>;
    return this.inTransaction ? send() : this.identity.free.then(send);
  }
}

function sendable(statement: Statement): Statement {
  if (statement.functions.length === 0) return statement;
  throw unsupported('A CombineFn is code, which cannot be sent to a worker. Open the database without that option.');
}
