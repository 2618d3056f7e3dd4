/**
 * The ranges that lie ahead are scanned early, by other threads and by this one while it would wait, on two guesses: that a row starts
 * after the range's first line end, and that the table will want what it wants now. A result counts only if both prove right, and
 * is then just what scanning in order would have found.
 */

import { setImmediate } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';
import code from '#threads/scan';
import { GROUPS_ROOM } from '../../bulk/groups.js';
import { startThread } from '../../threads/start.js';
import { SIZES } from '../sizes.js';
import type { Job, Range, ReadAt } from './range.js';
import { scanFromGuess, scanRange } from './range.js';

/** So that a thread has its next range at hand. */
const RANGES_A_THREAD = 2;

interface Early {
  readonly job: Job;
  isDone: boolean;
  range?: Range | undefined;
}

export class Threads {
  /** Each with the ranges that it has yet to finish. */
  readonly #workers = new Map<Worker, Early[]>();
  readonly #readAt: ReadAt;
  readonly #mostEarly: number;
  /** In the file's order. */
  #early: Early[] = [];
  #rooms: Uint8Array[] = [];
  /** That of the last result, which is in use until the next is asked for. */
  #lent: Uint8Array | undefined;
  #request = '';
  /** Where the ranges start that no one has begun. */
  #frontier = 0;
  #wake: () => void = () => {};

  /** `count` includes this thread. */
  constructor(descriptor: number, count: number, readAt: ReadAt) {
    this.#readAt = readAt;
    this.#mostEarly = RANGES_A_THREAD * count;
    for (let started = 1; started < count; started++) {
      const [worker, queue] = [startThread(code, descriptor), [] as Early[]];
      const finish = (ranges: readonly Early[], range?: Range): void => {
        for (const early of ranges) Object.assign(early, { isDone: true, range });
        this.#wake();
      };
      // This thread then scans those ranges itself, and meets any fault that is the file's.
      const fail = (): void => void (this.#workers.delete(worker) && finish(queue));
      worker
        .on('message', (range) => finish(queue.splice(0, 1), range))
        .on('error', fail)
        .on('exit', fail);
      this.#workers.set(worker, queue);
    }
  }

  /** `limitAfter` gives the later ranges, and at the last one the same limit again. */
  async scan(job: Job, limitAfter: (position: number) => number): Promise<Range> {
    this.#catchUp(job);
    const wanted = this.#early.find((early) => early.job.limit === job.limit);
    const begin = (): Early | undefined => {
      const [start, limit] = [this.#frontier, limitAfter(this.#frontier)];
      if (limit <= start || this.#early.length >= this.#mostEarly) return undefined;
      this.#frontier = limit;
      this.#early.push({ job: { ...job, start, limit, room: this.#roomFor(job) }, isDone: false });
      return this.#early.at(-1);
    };
    for (this.#handOut(begin); wanted && !wanted.isDone; this.#handOut(begin)) {
      const own = begin();
      if (own) Object.assign(own, { isDone: true, range: await scanFromGuess(own.job, this.#readAt, setImmediate) });
      await (own ? setImmediate() : this.#nextResult());
    }
    if (wanted) this.#early.shift();
    this.#lent = wanted?.job.room ?? this.#roomFor(job);
    if (wanted?.range?.start === job.start) return wanted.range;
    return scanRange({ ...job, room: this.#lent }, this.#readAt, setImmediate);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#workers.keys()].map((worker) => worker.terminate()));
  }

  /** Forgets the ranges that the job has passed, or that were scanned for another request. */
  #catchUp({ request, limit }: Job): void {
    if (this.#lent) this.#rooms.push(this.#lent);
    const asked = JSON.stringify(request, (_key, value) => (value instanceof Map ? [...value] : value));
    if (asked !== this.#request) [this.#request, this.#early, this.#rooms, this.#frontier] = [asked, [], [], 0];
    this.#early = this.#early.filter(({ job }) => job.limit >= limit);
    this.#frontier = Math.max(this.#frontier, limit);
  }

  #nextResult(): Promise<void> {
    return new Promise((wake) => {
      this.#wake = wake;
    });
  }

  #handOut(begin: () => Early | undefined): void {
    for (let depth = 0; depth < RANGES_A_THREAD; depth++) {
      for (const [worker, queue] of this.#workers) {
        const early = queue.length === depth ? begin() : undefined;
        if (early && queue.push(early)) worker.postMessage(early.job);
      }
    }
  }

  #roomFor({ request: { recipe } }: Job): Uint8Array {
    const bytes = recipe?.kind === 'groups' ? GROUPS_ROOM : recipe ? 2 * SIZES.ranges.pages : 0;
    return this.#rooms.pop() ?? new Uint8Array(new SharedArrayBuffer(bytes));
  }
}
