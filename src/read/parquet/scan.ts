/**
 * Feeds a range of a Parquet file's rows to the blocks that a text's scan fills. Plain numbers are copied. Every other value is
 * written as the text of its cell, and the scan's second stage converts it, so options and column statistics work as for any file.
 */

import { isAscii, isUtf8 } from 'node:buffer';
import { type BlockColumn, viewOf } from '../../columnar/block.js';
import { LINE_FEED } from '../../columnar/characters.js';
import { prepareDictionaries } from '../../columnar/dictionary.js';
import { Kernel } from '../../columnar/kernel.js';
import { Start } from '../../columnar/layouts.js';
import { packerFor } from '../../columnar/packing.js';
import type { ColumnSpec, ScanSpec } from '../format.js';
import { EXACT_INTEGER } from '../formats/flatten.js';
import { scansOf } from '../scan/column.js';
import { type Extent, type Job, MAX_CLASSES } from '../scan/range.js';
import { CellIndex, LONGEST_VALUE } from '../scan/tokenizer.js';
import { type Coded, type ColumnReader, NO_VALUE } from './column-reader.js';
import { halvesOf, sizeOf, type Texts } from './encodings.js';
import { isPlainNumber, NumberScan } from './number-scan.js';
import { Unreadable } from './unreadable.js';

/** The readers of the decoded columns, by their positions in the file's rows. */
export type Readers = ReadonlyMap<number, ColumnReader>;

/** A dictionary can make rows far longer than the footer shows, so a range also ends after this many blocks' worth of text. */
const MAX_BLOCKS_OF_TEXT = 128;
const BLOCKS_A_TURN = 64;
/** Rows that shared a longer text would take far more memory than their block shows, once they are packed. */
const LONGEST_SHARED = 64;

/** The job's offsets count rows. The range ends early at a row that needs the general reader. */
export async function scanRows(job: Job<ScanSpec>, readers: Readers, pause?: () => Promise<void>): Promise<Extent> {
  const { spec } = job.request;
  if (spec?.kind === 'groups') await prepareDictionaries(spec);
  const kernel = Kernel.acquire();
  try {
    return await scanIn(kernel, job, readers, pause);
  } finally {
    kernel.release();
  }
}

async function scanIn(
  kernel: Kernel,
  job: Job<ScanSpec>,
  readers: Readers,
  pause?: () => Promise<void>,
): Promise<Extent> {
  const { request, start, limit, blockBytes } = job;
  const { spec, nulls } = request;
  const isCopied = (column: ColumnSpec): boolean =>
    isPlainNumber(readers.get(column.position)?.type, column.format, nulls);
  const written = request.columns.filter((column) => !isCopied(column));
  const cells = new CellIndex(kernel, blockBytes * written.length, written.length, 2 * request.columns.length);
  const writer = new ValueWriter(kernel, cells, blockBytes);
  const inSlots = written.map((column, slot) => ({ ...column, position: readers.has(column.position) ? slot : -1 }));
  const cellScans = scansOf(kernel, { ...request, columns: inSlots }, cells);
  const parts = request.columns.map((column) => {
    const slot = written.indexOf(column);
    return {
      slot,
      reader: readers.get(column.position),
      scan: cellScans[slot] ?? new NumberScan(kernel, column, cells),
    };
  });
  const [{ bytes }, columns] = [cells, parts.map(({ scan }) => scan.column)];
  const view = viewOf(bytes);
  const packer = spec && packerFor(spec, job.buffer, kernel);
  let [end, text] = [start, 0];
  const isFull = (): boolean =>
    packer?.isFull ||
    text > MAX_BLOCKS_OF_TEXT * blockBytes ||
    cellScans.reduce((sum, { classes }) => sum + classes, 0) > MAX_CLASSES;

  for (let blocks = 1; end < limit && !isFull(); blocks++) {
    if (pause && blocks % BLOCKS_A_TURN === 0) await pause();
    let rows = Math.min(cells.capacity, limit - end);
    kernel.exports.setTextEnd(0);
    for (const { slot, reader, scan } of parts) {
      if (!reader || rows === 0) continue;
      const coded = await reader.from(end).catch(unlessUnreadable);
      rows = Math.min(rows, coded?.codes.length ?? 0);
      const { column } = scan;
      column.coded = coded?.isDictionary
        ? { dictionary: coded.values, size: sizeOf(coded.values), codes: coded.codes }
        : undefined;
      if (coded)
        rows =
          scan instanceof NumberScan
            ? scan.copy(coded, rows)
            : writer.write(reader, coded, slot, scan.column, rows, written[slot]?.format?.type === 'text');
    }
    if (!writer.isValid()) break;
    for (const scan of cellScans) rows = scan.read(rows);
    if (rows === 0) break;
    for (const { scan } of parts) scan.tally(rows);
    const length = kernel.exports.textEnd();
    packer?.add({ bytes, view, length, rows, columns });
    if (spec && spec.kind !== 'groups') text += length;
    cells.line += rows;
    end += rows;
  }
  const count = end - start;
  return { start, end, count, lines: count, columns: parts.map(({ scan }) => scan.finish()), output: packer?.finish() };
}

