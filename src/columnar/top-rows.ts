/** Keeps the first rows of each group in an order, as a sort with a limit would. Each group has a heap, with its last row on top. */

import type { ScalarType } from '../plan/types.js';
import type { StateValue } from './accumulators.js';
import { type Block, type BlockColumn, holdsNumbers, viewOf, withCapacity } from './block.js';
import { Start } from './layouts.js';

export interface TopRowsSpec {
  /** Indexes into a block's columns. Those that are sorted by come first. */
  readonly columns: readonly number[];
  /** The direction of each column that is sorted by. Missing values come last in both. */
  readonly descending: readonly boolean[];
  readonly count: number;
  /** Whether a row counts only if it has a value in every column. */
  readonly skipsMissing: boolean;
  /** Whether the later of two rows that tie comes first. */
  readonly lastWins: boolean;
}

export interface PackedTopRows {
  /** Each row has eight bytes for its position in the input, for its group, and for each column's number or span of `text`. */
  readonly records: Float64Array;
  readonly text: DataView;
  readonly size: number;
  /** The number of rows that these were chosen from. */
  readonly seen: number;
  readonly isFull: boolean;
}

/** A block's arrays, or views of records. Records are slower to step through, but cost one cache miss for each row. */
interface Rows {
  text: DataView;
  readonly columns: readonly BlockColumn[];
  readonly groups: Int32Array;
  readonly positions: Float64Array;
  /** The distance between two rows in an array of reals, and in one of integers. */
  readonly realStride: number;
  readonly stride: number;
}

const MAX_BYTES = 48_000_000;
const FIRST_COLUMN = 2;
/** Up to this many rows stay in the CPU cache. */
const CACHED_ROWS = 4096;
const ROWS_AHEAD = 128;

export class TopRows {
  /** The number of rows that are kept. */
  size = 0;
  /** Once it is full, it lacks rows and is of no use. */
  isFull = false;
  /** This only keeps the reads of `#prefetch` from being optimized away. */
  prefetched = 0;
  readonly #spec: TopRowsSpec;
  readonly #types: readonly ScalarType[];
  readonly #isText: readonly boolean[];
  #kept: Rows;
  /** Each group has the size of its heap here, and then `count` places for rows. */
  #heaps = new Int32Array(0);
  #textEnd = 0;
  #seen = 0;
  #positions = new Float64Array(0);

  /** `types` are those of a block's columns. It overwrites `buffer`, and takes more memory if that is too small. */
  constructor(spec: TopRowsSpec, types: readonly ScalarType[], buffer: Uint8Array = new Uint8Array()) {
    this.#spec = spec;
    this.#types = spec.columns.map((column) => types[column] as ScalarType);
    this.#isText = this.#types.map((type) => !holdsNumbers(type));
    const records = new Float64Array(buffer.buffer, buffer.byteOffset, buffer.length >> 4);
    this.#kept = this.#viewsOf(records, viewOf(buffer.subarray(records.byteLength)));
  }

