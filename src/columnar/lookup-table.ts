/** The build side of a hash join. It lives in shared memory, so all the threads of a scan probe one copy. */

import type { Scalar, ScalarType } from '../plan/types.js';
import { type BlockColumn, holdsNumbers, withCapacity } from './block.js';
import { Start } from './layouts.js';

/** This is plain data. It has buffers and no typed arrays, because a scan compares its requests as JSON. */
export interface LookupTable {
  /** Tells tables apart where their buffers are not compared. */
  readonly id: number;
  /** The types of its columns, of which the first are the keys. */
  readonly types: readonly ScalarType[];
  /** A column has numbers, or else the indexes of texts. */
  readonly columns: readonly SharedArrayBuffer[];
  /** The texts one after another, and the offset of each. */
  readonly texts: SharedArrayBuffer;
  readonly offsets: SharedArrayBuffer;
  /** The first row of each hash bucket. For each row, the next with another key, and the next with the same key. */
  readonly heads: SharedArrayBuffer;
  readonly nextKey: SharedArrayBuffer;
  readonly nextMatch: SharedArrayBuffer;
  /** Present where the keys are integers that lie close together. A key's distance from this least one is then its bucket. */
  readonly least: number | undefined;
  /** Whether no key occurs twice. */
  readonly isUnique: boolean;
}

export const NO_ROW = -1;
/** Multiplying by 2^32 over the golden ratio spreads consecutive integers evenly. */
const GOLDEN = 0x9e3779b1 | 0;
/** A column with more texts than this seldom repeats one. */
const MAX_SHARED_TEXTS = 10_000;

let tables = 0;

function shared({ buffer, byteOffset, byteLength }: ArrayBufferView): SharedArrayBuffer {
  const copy = new SharedArrayBuffer(byteLength);
  new Uint8Array(copy).set(new Uint8Array(buffer, byteOffset, byteLength));
  return copy;
}

function denseRangeOf(keys: Float64Array): { least: number; size: number } | undefined {
  let [least, greatest] = [Infinity, -Infinity];
  for (let row = 0; row < keys.length; row++) {
    const key = keys[row] as number;
    if (!Number.isSafeInteger(key)) return undefined;
    least = Math.min(least, key);
    greatest = Math.max(greatest, key);
  }
  const size = greatest - least + 1;
  return size > 0 && size <= 4 * keys.length ? { least, size } : undefined;
}

export class LookupBuilder {
  #rows = 0;
  readonly #types: readonly ScalarType[];
  readonly #keys: number;
  readonly #columns: (Float64Array | Int32Array)[];
  readonly #indexes: Map<string, number>[];
  #texts = Buffer.alloc(0);
  #offsets = new Int32Array(1);
  #textCount = 0;

  /** The first `keys` columns are the keys. */
  constructor(types: readonly ScalarType[], keys: number) {
    this.#types = types;
    this.#keys = keys;
    this.#columns = types.map((type) => (holdsNumbers(type) ? new Float64Array(0) : new Int32Array(0)));
    this.#indexes = types.map(() => new Map());
  }

  /** The memory that the table will take, roughly. */
  get bytes(): number {
    const perRow = this.#columns.reduce((sum, column) => sum + column.BYTES_PER_ELEMENT, 16);
    return this.#rows * perRow + 4 * this.#textCount + (this.#offsets[this.#textCount] as number);
  }