export function unlessUnreadable(error: unknown): undefined {
  if (!(error instanceof Unreadable)) throw error;
}

/** Writes values at the end of the block's text, as a tokenizer would have found them. */
class ValueWriter {
  readonly #kernel: Kernel;
  readonly #cells: CellIndex;
  readonly #view: DataView;
  /** The most text that one column may add. */
  readonly #room: number;
  readonly #halves: Int32Array;

  constructor(kernel: Kernel, cells: CellIndex, room: number) {
    this.#kernel = kernel;
    this.#cells = cells;
    this.#view = viewOf(cells.bytes);
    this.#room = room;
    this.#halves = kernel.integers(2 * cells.capacity);
    for (let row = 0; row <= cells.capacity; row++) cells.lines[row] = row;
  }

  /** Returns the number of rows that it could write. Times are coarsened in place, so only a column that `isText` shares its bytes. */
  write(
    { type }: ColumnReader,
    coded: Coded,
    slot: number,
    column: BlockColumn,
    rows: number,
    isText: boolean,
  ): number {
    const { values, codes, isDictionary } = coded;
    const { capacity, natives } = this.#cells;
    const isNative = type.kind === 'boolean' || (type.kind === 'integer' && type.scale === 0);
    if (isNative) natives.fill(1, slot * capacity, (slot + 1) * capacity);
    if ('starts' in values) {
      const entries = isText && isDictionary && sizeOf(values) <= capacity ? entriesOf(values) : undefined;
      if (!entries || entries.bytes.length > this.#room) return this.#writeTexts(values, codes, column, rows);
      const start = this.#kernel.exports.textEnd();
      this.#cells.bytes.set(entries.bytes, start);
      this.#kernel.exports.setTextEnd(start + entries.bytes.length);
      pointAt(entries.starts, entries.ends, start, codes, column.starts, column.ends, rows);
      return rows;
    }
    if (values instanceof Float64Array) return 0;
    gather(halvesOf(values), codes, this.#halves, column.starts, rows);
    const { writeDecimals, writeDays, writeTicks } = this.#kernel.exports;
    const arrays = [this.#halves, column.starts, column.ends].map(({ byteOffset }) => byteOffset);
    if (type.kind === 'timestamp') return writeTicks(...arrays, rows, type.digits, Number(type.isZoned));
    return type.kind === 'integer' ? writeDecimals(...arrays, rows, type.scale) : writeDays(...arrays, rows);
  }

  isValid(): boolean {
    return isPlainText(this.#cells.bytes.subarray(0, this.#kernel.exports.textEnd()));
  }

  #writeTexts(texts: Texts, codes: Int32Array, { starts, ends }: BlockColumn, rows: number): number {
    const start = this.#kernel.exports.textEnd();
    const placed = placeTexts(texts.starts, texts.ends, codes, starts, ends, rows, start, start + this.#room);
    const end = copyTexts(viewOf(texts.bytes), texts.starts, codes, this.#view, starts, ends, placed);
    this.#kernel.exports.setTextEnd(Math.max(start, end));
    return placed;
  }
}

const ENTRIES = new WeakMap<Texts, Texts | undefined>();

/** Lays a dictionary's texts out as a block has them, unless one of them is long or needs the general reader. */
function entriesOf(dictionary: Texts): Texts | undefined {
  if (ENTRIES.has(dictionary)) return ENTRIES.get(dictionary);
  const size = sizeOf(dictionary);
  const isShort = dictionary.ends.every((end, code) => end - (dictionary.starts[code] as number) <= LONGEST_SHARED);
  const [codes, starts, ends] = [
    new Int32Array(size).map((_, code) => code),
    new Int32Array(size),
    new Int32Array(size),
  ];
  const room = Buffer.allocUnsafe(dictionary.bytes.length + LONGEST_VALUE);
  placeTexts(dictionary.starts, dictionary.ends, codes, starts, ends, size, 0, Infinity);
  const end = copyTexts(viewOf(dictionary.bytes), dictionary.starts, codes, viewOf(room), starts, ends, size);
  const bytes = room.subarray(0, end);
  ENTRIES.set(dictionary, isShort && isPlainText(bytes) ? { bytes, starts, ends } : undefined);
  return ENTRIES.get(dictionary);
}

/** The general reader turns bytes that are not UTF-8 into hex, and reads a marked text as an integer. */
function isPlainText(text: Buffer): boolean {
  return isAscii(text) || (isUtf8(text) && !text.includes(EXACT_INTEGER));
}

/** Points each row at its entry in a dictionary that stands at `start`. */
function pointAt(
  froms: Int32Array,
  tos: Int32Array,
  start: number,
  codes: Int32Array,
  starts: Int32Array,
  ends: Int32Array,
  rows: number,
): void {
  for (let row = 0; row < rows; row++) {
    const code = codes[row] as number;
    starts[row] = code === NO_VALUE ? Start.Missing : start + (froms[code] as number);
    if (code !== NO_VALUE) ends[row] = start + (tos[code] as number);
  }
}

/** Gives each row its place from `start` on, and returns the number of rows that fit before `limit`. */
function placeTexts(
  froms: Int32Array,
  tos: Int32Array,
  codes: Int32Array,
  starts: Int32Array,
  ends: Int32Array,
  rows: number,
  start: number,
  limit: number,
): number {
  for (let row = 0, at = start; row < rows; row++) {
    const code = codes[row] as number;
    starts[row] = code === NO_VALUE ? Start.Missing : at;
    if (code === NO_VALUE) continue;
    at += (tos[code] as number) - (froms[code] as number);
    if (at + LONGEST_VALUE > limit) return row;
    ends[row] = at++;
  }
  return rows;
}

/** Returns the end of the last text. A line feed follows each, so that two broken ones cannot pass for valid UTF-8 together. */
function copyTexts(
  source: DataView,
  froms: Int32Array,
  codes: Int32Array,
  target: DataView,
  starts: Int32Array,
  ends: Int32Array,
  rows: number,
): number {
  const lastWords = source.byteLength - 8;
  let end = -1;
  for (let row = 0; row < rows; row++) {
    let at = starts[row] as number;
    if (at === Start.Missing) continue;
    let from = froms[codes[row] as number] as number;
    end = ends[row] as number;
    for (; at < end && from <= lastWords; at += 8, from += 8) {
      target.setInt32(at, source.getInt32(from, true), true);
      target.setInt32(at + 4, source.getInt32(from + 4, true), true);
    }
    while (at < end) target.setUint8(at++, source.getUint8(from++));
    target.setUint8(end, LINE_FEED);
  }
  return end + 1;
}

function gather(halves: Int32Array, codes: Int32Array, out: Int32Array, starts: Int32Array, rows: number): void {
  for (let row = 0; row < rows; row++) {
    const code = codes[row] as number;
    starts[row] = code === NO_VALUE ? Start.Missing : 0;
    if (code === NO_VALUE) continue;
    out[2 * row] = halves[2 * code] as number;
    out[2 * row + 1] = halves[2 * code + 1] as number;
  }
}
