/**
 * Scans later ranges speculatively, on workers and on the idle main thread. It guesses that a row starts after the
 * range's first line end, and that the request will not change. A result is used only if both guesses hold, so it
 * equals that of a sequential scan.
 */

import { setImmediate } from 'node:timers/promises';
import { GROUPS_BUFFER_BYTES } from '../../columnar/groups.js';
import type { Finisher, Output } from '../../columnar/packing.js';
import type { Thresholds } from '../../common/thresholds.js';
import { PooledWorker, type Task } from '../../threads/pool.js';
import type { ScanSpec } from '../format.js';
import type { Extent, Job, Range, ScanRequest } from './range.js';

/** Only a short range is queued at a busy worker. A long one at the end would leave the other threads idle. */
const LONGEST_QUEUED = 8 * 2 ** 20;

/** How one kind of file is scanned. */
export interface Scanner<Request extends ScanSpec = ScanRequest, Result extends Extent = Range> {
  /** This does on a worker what `speculate` does on the main thread. */
  readonly task: Task;
  scan(job: Job<Request>): Promise<Result>;
  /** Scans from a position at which no row is known to start. */
  speculate(job: Job<Request>): Promise<Result | undefined>;
}

interface Speculation<Request extends ScanSpec, Result> {
  readonly job: Job<Request>;
  isDone: boolean;
  range?: Result | undefined;
}

const watchedBy = ({ request: { syntax } }: Job<ScanSpec & Partial<ScanRequest>>): string =>
  JSON.stringify(syntax !== undefined && 'watched' in syntax && syntax.watched);

export class Threads<Request extends ScanSpec = ScanRequest, Result extends Extent = Range> {
  /** Each worker's number of unfinished ranges. */
  readonly #workers = new Map<PooledWorker, number>();
  readonly #scanner: Scanner<Request, Result>;
  #finisher: Finisher | undefined;
  readonly #pageRangeBytes: number;
  /** The speculative scans, in file order. */
  #speculative: Speculation<Request, Result>[] = [];
  #buffers: Uint8Array[] = [];
  /** The buffer of the last result, which is in use until the next call to `scan`. */
  #inUse: Uint8Array | undefined;
  #request = '';
  /** The offset of the first range that no thread has started. */
  #frontier = 0;
  /** The template for later jobs, until the scan is closed. */
  #ahead: { readonly job: Job<Request>; limitAfter(position: number): number } | undefined;
  #wake: () => void = () => {};

  constructor(scanner: Scanner<Request, Result>, { threads, rangeBytes }: Thresholds) {
    this.#pageRangeBytes = rangeBytes.pages;
    this.#scanner = scanner;
    for (let count = 1; count < threads; count++) this.#workers.set(PooledWorker.acquire([this.#scanner.task]), 0);
  }

