/** Scans one range of bytes into one product. It needs nothing but its job and the bytes, so any thread gives the same result. */

import { isAscii, isUtf8 } from 'node:buffer';
import { SPARE_BYTES, Start, viewOf } from '../../bulk/block.js';
import { LINE_FEED } from '../../bulk/characters.js';
import { packerFor } from '../../bulk/packing.js';
import type { Demand, Scanned } from '../format.js';
import { isTotalLabelAt } from '../grid/labels.js';
import { lacksKeys } from '../grid/subtotals.js';
import type { Seen } from '../text/cursor.js';
import { SEPARATE_ACCENT } from '../text/cursor.js';
import { ColumnScan, LONGEST_VALUE, type Workspace } from './column.js';
import { Cut } from './cut.js';
import type { DelimitedSyntax } from './cut-delimited.js';
import { DelimitedCutter } from './cut-delimited.js';
import type { JsonSyntax } from './cut-json.js';
import { JsonCutter } from './cut-json.js';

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
  readonly lines: number;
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
  const { request, start, limit, blockBytes } = job;
  const { syntax, nulls, recipe, empty } = request;
  const cut = new Cut(syntax.kind === 'json' ? syntax.width : syntax.header.length);
  const bytes = Buffer.allocUnsafe(blockBytes + LONGEST_VALUE * cut.capacity * request.columns.length + SPARE_BYTES);
  const space = { bytes, view: viewOf(bytes), length: 0, line: 0 };
  const cutter = syntax.kind === 'json' ? new JsonCutter(syntax, cut, bytes) : new DelimitedCutter(syntax, cut, bytes);
  const scans = request.columns.map((column) => new ColumnScan(column, nulls, recipe !== undefined, space, cut));
  const columns = scans.map(({ column }) => column);
  const packer =
    recipe && packerFor(recipe, job.room ?? new Uint8Array(recipe.kind === 'pages' ? 2 * (limit - start) : 0));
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
    space.length = lines.length;

    let rows = cutter.cut(Math.min(lines.length, limit - end), lines.length);
    for (const position of empty) if (position < cut.width) rows = rowsWithout(cut, position, rows);
    if (syntax.kind === 'delimited') {
      rows = rowsWithKeys(cut, syntax.watched.keys, rows);
      for (const position of syntax.watched.labels) rows = rowsUnlabelled(cut, space, position, rows);
    }
    for (const scan of scans) rows = scan.read(rows);
    if (rows === 0) break;
    for (const scan of scans) scan.tally(rows);
    packer?.add({ bytes, view: space.view, length: space.length, rows, columns });
    end += cut.offsets[rows] as number;
    space.line += cut.lines[rows] as number;
    count += rows;
  }
  const found = { columns: scans.map((scan) => scan.finish()), product: packer?.finish() };
  return { start, end, count, lines: space.line, hasNonAscii, hasSeparateAccents, ...found };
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

function rowsWithKeys({ starts, capacity }: Cut, keys: readonly number[], rows: number): number {
  // A row that has the first two lacks nothing.
  const hasGaps = (key: number): boolean =>
    starts.subarray(key * capacity, key * capacity + rows).includes(Start.Missing);
  if (!keys.slice(0, 2).some(hasGaps)) return rows;
  for (let row = 0; row < rows; row++) {
    let present = 0;
    for (const key of keys) if (starts[key * capacity + row] !== Start.Missing) present++;
    if (lacksKeys(present, keys)) return row;
  }
  return rows;
}

function rowsUnlabelled(
  { starts, ends, capacity }: Cut,
  { bytes, view }: Workspace,
  position: number,
  rows: number,
): number {
  for (let row = 0, slot = position * capacity; row < rows; row++, slot++) {
    if (isTotalLabelAt(bytes, view, starts[slot] as number, ends[slot] as number)) return row;
  }
  return rows;
}

/** How many rows come before the first that has a value in that field. */
function rowsWithout({ starts, capacity }: Cut, position: number, rows: number): number {
  let row = 0;
  while (row < rows && starts[position * capacity + row] === Start.Missing) row++;
  return row;
}
