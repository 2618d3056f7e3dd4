/** Keeps the first rows of each group in an order, as a sort with a limit would. Each group has a heap, with its worst row on top. */

import type { ScalarType } from '../plan/types.js';
import type { StateValue } from './accumulators.js';
import { type Block, type BlockColumn, emptyColumn, holdsNumbers, viewOf, withCapacity } from './block.js';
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

interface Rows {
  view: DataView;
  columns: BlockColumn[];
  groups: Int32Array;
  /** Each row's position in the input, which breaks ties. */
  positions: Float64Array;
}

export interface PackedTopRows {
  readonly kept: Rows;
  readonly size: number;
  /** The number of rows that these were chosen from. */
  readonly seen: number;
  readonly isFull: boolean;
}

const MAX_BYTES = 48_000_000;

export class TopRows {
  /** The number of rows that are kept. */
  size = 0;
  /** Once it is full, it lacks rows and is of no use. */
  isFull = false;
  readonly #spec: TopRowsSpec;
  readonly #types: readonly ScalarType[];
  readonly #isText: readonly boolean[];
  readonly #kept: Rows;
  /** Each group has `count` places here, and `sizes` says how many of them hold a row's index. */
  #heaps = new Int32Array(0);
  #sizes = new Int32Array(0);
  #textEnd = 0;
  #seen = 0;
  #positions = new Float64Array(0);

  /** `types` are those of a block's columns. */
  constructor(spec: TopRowsSpec, types: readonly ScalarType[]) {
    this.#spec = spec;
    this.#types = spec.columns.map((column) => types[column] as ScalarType);
    this.#isText = this.#types.map((type) => !holdsNumbers(type));
    const columns = spec.columns.map(() => emptyColumn(0));
    this.#kept = { view: viewOf(new Uint8Array()), columns, groups: new Int32Array(0), positions: new Float64Array(0) };
  }