  /** `groups` has each row's group, which is below `groupCount`. */
  add(block: Block, groups: Int32Array, groupCount: number): void {
    this.#positions = withCapacity(this.#positions, block.rows);
    const [positions, seen] = [this.#positions, this.#seen];
    for (let row = 0; row < block.rows; row++) positions[row] = seen + row;
    const columns = this.#spec.columns.map((column) => {
      const { numbers, starts, ends } = block.columns[column] as BlockColumn;
      return { numbers, starts, ends };
    });
    this.#addRows({ text: block.view, columns, groups, positions, realStride: 1, stride: 1 }, block.rows, groupCount);
    this.#seen += block.rows;
  }

  /** The other's rows come after all so far. `own` has this one's number for each of its groups. It changes the records. */
  merge({ records, text, size, seen, isFull }: PackedTopRows, own: Int32Array, groupCount: number): void {
    const rows = this.#viewsOf(records, text);
    const { groups, positions, stride, realStride } = rows;
    for (let row = 0; row < size; row++) {
      groups[row * stride] = own[groups[row * stride] as number] as number;
      (positions[row * realStride] as number) += this.#seen;
    }
    this.isFull ||= isFull;
    this.#addRows(rows, size, groupCount);
    this.#seen += seen;
  }

  finish(): PackedTopRows {
    const { positions: records, text } = this.#kept;
    return { records, text, size: this.size, seen: this.#seen, isFull: this.isFull };
  }

  /** Returns the index of a group's last row, or -1 if it has none. */
  lastOf(group: number): number {
    const heap = group * (this.#spec.count + 1);
    return this.#heaps[heap] ? (this.#heaps[heap + 1] as number) : -1;
  }

  /** Numbers the rows from 0 in their order, whatever their groups. */
  ranks(): Int32Array {
    const inOrder = Array.from({ length: this.size }, (_, row) => row).sort((a, b) => this.#compareKept(a, b));
    const ranks = new Int32Array(this.size);
    for (let rank = 0; rank < this.size; rank++) ranks[inOrder[rank] as number] = rank;
    return ranks;
  }

  positionOf(row: number): number {
    return this.#kept.positions[row * this.#kept.realStride] as number;
  }

  /** Returns a function that gives a row's value in one of the spec's columns. */
  readerOf(slot: number): (row: number) => StateValue {
    const { text, columns, stride, realStride } = this.#kept;
    const [{ numbers, starts, ends }, type] = [columns[slot] as BlockColumn, this.#types[slot]];
    const bytes = Buffer.from(text.buffer, text.byteOffset, text.byteLength);
    if (!this.#isText[slot])
      return (row) => {
        const number = numbers[row * realStride] as number;
        return Number.isNaN(number) ? null : type === 'real' ? number + 0 : BigInt(number);
      };
    return (row) => {
      if (starts[row * stride] === Start.Missing) return null;
      const value = bytes.toString('utf8', starts[row * stride], ends[row * stride]);
      return type === 'bigint' ? BigInt(value) : value;
    };
  }

  #viewsOf(records: Float64Array, text: DataView): Rows {
    const integers = new Int32Array(records.buffer, records.byteOffset, 2 * records.length);
    const columns = this.#types.map((_, slot) => ({
      numbers: records.subarray(FIRST_COLUMN + slot),
      starts: integers.subarray(2 * (FIRST_COLUMN + slot)),
      ends: integers.subarray(2 * (FIRST_COLUMN + slot) + 1),
    }));
    const realStride = FIRST_COLUMN + columns.length;
    return { text, columns, groups: integers.subarray(2), positions: records, realStride, stride: 2 * realStride };
  }

  #addRows(rows: Rows, length: number, groupCount: number): void {
    const { count, skipsMissing } = this.#spec;
    const { positions: records, text, realStride } = this.#kept;
    this.isFull ||= 4 * groupCount * count + 8 * realStride * this.size + this.#textEnd > MAX_BYTES;
    if (this.isFull || length === 0) return;
    const needed = realStride * Math.min(this.size + length, groupCount * count);
    if (needed > records.length) this.#kept = this.#viewsOf(withCapacity(records, needed), text);
    this.#heaps = withCapacity(this.#heaps, groupCount * (count + 1));
    const heaps = this.#heaps;
    const kept = this.#kept;
    // In sorted input every row would displace the one before, unless the rows are taken from the better end.
    const step = this.#compare(rows, 0, rows, length - 1) > 0 ? -1 : 1;
    for (let row = step > 0 ? 0 : length - 1; row >= 0 && row < length; row += step) {
      if (row % ROWS_AHEAD === 0 && this.size > CACHED_ROWS)
        this.#prefetch(rows, row + Math.min(step, 0) * ROWS_AHEAD, length);
      if (skipsMissing && this.#lacksValue(rows, row)) continue;
      const heap = (rows.groups[row * rows.stride] as number) * (count + 1);
      if ((heaps[heap] as number) < count) {
        // A reused buffer holds old spans.
        for (let at = 0; at < realStride; at++) kept.positions[this.size * realStride + at] = 0;
        this.#copy(rows, row, this.size++);
        this.#siftUp(heap, ++(heaps[heap] as number), this.size - 1);
      } else if (this.#compare(rows, row, kept, heaps[heap + 1] as number) < 0) {
        this.#copy(rows, row, heaps[heap + 1] as number);
        if (count > 1) this.#siftDown(heap);
      }
    }
  }

  /** Reads what the next rows will be compared with. In a loop without branches, the CPU overlaps the cache misses. */
  #prefetch({ groups, stride }: Rows, first: number, length: number): void {
    const [heaps, kept, places] = [this.#heaps, this.#kept, this.#spec.count + 1];
    const { starts } = kept.columns[0] as BlockColumn;
    const isText = this.#isText[0] && this.#textEnd > 0;
    const last = this.#textEnd - 1;
    let any = 0;
    for (let row = Math.max(first, 0), end = Math.min(first + ROWS_AHEAD, length); row < end; row++) {
      const start = starts[(heaps[(groups[row * stride] as number) * places + 1] as number) * kept.stride] as number;
      any |= isText ? kept.text.getUint8(Math.max(0, Math.min(start, last))) : start;
    }
    this.prefetched = any;
  }

  #lacksValue({ columns, stride, realStride }: Rows, row: number): boolean {
    for (let slot = 0; slot < columns.length; slot++) {
      const { starts, numbers } = columns[slot] as BlockColumn;
      if (this.#isText[slot] ? starts[row * stride] === Start.Missing : Number.isNaN(numbers[row * realStride]))
        return true;
    }
    return false;
  }

  /** Returns a negative number if the first row comes before the other. */
  #compare(rows: Rows, row: number, others: Rows, other: number): number {
    const { descending, lastWins } = this.#spec;
    for (let slot = 0; slot < descending.length; slot++) {
      const a = rows.columns[slot] as BlockColumn;
      const b = others.columns[slot] as BlockColumn;
      let order = 0;
      if (this.#isText[slot]) {
        const from = a.starts[row * rows.stride] as number;
        const otherFrom = b.starts[other * others.stride] as number;
        const to = a.ends[row * rows.stride] as number;
        if (from !== Start.Missing && otherFrom !== Start.Missing)
          order = compareBytes(rows.text, from, to, others.text, otherFrom, b.ends[other * others.stride] as number);
        else if (from !== otherFrom) return from === Start.Missing ? 1 : -1;
      } else {
        const value = a.numbers[row * rows.realStride] as number;
        const otherValue = b.numbers[other * others.realStride] as number;
        if (value < otherValue) order = -1;
        else if (value > otherValue) order = 1;
        else if (Number.isNaN(value) !== Number.isNaN(otherValue)) return Number.isNaN(value) ? 1 : -1;
      }
      if (order !== 0) return descending[slot] ? -order : order;
    }
    const isEarlier =
      (rows.positions[row * rows.realStride] as number) < (others.positions[other * others.realStride] as number);
    return isEarlier === lastWins ? 1 : -1;
  }

  #compareKept(row: number, other: number): number {
    return this.#compare(this.#kept, row, this.#kept, other);
  }

  /** The places of a heap count from 1. */
  #siftUp(heap: number, free: number, row: number): void {
    const heaps = this.#heaps;
    let at = free;
    for (; at > 1 && this.#compareKept(row, heaps[heap + (at >> 1)] as number) > 0; at >>= 1)
      heaps[heap + at] = heaps[heap + (at >> 1)] as number;
    heaps[heap + at] = row;
  }

  #siftDown(heap: number): void {
    const heaps = this.#heaps;
    const { count } = this.#spec;
    const row = heaps[heap + 1] as number;
    let at = 1;
    for (let child = 2; child <= count; at = child, child = 2 * at) {
      if (child < count && this.#compareKept(heaps[heap + child + 1] as number, heaps[heap + child] as number) > 0)
        child++;
      if (this.#compareKept(row, heaps[heap + child] as number) > 0) break;
      heaps[heap + at] = heaps[heap + child] as number;
    }
    heaps[heap + at] = row;
  }

  /** A text takes the place of the one that it replaces, if it fits there. */
  #copy(rows: Rows, row: number, target: number): void {
    const kept = this.#kept;
    const from = row * rows.stride;
    const to = target * kept.stride;
    kept.groups[to] = rows.groups[from] as number;
    kept.positions[target * kept.realStride] = rows.positions[row * rows.realStride] as number;
    for (let slot = 0; slot < kept.columns.length; slot++) {
      const source = rows.columns[slot] as BlockColumn;
      const { numbers, starts, ends } = kept.columns[slot] as BlockColumn;
      if (!this.#isText[slot]) numbers[target * kept.realStride] = source.numbers[row * rows.realStride] as number;
      else if (source.starts[from] === Start.Missing) starts[to] = ends[to] = Start.Missing;
      else {
        const length = (source.ends[from] as number) - (source.starts[from] as number);
        if (starts[to] === Start.Missing || length > (ends[to] as number) - (starts[to] as number)) {
          if (this.#textEnd + length > kept.text.byteLength) this.#compactText(length);
          starts[to] = this.#textEnd;
          this.#textEnd += length;
        }
        ends[to] = (starts[to] as number) + length;
        copyBytes(rows.text, source.starts[from] as number, length, kept.text, starts[to] as number);
      }
    }
  }

  /** Moves the texts that are still in use to a buffer with room for as many again. */
  #compactText(more: number): void {
    const kept = this.#kept;
    const [texts, end] = [kept.columns.filter((_, slot) => this.#isText[slot]), this.size * kept.stride];
    let used = more;
    for (const { starts, ends } of texts)
      for (let at = 0; at < end; at += kept.stride) used += (ends[at] as number) - (starts[at] as number);
    const text = viewOf(new Uint8Array(2 * used + this.size + 1024));
    this.#textEnd = 0;
    for (let at = 0; at < end; at += kept.stride) {
      for (const { starts, ends } of texts) {
        if (starts[at] === Start.Missing) continue;
        const length = (ends[at] as number) - (starts[at] as number);
        copyBytes(kept.text, starts[at] as number, length, text, this.#textEnd);
        starts[at] = this.#textEnd;
        this.#textEnd += length;
        ends[at] = this.#textEnd;
      }
    }
    kept.text = text;
  }
}

/** Compares UTF-8 as SQLite does, four bytes at a time. */
function compareBytes(a: DataView, from: number, to: number, b: DataView, otherFrom: number, otherTo: number): number {
  const shared = Math.min(to - from, otherTo - otherFrom);
  let at = 0;
  while (at + 4 <= shared && a.getInt32(from + at, true) === b.getInt32(otherFrom + at, true)) at += 4;
  for (; at < shared; at++) {
    const order = a.getUint8(from + at) - b.getUint8(otherFrom + at);
    if (order !== 0) return order;
  }
  return to - from - (otherTo - otherFrom);
}

/** For a short text, this is quicker than a call of `Buffer.copy`. */
function copyBytes(source: DataView, from: number, length: number, target: DataView, to: number): void {
  let at = 0;
  for (; at + 4 <= length; at += 4) target.setInt32(to + at, source.getInt32(from + at, true), true);
  for (; at < length; at++) target.setUint8(to + at, source.getUint8(from + at));
}
