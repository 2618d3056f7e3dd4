/**
 * Threads scan the ranges that lie ahead, on two guesses: that a row starts after the range's first line end, and that the table will
 * want what it wants now. A result counts only if both prove right. It is then just what the main thread would have found.
 */

import type { Worker } from 'node:worker_threads';
import code from '#threads/scan';
import { startThread } from '../../threads/start.js';
import { SIZES } from '../sizes.js';
import type { Job, Range } from './range.js';
import type { Task } from './scan-thread.js';

/** So that a thread has its next range at hand. */
const RANGES_A_THREAD = 2;

interface Thread {
  readonly worker: Worker;
  /** Who waits for its results, in their order. Nothing, once it has failed. */
  waiting: ((range: Range | undefined) => void)[] | undefined;
}

export class Threads {
  readonly #threads: Thread[];
  /** By their limits. */
  readonly #coming = new Map<number, { range: Promise<Range | undefined>; room: Uint8Array | undefined }>();
  /** Shared memory for pages, which would otherwise be copied, and pile up as garbage. */
  readonly #freeRooms: Uint8Array[] = [];
  #request = '';
  /** That of the last result, which is in use until the next is asked for. */
  #lent: Uint8Array | undefined;
  /** The limit of the last range that was handed out. */
  #handedOut = 0;

  constructor(descriptor: number, count: number) {
    this.#threads = Array.from({ length: count }, () => {
      const thread: Thread = { worker: startThread(code, descriptor), waiting: [] };
      // The main thread then scans those ranges itself, and meets any fault that is the file's.
      const fail = (): void => {
        for (const give of thread.waiting ?? []) give(undefined);
        thread.waiting = undefined;
      };
      thread.worker
        .on('message', (range) => thread.waiting?.shift()?.(range))
        .on('error', fail)
        .on('exit', fail);
      return thread;
    });
  }

  /** The job's result, if a thread has it. `limitAfter` gives the later ranges, and at the last one the same limit again. */
  async take(job: Job, limitAfter: (position: number) => number): Promise<Range | undefined> {
    if (this.#lent) this.#freeRooms.push(this.#lent);
    const request = JSON.stringify(job.request, (_key, value) => (value instanceof Map ? [...value] : value));
    if (request !== this.#request || job.limit > this.#handedOut) {
      this.#request = request;
      this.#coming.clear();
      this.#handOut({ ...job, isGuess: false });
    }
    for (const limit of this.#coming.keys()) if (limit < job.limit) this.#coming.delete(limit);
    while (this.#coming.size < RANGES_A_THREAD * this.#threads.length && limitAfter(this.#handedOut) > this.#handedOut)
      this.#handOut({ ...job, start: this.#handedOut, limit: limitAfter(this.#handedOut), isGuess: true });
    const coming = this.#coming.get(job.limit);
    this.#coming.delete(job.limit);
    this.#lent = coming?.room;
    const range = await coming?.range;
    return range?.start === job.start ? range : undefined;
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map(({ worker }) => worker.terminate()));
  }

  #handOut(task: Task): void {
    const load = ({ waiting }: Thread): number => waiting?.length ?? Infinity;
    const { worker, waiting } = this.#threads.reduce((a, b) => (load(b) < load(a) ? b : a));
    this.#handedOut = task.limit;
    if (!waiting) return;
    const room =
      task.request.recipe?.kind === 'pages'
        ? (this.#freeRooms.pop() ?? new Uint8Array(new SharedArrayBuffer(2 * SIZES.ranges.pages)))
        : undefined;
    this.#coming.set(task.limit, { range: new Promise((give) => waiting.push(give)), room });
    worker.postMessage({ ...task, room });
  }
}
