/**
 * The ranges that lie ahead are scanned early, by other threads and by this one while it would wait, on two guesses: that a row starts
 * after the range's first line end, and that the table will want what it wants now. A result counts only if both prove right, and
 * is then just what scanning in order would have found.
 */

import { setImmediate } from 'node:timers/promises';
import { code } from '#threads/scan';
import { GROUPS_ROOM } from '../../columnar/groups.js';
import type { Finishing, Product } from '../../columnar/packing.js';
import type { Thresholds } from '../../common/thresholds.js';
import { Helper, type Task } from '../../threads/helper.js';
import type { Job, Range, ReadAt } from './range.js';
import { scanFromGuess, scanRange } from './range.js';

/** A helper has its next range at hand, if that is short. A long one, at the end, would leave the other threads idle. */
const LONGEST_QUEUED = 8 * 2 ** 20;

interface Early {
  readonly job: Job;
  isDone: boolean;
  range?: Range | undefined;
}

const watchedBy = ({ request: { syntax } }: Job): string => JSON.stringify('watched' in syntax && syntax.watched);

export class Threads {
  /** Each with how many ranges it has yet to finish. */
  readonly #helpers = new Map<Helper, number>();
  readonly #scanning: Task;
  #finishing: Finishing | undefined;
  readonly #readAt: ReadAt;
  readonly #pageRangeBytes: number;
  /** In the file's order. */
  #early: Early[] = [];
  #rooms: Uint8Array[] = [];
  /** That of the last result, which is in use until the next is asked for. */
  #lent: Uint8Array | undefined;
  #request = '';
  /** Where the ranges start that no one has begun. */
  #frontier = 0;
  /** What the ranges that follow are scanned for, until the end. */
  #ahead: { readonly job: Job; limitAfter(position: number): number } | undefined;
  #wake: () => void = () => {};

  constructor(descriptor: number, { threads, rangeBytes }: Thresholds, readAt: ReadAt) {
    this.#pageRangeBytes = rangeBytes.pages;
    this.#readAt = readAt;
    this.#scanning = { code, data: descriptor };
    for (let hired = 1; hired < threads; hired++) this.#helpers.set(Helper.acquire([this.#scanning]), 0);
  }

  /** `limitAfter` gives the later ranges, and at the last one the same limit again. */
  async scan(job: Job, limitAfter: (position: number) => number, finishing?: Finishing): Promise<Range> {
    if (finishing && finishing !== this.#finishing)
      for (const helper of this.#helpers.keys()) helper.assign([this.#scanning, finishing.task]);
    this.#finishing = finishing;
    this.#catchUp(job);
    const wanted = this.#early.find((early) => early.job.limit === job.limit);
    this.#ahead = { job, limitAfter };
    for (this.#handOut(); wanted && !wanted.isDone; this.#handOut()) {
      const own = this.#begin();
      if (own) Object.assign(own, { isDone: true, range: await this.#scanHere(own.job) });
      await (own ? setImmediate() : this.#nextResult());
    }
    if (wanted) this.#early.shift();
    this.#lent = wanted?.job.room ?? this.#roomFor(job);
    // It may have stopped at a row that is no longer watched for.
    const isStale = wanted && watchedBy(wanted.job) !== watchedBy(job) && (wanted.range?.end ?? 0) < job.limit;
    if (wanted?.range?.start === job.start && !isStale) return wanted.range;
    return scanRange({ ...job, room: this.#lent }, this.#readAt, setImmediate);
  }

  /** A reading that was given up leaves garbage in its helpers, which only their end frees at once. */
  async close(isDone: boolean): Promise<void> {
    this.#ahead = undefined;
    await Promise.all([...this.#helpers.keys()].map((helper) => helper.release(isDone)));
  }

  /** Forgets the ranges that the job has passed, or that were scanned for another request. */
  #catchUp({ request, limit }: Job): void {
    if (this.#lent) this.#rooms.push(this.#lent);
    const asked = JSON.stringify(request, (key, value) =>
      key === 'watched' ? undefined : value instanceof Map ? [...value] : value,
    );
    if (asked !== this.#request) [this.#request, this.#early, this.#rooms, this.#frontier] = [asked, [], [], 0];
    this.#early = this.#early.filter(({ job }) => job.limit >= limit);
    this.#frontier = Math.max(this.#frontier, limit);
  }

  #nextResult(): Promise<void> {
    return new Promise((wake) => {
      this.#wake = wake;
    });
  }

  #begin(): Early | undefined {
    if (!this.#ahead) return undefined;
    const { job, limitAfter } = this.#ahead;
    const [start, limit] = [this.#frontier, limitAfter(this.#frontier)];
    // Pages take little room, and more of them in hand keep one thread from waiting for another.
    const most = (job.request.recipe?.kind === 'pages' ? 4 : 2) * (this.#helpers.size + 1);
    if (limit <= start || this.#early.length >= most) return undefined;
    this.#frontier = limit;
    this.#early.push({ job: { ...job, start, limit, room: this.#roomFor(job) }, isDone: false });
    return this.#early.at(-1);
  }

  #handOut(): void {
    for (const queued of [0, 1]) {
      for (const [helper, unfinished] of this.#helpers) {
        const early = unfinished === queued && (queued === 0 || this.#hasPlenty) ? this.#begin() : undefined;
        if (early) void this.#scanBeside(helper, early);
      }
    }
  }

  /** Whether a range that waits at a busy helper leaves enough for the other threads. */
  get #hasPlenty(): boolean {
    const after = (position: number): number => this.#ahead?.limitAfter(position) ?? position;
    let position = after(this.#frontier);
    if (position - this.#frontier > LONGEST_QUEUED) return false;
    for (let thread = 0; thread < this.#helpers.size; thread++) position = after(position);
    return after(position) > position;
  }

  async #scanHere(job: Job): Promise<Range | undefined> {
    const range = await scanFromGuess(job, this.#readAt, setImmediate);
    if (!range || !this.#finishing) return range;
    // A fault counts only once the guess has proved right.
    return { ...range, product: await this.#finishing.here(range.product as Product).catch(() => range.product) };
  }

  async #scanBeside(helper: Helper, early: Early): Promise<void> {
    const count = (more: number): void => void this.#helpers.set(helper, (this.#helpers.get(helper) as number) + more);
    count(1);
    early.range = await helper.run(early.job);
    early.isDone = true;
    count(-1);
    if (early.range) this.#handOut();
    this.#wake();
  }

  #roomFor({ request: { recipe } }: Job): Uint8Array {
    const bytes = recipe?.kind === 'groups' ? GROUPS_ROOM : recipe ? 2 * this.#pageRangeBytes : 0;
    return this.#rooms.pop() ?? new Uint8Array(new SharedArrayBuffer(bytes));
  }
}