  /** `limitAfter` returns the end of the next range, or its argument after the last range. */
  async scan(job: Job<Request>, limitAfter: (position: number) => number, finisher?: Finisher): Promise<Result> {
    if (finisher && finisher !== this.#finisher)
      for (const worker of this.#workers.keys()) worker.assign([this.#scanner.task, finisher.task]);
    this.#finisher = finisher;
    this.#catchUp(job);
    const wanted = this.#speculative.find((speculative) => speculative.job.limit === job.limit);
    this.#ahead = { job, limitAfter };
    for (this.#dispatch(); wanted && !wanted.isDone; this.#dispatch()) {
      const own = this.#begin();
      if (own) Object.assign(own, { isDone: true, range: await this.#scanHere(own.job) });
      await (own ? setImmediate() : this.#nextResult());
    }
    if (wanted) this.#speculative.shift();
    this.#inUse = wanted?.job.buffer ?? this.#bufferFor(job);
    // The scan may have stopped at a row that is no longer watched for.
    const isStale = wanted && watchedBy(wanted.job) !== watchedBy(job) && (wanted.range?.end ?? 0) < job.limit;
    if (wanted?.range?.start === job.start && !isStale) return wanted.range;
    return this.#scanner.scan({ ...job, buffer: this.#inUse });
  }

  /** An abandoned pass leaves garbage in its workers, so they are terminated to free it at once. */
  async close(isDone: boolean): Promise<void> {
    this.#ahead = undefined;
    await Promise.all([...this.#workers.keys()].map((worker) => worker.release(isDone)));
  }

  /** Forgets the ranges that the job has passed, or that were scanned for another request. */
  #catchUp({ request, limit }: Job<Request>): void {
    if (this.#inUse) this.#buffers.push(this.#inUse);
    const asked = JSON.stringify(request, (key, value) =>
      key === 'watched'
        ? undefined
        : value instanceof Map
          ? [...value]
          : typeof value === 'bigint'
            ? `${value}`
            : value,
    );
    if (asked !== this.#request) [this.#request, this.#speculative, this.#buffers, this.#frontier] = [asked, [], [], 0];
    this.#speculative = this.#speculative.filter(({ job }) => job.limit >= limit);
    this.#frontier = Math.max(this.#frontier, limit);
  }

  #nextResult(): Promise<void> {
    return new Promise((wake) => {
      this.#wake = wake;
    });
  }

  #begin(): Speculation<Request, Result> | undefined {
    if (!this.#ahead) return undefined;
    const { job, limitAfter } = this.#ahead;
    const [start, limit] = [this.#frontier, limitAfter(this.#frontier)];
    // Pages and blocks take little memory, and more of them in flight keep threads from waiting for each other.
    const kind = job.request.spec?.kind;
    const maxPending = (kind === 'pages' || kind === 'blocks' ? 4 : 2) * (this.#workers.size + 1);
    if (limit <= start || this.#speculative.length >= maxPending) return undefined;
    this.#frontier = limit;
    this.#speculative.push({ job: { ...job, start, limit, buffer: this.#bufferFor(job) }, isDone: false });
    return this.#speculative.at(-1);
  }

  #dispatch(): void {
    for (const queued of [0, 1]) {
      for (const [worker, unfinished] of this.#workers) {
        const speculative = unfinished === queued && (queued === 0 || this.#hasPlenty) ? this.#begin() : undefined;
        if (speculative) void this.#scanOnWorker(worker, speculative);
      }
    }
  }

  /** Whether a range that waits at a busy worker leaves enough for the other threads. */
  get #hasPlenty(): boolean {
    const after = (position: number): number => this.#ahead?.limitAfter(position) ?? position;
    let position = after(this.#frontier);
    if (position - this.#frontier > LONGEST_QUEUED) return false;
    for (let thread = 0; thread < this.#workers.size; thread++) position = after(position);
    return after(position) > position;
  }

  async #scanHere(job: Job<Request>): Promise<Result | undefined> {
    const range = await this.#scanner.speculate(job);
    if (!range || !this.#finisher) return range;
    // The guess may be wrong, so an error waits. The consumer finishes the output again, and throws it then.
    return { ...range, output: await this.#finisher.runLocally(range.output as Output).catch(() => range.output) };
  }

  async #scanOnWorker(worker: PooledWorker, speculative: Speculation<Request, Result>): Promise<void> {
    const count = (more: number): void => void this.#workers.set(worker, (this.#workers.get(worker) as number) + more);
    count(1);
    speculative.range = await worker.run(speculative.job);
    speculative.isDone = true;
    count(-1);
    if (speculative.range) this.#dispatch();
    this.#wake();
  }

  #bufferFor({ request: { spec } }: Job<Request>): Uint8Array {
    const growth = spec?.kind === 'blocks' ? 4 : 2;
    const bytes = spec?.kind === 'groups' ? GROUPS_BUFFER_BYTES : spec ? growth * this.#pageRangeBytes : 0;
    return this.#buffers.pop() ?? new Uint8Array(new SharedArrayBuffer(bytes));
  }
}
