/** Scans one range of bytes into one product. It needs nothing but its job and the bytes, so any thread gives the same result. */

import { isAscii, isUtf8 } from 'node:buffer';
import { viewOf } from '../../columnar/block.js';
import { LINE_FEED } from '../../columnar/characters.js';
import { Kernel } from '../../columnar/kernel.js';
import { packerFor } from '../../columnar/packing.js';
import type { Demand, Scanned } from '../format.js';
import type { Seen } from '../text/cursor.js';
import { SEPARATE_ACCENT } from '../text/cursor.js';
import { scansOf } from './column.js';
import { Cut } from './cut.js';
import { type DelimitedSyntax, delimitedCutter } from './cut-delimited.js';
import { JsonCutter, type JsonSyntax } from './cut-json.js';

export interface ScanRequest extends Demand {
  readonly syntax: DelimitedSyntax | JsonSyntax;
}

export interface Job {
  readonly request: ScanRequest;
  /** Of a row. */
  readonly start: number;
  /** It takes the rows that start before this. */
  readonly limit: number;
  readonly blockBytes: number;
  /** Memory for the product, which spares copies and garbage. */
  readonly room?: Uint8Array | undefined;
}

export interface Range extends Omit<Scanned, 'firstLine'>, Seen {
  readonly start: number;
  /** Before the limit, where it met a row that it leaves to the general path, or where it had gathered enough. */
  readonly end: number;
}

/** Fills as much of the bytes as it can, and returns how many. */
export type ReadAt = (bytes: Buffer, position: number) => number;

/** Each is a string that goes back to the main thread. */
const MOST_KINDS = 50_000;
/** The first byte of the combining accents. */
const ACCENT_LEAD = 0xcc;
const BLOCKS_A_TURN = 8;
const LINES_TRIED = 20;

/** Other work gets its turn at each `pause`. */
export async function scanRange(job: Job, readAt: ReadAt, pause?: () => Promise<void>): Promise<Range> {
  const kernel = Kernel.acquire();
  try {
    return await scanIn(kernel, job, readAt, pause);
  } finally {
    kernel.release();
  }
}

async function scanIn(kernel: Kernel, job: Job, readAt: ReadAt, pause?: () => Promise<void>): Promise<Range> {
  const { request, start, limit, blockBytes } = job;
  const { syntax, recipe, empty } = request;
  const cut = new Cut(
    kernel,
    blockBytes,
    syntax.kind === 'json' ? syntax.width : syntax.header.length,
    request.columns.length,
  );
  const { bytes } = cut;
  const wanted = [...request.columns.map(({ position }) => position), ...empty];
  const cutter = syntax.kind === 'json' ? new JsonCutter(syntax, cut) : delimitedCutter(kernel, syntax, cut, wanted);
  const scans = scansOf(kernel, request, cut);
  const [view, columns] = [viewOf(bytes), scans.map(({ column }) => column)];
  const packer =
    recipe && packerFor(recipe, job.room ?? new Uint8Array(recipe.kind === 'pages' ? 2 * (limit - start) : 0), kernel);
  const isFull = (): boolean => packer?.isFull || scans.reduce((sum, { kinds }) => sum + kinds, 0) > MOST_KINDS;
  let [end, count, hasNonAscii, hasSeparateAccents] = [start, 0, false, false];

  for (let blocks = 1; end < limit && !isFull(); blocks++) {
    if (pause && blocks % BLOCKS_A_TURN === 0) await pause();
    const read = bytes.subarray(0, readAt(bytes.subarray(0, blockBytes), end));
    const lines = read.subarray(0, read.lastIndexOf(LINE_FEED) + 1);
    const isPlain = isAscii(lines);
    if (!isPlain && !isUtf8(lines)) break;
    hasNonAscii ||= !isPlain;
    hasSeparateAccents ||= !isPlain && lines.includes(ACCENT_LEAD) && SEPARATE_ACCENT.test(lines.toString());
    kernel.exports.setTextEnd(lines.length);

    let rows = cutter.cut(Math.min(lines.length, limit - end));
    for (const position of empty) rows = cut.rowsWithout(position, rows);
    for (const scan of scans) rows = scan.read(rows);
    if (rows === 0) break;
    for (const scan of scans) scan.tally(rows);
    // A spread would give each block a shape of its own, and slow the packer's loops.
    packer?.add({ bytes, view, length: kernel.exports.textEnd(), rows, columns });
    end += cut.offsets[rows] as number;
    cut.line += cut.lines[rows] as number;
    count += rows;
  }
  const found = { columns: scans.map((scan) => scan.finish()), product: packer?.finish() };
  return { start, end, count, lines: cut.line, hasNonAscii, hasSeparateAccents, ...found };
}

/** For a job that starts anywhere. A line that ends inside quotes is seldom followed by what passes for a row, so the next get a try. */
export async function scanFromGuess(job: Job, readAt: ReadAt, pause?: () => Promise<void>): Promise<Range | undefined> {
  const bytes = Buffer.allocUnsafe(job.blockBytes);
  const lines = bytes.subarray(0, readAt(bytes, job.start - 1));
  for (let at = lines.indexOf(LINE_FEED), tries = 0; at >= 0 && tries < LINES_TRIED; tries++) {
    const range = await scanRange({ ...job, start: job.start + at }, readAt, pause);
    if (range.count > 0) return range;
    at = lines.indexOf(LINE_FEED, at + 1);
  }
  return undefined;
}