  /** `groups` has each row's group, which is below `groupCount`. */
  add(block: Block, groups: Int32Array, groupCount: number): void {
    this.#positions = withCapacity(this.#positions, block.rows);
    const positions = this.#positions;
    for (let row = 0; row < block.rows; row++) positions[row] = this.#seen + row;
    const columns = this.#spec.columns.map((column) => {
      const { numbers, starts, ends } = block.columns[column] as BlockColumn;
      return { numbers, starts, ends };
    });
    this.#addRows({ view: block.view, columns, groups, positions }, block.rows, groupCount);
    this.#seen += block.rows;
  }

  /** The other's rows come after all that were added so far. `own` has this one's number for each of its groups. */
  merge({ kept, size, seen, isFull }: PackedTopRows, own: Int32Array, groupCount: number): void {
    const [groups, positions] = [new Int32Array(size), new Float64Array(size)];
    for (let row = 0; row < size; row++) {
      groups[row] = own[kept.groups[row] as number] as number;
      positions[row] = this.#seen + (kept.positions[row] as number);
    }
    this.isFull ||= isFull;
    this.#addRows({ view: kept.view, columns: kept.columns, groups, positions }, size, groupCount);
    this.#seen += seen;
  }

  finish(): PackedTopRows {
    return { kept: this.#kept, size: this.size, seen: this.#seen, isFull: this.isFull };
  }

  /** Returns the index of a group's last row, or -1 if it has none. */
  lastOf(group: number): number {
    return this.#sizes[group] ? (this.#heaps[group * this.#spec.count] as number) : -1;
  }

  /** Numbers the rows from 0 in their order, whatever their groups. */
  ranks(): Int32Array {
    const inOrder = Array.from({ length: this.size }, (_, row) => row).sort((a, b) => this.#compare(this.#kept, a, b));
    const ranks = new Int32Array(this.size);
    for (let rank = 0; rank < this.size; rank++) ranks[inOrder[rank] as number] = rank;
    return ranks;
  }

  positionOf(row: number): number {
    return this.#kept.positions[row] as number;
  }

  /** Returns a function that gives a row's value in one of the spec's columns. */
  readerOf(slot: number): (row: number) => StateValue {
    const { view, columns } = this.#kept;
    const [{ numbers, starts, ends }, type] = [columns[slot] as BlockColumn, this.#types[slot]];
    const bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
    if (!this.#isText[slot])
      return (row) => {
        const number = numbers[row] as number;
        return Number.isNaN(number) ? null : type === 'real' ? number + 0 : BigInt(number);
      };
    return (row) => {
      if (starts[row] === Start.Missing) return null;
      const text = bytes.toString('utf8', starts[row], ends[row]);
      return type === 'bigint' ? BigInt(text) : text;
    };
  }

  #addRows(rows: Rows, length: number, groupCount: number): void {
    const { count, skipsMissing } = this.#spec;
    const rowBytes = 12 + 8 * this.#types.length;
    this.isFull ||= 4 * groupCount * count + rowBytes * this.size + this.#textEnd > MAX_BYTES;
    if (this.isFull || length === 0) return;
    this.#reserve(groupCount, Math.min(this.size + length, groupCount * count));
    const [heaps, sizes] = [this.#heaps, this.#sizes];
    // In sorted input every row would displace the one before, unless the rows are taken from the better end.
    const step = this.#compare(rows, 0, length - 1, rows) > 0 ? -1 : 1;
    for (let row = step > 0 ? 0 : length - 1; row >= 0 && row < length; row += step) {
      if (skipsMissing && this.#lacksValue(rows, row)) continue;
      const group = rows.groups[row] as number;
      const top = group * count;
      if ((sizes[group] as number) < count) {
        this.#copy(rows, row, this.size++);
        this.#siftUp(top, (sizes[group] as number)++, this.size - 1);
      } else if (this.#compare(rows, row, heaps[top] as number) < 0) {
        this.#copy(rows, row, heaps[top] as number);
        if (count > 1) this.#siftDown(top);
      }
    }
  }

  #lacksValue({ columns }: Rows, row: number): boolean {
    for (let slot = 0; slot < columns.length; slot++) {
      const column = columns[slot] as BlockColumn;
      if (this.#isText[slot] ? column.starts[row] === Start.Missing : Number.isNaN(column.numbers[row])) return true;
    }
    return false;
  }

  /** Returns a negative number if `row` of `rows` comes before `other` of `others`. */
  #compare(rows: Rows, row: number, other: number, others = this.#kept): number {
    const { descending, lastWins } = this.#spec;
    for (let slot = 0; slot < descending.length; slot++) {
      const a = rows.columns[slot] as BlockColumn;
      const b = others.columns[slot] as BlockColumn;
      let order = 0;
      if (this.#isText[slot]) {
        const from = a.starts[row] as number;
        const otherFrom = b.starts[other] as number;
        if (from !== Start.Missing && otherFrom !== Start.Missing)
          order = compareBytes(rows.view, from, a.ends[row] as number, others.view, otherFrom, b.ends[other] as number);
        else if (from !== otherFrom) return from === Start.Missing ? 1 : -1;
      } else {
        const value = a.numbers[row] as number;
        const otherValue = b.numbers[other] as number;
        if (value < otherValue) order = -1;
        else if (value > otherValue) order = 1;
        else if (Number.isNaN(value) !== Number.isNaN(otherValue)) return Number.isNaN(value) ? 1 : -1;
      }
      if (order !== 0) return descending[slot] ? -order : order;
    }
    return (rows.positions[row] as number) < (others.positions[other] as number) === lastWins ? 1 : -1;
  }

  #siftUp(top: number, free: number, row: number): void {
    const heaps = this.#heaps;
    let at = free;
    for (; at > 0 && this.#compare(this.#kept, row, heaps[top + ((at - 1) >> 1)] as number) > 0; at = (at - 1) >> 1)
      heaps[top + at] = heaps[top + ((at - 1) >> 1)] as number;
    heaps[top + at] = row;
  }

  #siftDown(top: number): void {
    const [heaps, kept, { count }] = [this.#heaps, this.#kept, this.#spec];
    const row = heaps[top] as number;
    let at = 0;
    for (let child = 1; child < count; at = child, child = 2 * at + 1) {
      if (child + 1 < count && this.#compare(kept, heaps[top + child + 1] as number, heaps[top + child] as number) > 0)
        child++;
      if (this.#compare(kept, row, heaps[top + child] as number) > 0) break;
      heaps[top + at] = heaps[top + child] as number;
    }
    heaps[top + at] = row;
  }

  /** A text takes the place of the one that it replaces, if it fits there. */
  #copy(rows: Rows, row: number, to: number): void {
    const kept = this.#kept;
    kept.groups[to] = rows.groups[row] as number;
    kept.positions[to] = rows.positions[row] as number;
    for (let slot = 0; slot < kept.columns.length; slot++) {
      const source = rows.columns[slot] as BlockColumn;
      const { numbers, starts, ends } = kept.columns[slot] as BlockColumn;
      if (!this.#isText[slot]) numbers[to] = source.numbers[row] as number;
      else if (source.starts[row] === Start.Missing) starts[to] = ends[to] = Start.Missing;
      else {
        const from = source.starts[row] as number;
        const length = (source.ends[row] as number) - from;
        if (starts[to] === Start.Missing || length > (ends[to] as number) - (starts[to] as number)) {
          if (this.#textEnd + length > kept.view.byteLength) this.#compactText(length);
          starts[to] = this.#textEnd;
          this.#textEnd += length;
        }
        ends[to] = (starts[to] as number) + length;
        copyBytes(rows.view, from, length, kept.view, starts[to] as number);
      }
    }
  }

  /** Moves the texts that are still in use to a buffer with room for as many again. */
  #compactText(more: number): void {
    const kept = this.#kept;
    const texts = kept.columns.filter((_, slot) => this.#isText[slot]);
    let used = more;
    for (const { starts, ends } of texts)
      for (let row = 0; row < this.size; row++) used += (ends[row] as number) - (starts[row] as number);
    const view = viewOf(new Uint8Array(2 * used + this.size + 1024));
    this.#textEnd = 0;
    for (const { starts, ends } of texts) {
      for (let row = 0; row < this.size; row++) {
        if (starts[row] === Start.Missing) continue;
        const length = (ends[row] as number) - (starts[row] as number);
        copyBytes(kept.view, starts[row] as number, length, view, this.#textEnd);
        starts[row] = this.#textEnd;
        ends[row] = this.#textEnd += length;
      }
    }
    kept.view = view;
  }

  #reserve(groupCount: number, rows: number): void {
    const kept = this.#kept;
    this.#heaps = withCapacity(this.#heaps, groupCount * this.#spec.count);
    this.#sizes = withCapacity(this.#sizes, groupCount);
    if (rows <= kept.groups.length) return;
    kept.groups = withCapacity(kept.groups, rows);
    kept.positions = withCapacity(kept.positions, rows);
    kept.columns = kept.columns.map(({ numbers, starts, ends }, slot) =>
      this.#isText[slot]
        ? { numbers, starts: withCapacity(starts, rows), ends: withCapacity(ends, rows) }
        : { numbers: withCapacity(numbers, rows), starts, ends },
    );
  }
}

/** Compares UTF-8 as SQLite does, four bytes at a time. */
function compareBytes(a: DataView, from: number, to: number, b: DataView, otherFrom: number, otherTo: number): number {
  const shared = Math.min(to - from, otherTo - otherFrom);
  let at = 0;
  for (; at + 4 <= shared; at += 4) {
    const word = a.getUint32(from + at);
    const otherWord = b.getUint32(otherFrom + at);
    if (word !== otherWord) return word < otherWord ? -1 : 1;
  }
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