  add(row: readonly Scalar[]): void {
    const at = this.#rows++;
    for (let place = 0; place < this.#columns.length; place++) {
      const column = withCapacity(this.#columns[place] as Float64Array | Int32Array, at + 1);
      const value = row[place] ?? null;
      this.#columns[place] = column;
      if (column instanceof Float64Array) column[at] = value === null ? Number.NaN : Number(value);
      else column[at] = value === null ? Start.Missing : this.#indexOf(String(value), place);
    }
  }

  finish(): LookupTable {
    const rows = this.#rows;
    const links = (count: number): SharedArrayBuffer =>
      new Int32Array(new SharedArrayBuffer(4 * count)).fill(NO_ROW).buffer;
    const [first] = this.#columns;
    const range = this.#keys === 1 && first instanceof Float64Array ? denseRangeOf(first.subarray(0, rows)) : undefined;
    // Each collision is a mispredicted branch, so a small table is kept sparse.
    const buckets = 2 ** Math.ceil(Math.log2(Math.max(16, Math.min(16 * rows, 2 ** 15), 1.5 * rows)));
    const table = {
      least: range?.least,
      id: ++tables,
      types: this.#types,
      columns: this.#columns.map((column) => shared(column.subarray(0, rows))),
      texts: shared(this.#texts.subarray(0, this.#offsets[this.#textCount])),
      offsets: shared(this.#offsets.subarray(0, this.#textCount + 1)),
      // The last bucket stays empty, for the keys outside the range.
      heads: links(range ? range.size + 1 : buckets),
      nextKey: links(rows),
      nextMatch: links(rows),
      isUnique: true,
    };
    return { ...table, isUnique: new Lookup(table).link(this.#keys, rows) };
  }

  #indexOf(text: string, place: number): number {
    const indexes = this.#indexes[place] as Map<string, number>;
    const isShared = indexes.size < MAX_SHARED_TEXTS;
    const known = isShared ? indexes.get(text) : undefined;
    if (known !== undefined) return known;
    const start = this.#offsets[this.#textCount] as number;
    // A UTF-16 unit takes at most three bytes.
    if (start + 3 * text.length > this.#texts.length)
      this.#texts = Buffer.concat([this.#texts], 2 * (start + 3 * text.length));
    this.#offsets = withCapacity(this.#offsets, this.#textCount + 2);
    this.#offsets[this.#textCount + 1] = start + this.#texts.write(text, start);
    if (isShared) indexes.set(text, this.#textCount);
    return this.#textCount++;
  }
}

/** One thread's view of a table. Each loop takes one column of a whole block, so that its cache misses overlap. */
export class Lookup {
  readonly nextMatch: Int32Array;
  readonly #columns: readonly (Float64Array | Int32Array)[];
  readonly texts: Uint8Array;
  readonly #offsets: Int32Array;
  readonly #heads: Int32Array;
  readonly #nextKey: Int32Array;
  readonly #least: number | undefined;
  #found = new Int32Array(0);

  constructor({ types, columns, texts, offsets, heads, nextKey, nextMatch, least }: LookupTable) {
    this.#least = least;
    this.#columns = columns.map((buffer, place) =>
      holdsNumbers(types[place] as ScalarType) ? new Float64Array(buffer) : new Int32Array(buffer),
    );
    this.texts = new Uint8Array(texts);
    this.#offsets = new Int32Array(offsets);
    this.#heads = new Int32Array(heads);
    this.#nextKey = new Int32Array(nextKey);
    this.nextMatch = new Int32Array(nextMatch);
  }

  /** Returns each row's first match, in an array that is valid until the next call. A missing key equals a missing key. */
  find({ bytes, rows }: { bytes: Uint8Array; rows: number }, keys: readonly BlockColumn[]): Int32Array {
    const found = this.#bucketsOf(bytes, rows, keys);
    takeIntegers(rows, found, this.#heads, found);
    if (this.#least !== undefined) return found;
    // A candidate that one column rejects gives way to the next, which the other columns must then see too.
    for (let place = 0, agreeing = 0; agreeing < keys.length; place = (place + 1) % keys.length) {
      const [own, key] = [this.#columns[place], keys[place] as BlockColumn];
      const hasMoved =
        own instanceof Float64Array
          ? skipOtherNumbers(rows, found, key.numbers, own, this.#nextKey)
          : this.#skipOtherTexts(rows, found, bytes, key, own as Int32Array);
      agreeing = hasMoved ? 1 : agreeing + 1;
    }
    return found;
  }

  /**
   * Puts a column's values for these matches in `out`. A text is given by its place among `texts`, as if those began at
   * `start`. Returns the total length of the rows' texts.
   */
  gather(place: number, rows: number, matches: Int32Array, { numbers, starts, ends }: BlockColumn, start = 0): number {
    const [own, offsets] = [this.#columns[place], this.#offsets];
    if (!(own instanceof Int32Array)) {
      takeNumbers(rows, matches, own as Float64Array, numbers);
      return 0;
    }
    for (let row = 0; row < rows; row++) {
      const match = matches[row] as number;
      starts[row] = match === NO_ROW ? Start.Missing : (own[match] as number);
    }
    let length = 0;
    for (let row = 0; row < rows; row++) {
      const index = starts[row] as number;
      if (index === Start.Missing) continue;
      const from = offsets[index] as number;
      const to = offsets[index + 1] as number;
      starts[row] = start + from;
      ends[row] = start + to;
      length += to - from;
    }
    return length;
  }

  /** Fills in the links of a new table, and returns whether its keys are unique. Going backwards leaves matches in their order. */
  link(keyCount: number, rows: number): boolean {
    const every = new Int32Array(rows).map((_, row) => row);
    const keys = this.#columns.slice(0, keyCount).map((own, place): BlockColumn => {
      const spans = (): Int32Array => new Int32Array(own instanceof Int32Array ? rows : 0);
      const key = { numbers: own instanceof Float64Array ? own : new Float64Array(0), starts: spans(), ends: spans() };
      if (own instanceof Int32Array) this.gather(place, rows, every, key);
      return key;
    });
    const [buckets, heads, nextKey] = [this.#bucketsOf(this.texts, rows, keys), this.#heads, this.#nextKey];
    const isSame = (a: number, b: number): boolean =>
      keys.every(({ numbers, starts, ends }, place) => {
        const own = this.#columns[place] as Int32Array;
        return numbers.length > 0
          ? isSameNumber(numbers[a] as number, numbers[b] as number)
          : this.#isText(own[b] as number, this.texts, starts[a] as number, ends[a] as number);
      });
    let isUnique = true;
    for (let row = rows - 1; row >= 0; row--) {
      const bucket = buckets[row] as number;
      let before = NO_ROW;
      let same = heads[bucket] as number;
      for (; same !== NO_ROW && !isSame(row, same); same = nextKey[same] as number) before = same;
      if (before === NO_ROW) heads[bucket] = row;
      else nextKey[before] = row;
      if (same === NO_ROW) continue;
      nextKey[row] = nextKey[same] as number;
      this.nextMatch[row] = same;
      isUnique = false;
    }
    return isUnique;
  }

  #bucketsOf(bytes: Uint8Array, rows: number, keys: readonly BlockColumn[]): Int32Array {
    this.#found = withCapacity(this.#found, rows).fill(0, 0, rows);
    const hashes = this.#found;
    if (this.#least !== undefined)
      return distancesFrom(this.#least, this.#heads.length - 1, rows, (keys[0] as BlockColumn).numbers, hashes);
    for (let place = 0; place < keys.length; place++) {
      const key = keys[place] as BlockColumn;
      if (this.#columns[place] instanceof Float64Array) hashNumbers(rows, hashes, key.numbers);
      else hashTexts(rows, hashes, bytes, key);
    }
    const shift = Math.clz32(this.#heads.length) + 1;
    for (let row = 0; row < rows; row++) hashes[row] = (hashes[row] as number) >>> shift;
    return hashes;
  }

  #skipOtherTexts(
    rows: number,
    found: Int32Array,
    bytes: Uint8Array,
    { starts, ends }: BlockColumn,
    own: Int32Array,
  ): boolean {
    let hasMoved = false;
    for (let row = 0; row < rows; row++) {
      let match = found[row] as number;
      while (
        match !== NO_ROW &&
        !this.#isText(own[match] as number, bytes, starts[row] as number, ends[row] as number)
      ) {
        match = this.#nextKey[match] as number;
        hasMoved = true;
      }
      found[row] = match;
    }
    return hasMoved;
  }

  #isText(index: number, bytes: Uint8Array, from: number, to: number): boolean {
    if (index === Start.Missing || from === Start.Missing) return index === from;
    const texts = this.texts;
    const start = this.#offsets[index] as number;
    if ((this.#offsets[index + 1] as number) - start !== to - from) return false;
    for (let at = 0; at < to - from; at++) if (texts[start + at] !== bytes[from + at]) return false;
    return true;
  }
}

function isSameNumber(a: number, b: number): boolean {
  return a === b || (Number.isNaN(a) && Number.isNaN(b));
}

/** Gives `size` for a key that is not one of the `size` integers from `least` on. */
function distancesFrom(least: number, size: number, rows: number, keys: Float64Array, out: Int32Array): Int32Array {
  for (let row = 0; row < rows; row++) {
    const key = keys[row] as number;
    const distance = (key - least) | 0;
    out[row] = distance >= 0 && distance < size && least + distance === key ? distance : size;
  }
  return out;
}

function hashNumbers(rows: number, hashes: Int32Array, numbers: Float64Array): void {
  for (let row = 0; row < rows; row++) {
    const value = numbers[row] as number;
    const low = value | 0;
    const rest = low === value ? 0 : Math.imul((value / 2 ** 32) ^ ((value - Math.floor(value)) * 2 ** 31), GOLDEN);
    hashes[row] = Math.imul(((hashes[row] as number) + low + rest) | 0, GOLDEN);
  }
}

function hashTexts(rows: number, hashes: Int32Array, bytes: Uint8Array, { starts, ends }: BlockColumn): void {
  for (let row = 0; row < rows; row++) {
    let hash = hashes[row] as number;
    const from = starts[row] as number;
    const to = from === Start.Missing ? from : (ends[row] as number);
    for (let at = from; at < to; at++) hash = Math.imul(hash ^ (bytes[at] as number), GOLDEN);
    hashes[row] = hash;
  }
}

function skipOtherNumbers(
  rows: number,
  found: Int32Array,
  keys: Float64Array,
  own: Float64Array,
  next: Int32Array,
): boolean {
  let hasMoved = false;
  for (let row = 0; row < rows; row++) {
    let match = found[row] as number;
    while (match !== NO_ROW && !isSameNumber(own[match] as number, keys[row] as number)) {
      match = next[match] as number;
      hasMoved = true;
    }
    found[row] = match;
  }
  return hasMoved;
}

export function takeIntegers(rows: number, places: Int32Array, from: Int32Array, to: Int32Array): void {
  for (let row = 0; row < rows; row++) to[row] = from[places[row] as number] as number;
}

export function takeNumbers(rows: number, places: Int32Array, from: Float64Array, to: Float64Array): void {
  for (let row = 0; row < rows; row++) {
    const place = places[row] as number;
    to[row] = place === NO_ROW ? Number.NaN : (from[place] as number);
  }
}

/** Copies each row's text to `to`, from `start` on, and points the row at the copy. Returns the end of the copies. */
export function copyTexts(
  rows: number,
  { starts, ends }: BlockColumn,
  from: Uint8Array,
  to: Uint8Array,
  start: number,
): number {
  let end = start;
  for (let row = 0; row < rows; row++) {
    const first = starts[row] as number;
    if (first === Start.Missing) continue;
    const last = ends[row] as number;
    starts[row] = end;
    for (let at = first; at < last; at++) to[end++] = from[at] as number;
    ends[row] = end;
  }
  return end;
}
