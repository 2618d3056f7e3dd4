/** Scans one byte range into one output. The result depends only on the job and the bytes, not on the thread. */

import { isAscii, isUtf8 } from 'node:buffer';
import { viewOf } from '../../columnar/block.js';
import { LINE_FEED } from '../../columnar/characters.js';
import { prepareDictionaries } from '../../columnar/dictionary.js';
import { Kernel } from '../../columnar/kernel.js';
import { packerFor } from '../../columnar/packing.js';
import type { Scanned, ScanSpec } from '../format.js';
import { SEPARATE_ACCENT, type Seen } from '../text/cursor.js';
import { scansOf } from './column.js';
import { type DelimitedSyntax, delimitedTokenizer } from './tokenize-delimited.js';
import { type JsonSyntax, JsonTokenizer } from './tokenize-json.js';
import { CellIndex } from './tokenizer.js';

export interface ScanRequest extends ScanSpec {
  readonly syntax: DelimitedSyntax | JsonSyntax;
}

export interface Job<Request extends ScanSpec = ScanRequest> {
  readonly request: Request;
  /** The offset of the start of a row. */
  readonly start: number;
  /** The job covers the rows that start before this offset. */
  readonly limit: number;
  readonly blockBytes: number;
  /** Reusable memory for the output, which avoids copies and garbage. */
  readonly buffer?: Uint8Array | undefined;
}

/** The rows that a job gave, and where they are. */
export interface Extent extends Omit<Scanned, 'firstLine'> {
  readonly start: number;
  /** This is before the limit if a row needed the general parser, or if the output was full. */
  readonly end: number;
}

export interface Range extends Extent, Seen {}

/** Fills as much of the bytes as it can, and returns how many. */
export type ReadAt = (bytes: Buffer, position: number) => number;

/** Each class sends a string back to the main thread. */
export const MAX_CLASSES = 50_000;
/** The first byte of the combining accents. */
const ACCENT_LEAD = 0xcc;
const BLOCKS_A_TURN = 8;
const LINES_TRIED = 20;

/** `pause` lets other work run between blocks. */
export async function scanRange(job: Job, readAt: ReadAt, pause?: () => Promise<void>): Promise<Range> {
  const { spec } = job.request;
  if (spec?.kind === 'groups') await prepareDictionaries(spec);
  const kernel = Kernel.acquire();
  try {
    return await scanIn(kernel, job, readAt, pause);
  } finally {
    kernel.release();
  }
}

async function scanIn(kernel: Kernel, job: Job, readAt: ReadAt, pause?: () => Promise<void>): Promise<Range> {
  const { request, start, limit, blockBytes } = job;
  const { syntax, spec, empty } = request;
  const width = syntax.kind === 'json' ? syntax.width : syntax.header.length;
  const cells = new CellIndex(kernel, blockBytes, width, request.columns.length);
  const { bytes } = cells;
  const wanted = [...request.columns.map(({ position }) => position), ...empty];
  const tokenizer =
    syntax.kind === 'json' ? new JsonTokenizer(syntax, cells) : delimitedTokenizer(kernel, syntax, cells, wanted);
  const scans = scansOf(kernel, request, cells);
  const [view, columns] = [viewOf(bytes), scans.map(({ column }) => column)];
  const packer =
    spec && packerFor(spec, job.buffer ?? new Uint8Array(spec.kind === 'pages' ? 2 * (limit - start) : 0), kernel);
  const isFull = (): boolean => packer?.isFull || scans.reduce((sum, { classes }) => sum + classes, 0) > MAX_CLASSES;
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

    let rows = tokenizer.tokenize(Math.min(lines.length, limit - end));
    for (const position of empty) rows = cells.rowsWithout(position, rows);
    for (const scan of scans) rows = scan.read(rows);
    if (rows === 0) break;
    for (const scan of scans) scan.tally(rows);
    // A spread would give each block a shape of its own, and slow the packer's loops.
    packer?.add({ bytes, view, length: kernel.exports.textEnd(), rows, columns });
    end += cells.offsets[rows] as number;
    cells.line += cells.lines[rows] as number;
    count += rows;
  }
  const found = { columns: scans.map((scan) => scan.finish()), output: packer?.finish() };
  return { start, end, count, lines: cells.line, hasNonAscii, hasSeparateAccents, ...found };
}

/** Scans from an arbitrary offset. A line end inside quotes is seldom followed by a valid row, so several are tried. */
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
