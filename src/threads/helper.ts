/** A thread that passes each input through some stages. It takes a while to start and to warm up, so it waits a moment for more work. */

import type { Worker } from 'node:worker_threads';
import { code } from '#threads/helper';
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

export type Order = { readonly tasks: readonly Task[] } | { readonly input: unknown };

const IDLE_MILLISECONDS = 1000;
const idle = new Map<Helper, NodeJS.Timeout>();

export class Helper {
  readonly #worker: Worker = startThread(code, undefined);
  readonly #waiting: ((output: unknown) => void)[] = [];
  #last: Promise<unknown> = Promise.resolve();
  #hasEnded = false;

  static acquire(tasks: readonly Task[]): Helper {
    const [helper = new Helper()] = idle.keys();
    clearTimeout(idle.get(helper));
    idle.delete(helper);
    helper.#worker.ref();
    helper.assign(tasks);
    return helper;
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

  /** For the inputs that follow. */
  assign(tasks: readonly Task[]): void {
    this.#worker.postMessage({ tasks } satisfies Order);
  }

  /** Gives nothing where a stage or the thread has failed. The caller then does the work itself, and so meets any real fault. */
  run<Output>(input: unknown): Promise<Output | undefined> {
    if (this.#hasEnded) return Promise.resolve(undefined);
    this.#worker.postMessage({ input } satisfies Order);
    this.#last = new Promise((answer) => this.#waiting.push(answer));
    return this.#last as Promise<Output | undefined>;
  }

  /** Waits for what it has begun, since a thread must not be stopped inside SQLite. */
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
