/** A worker passes each input through some stages. It is slow to start, so it stays in a pool briefly after use. */

import type { Worker } from 'node:worker_threads';
import { code } from '#threads/pool';
import { startThread } from './start.js';

/** The code of a `*-thread.ts` whose default export makes a `Stage` of the data. */
export interface Task {
  readonly code: string;
  readonly data?: unknown;
}

export interface Stage<Input, Output> {
  run(input: Input): Output | Promise<Output>;
  close?(): Promise<void>;
}

export type Message = { readonly tasks: readonly Task[] } | { readonly input: unknown };

const IDLE_MILLISECONDS = 1000;
const idle = new Map<PooledWorker, NodeJS.Timeout>();

export class PooledWorker {
  readonly #worker: Worker = startThread(code, undefined);
  readonly #waiting: ((output: unknown) => void)[] = [];
  #last: Promise<unknown> = Promise.resolve();
  #hasEnded = false;

  static acquire(tasks: readonly Task[]): PooledWorker {
    const [worker = new PooledWorker()] = idle.keys();
    clearTimeout(idle.get(worker));
    idle.delete(worker);
    worker.#worker.ref();
    worker.assign(tasks);
    return worker;
  }

  private constructor() {
    const end = (): void => {
      this.#hasEnded = true;
      idle.delete(this);
      for (const answer of this.#waiting.splice(0)) answer(undefined);
    };
    this.#worker
      .on('message', (output) => this.#waiting.shift()?.(output))
      .on('error', end)
      .on('exit', end);
  }

  /** Sets the stages for the inputs that follow. */
  assign(tasks: readonly Task[]): void {
    this.#worker.postMessage({ tasks } satisfies Message);
  }

  /** Returns undefined if a stage or the thread failed. The caller must then repeat the work itself. */
  run<Output>(input: unknown): Promise<Output | undefined> {
    if (this.#hasEnded) return Promise.resolve(undefined);
    this.#worker.postMessage({ input } satisfies Message);
    this.#last = new Promise((answer) => this.#waiting.push(answer));
    return this.#last as Promise<Output | undefined>;
  }

  /** Waits for pending work first, because a thread must not be stopped inside SQLite. */
  async release(isKept = true): Promise<void> {
    await this.#last;
    if (this.#hasEnded) return;
    if (!isKept) return void (await this.#worker.terminate());
    this.assign([]);
    this.#worker.unref();
    const dismiss = (): void => void (idle.delete(this) && this.#worker.terminate());
    idle.set(this, setTimeout(dismiss, IDLE_MILLISECONDS).unref());
  }
}
