/**
 * Passes on some columns' values row by row, for quantiles and distinct counts. Every value travels as a number. A text becomes
 * a negative code from a dictionary. Times are nearly all distinct, so one of the usual form becomes a code made of its digits.
 */

import type { ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, holdsNumbers, withCapacity } from './block.js';
import { CAPITAL_Z } from './characters.js';
import { Kernel } from './kernel.js';
import { KeyTable } from './key-table.js';
import { Start, TimeOffset } from './layouts.js';

export interface PackedValues {
  /** Each row's group. */
  readonly groups: Int32Array;
  /** NaN marks a missing value, and `-1 - n` stands for the dictionary's key with the number `n`. */
  readonly lists: readonly { readonly values: Float64Array; readonly dictionary: Dictionary | undefined }[];
}

type Dictionary = Pick<KeyTable, 'bytes' | 'size'>;

interface List {
  readonly column: number;
  readonly type: ScalarType;
  values: Float64Array;
  dictionary: KeyTable | undefined;
}

export const FIRST_DICTIONARY_BYTES = 2 ** 16;

export class ValueLists {
  rows = 0;
  readonly #types: readonly ScalarType[];
  readonly #lists: readonly List[];
  readonly #givenKernel: Kernel | undefined;
  #kernel: Kernel | undefined;
  #groups: Int32Array;
  #starts = new Int32Array(0);

  /** Overwrites `buffer`, and takes more memory if that is too small. `kernel` is the one that holds the blocks, if any. */
  constructor(columns: readonly number[], types: readonly ScalarType[], buffer: Uint8Array, kernel?: Kernel) {
    const capacity = Math.floor(buffer.length / (8 * columns.length + 4));
    const startOf = (slot: number): number => buffer.byteOffset + 8 * capacity * slot;
    this.#types = types;
    this.#lists = columns.map((column, slot) => ({
      column,
      type: types[column] as ScalarType,
      values: new Float64Array(buffer.buffer, startOf(slot), capacity),
      dictionary: undefined,
    }));
    this.#groups = new Int32Array(buffer.buffer, startOf(columns.length), capacity);
    this.#kernel = this.#givenKernel = kernel;
  }

  add(block: Block, groups: Int32Array): void {
    const [first, end] = [this.rows, this.rows + block.rows];
    this.#groups = withCapacity(this.#groups, end);
    this.#groups.set(groups.subarray(0, block.rows), first);
    for (const list of this.#lists) {
      list.values = withCapacity(list.values, end);
      const [values, column] = [list.values.subarray(first, end), block.columns[list.column] as BlockColumn];
      if (holdsNumbers(list.type)) values.set(column.numbers.subarray(0, block.rows));
      else if (list.type !== 'timestamp') this.#encodeTexts(list, block, values.fill(Number.NaN));
      else {
        this.#starts = withCapacity(this.#starts, block.rows);
        if (encodeTimes(block.bytes, column, values, this.#starts) === 0) continue;
        const columns = block.columns.with(list.column, { ...column, starts: this.#starts });
        this.#encodeTexts(list, { ...block, columns }, values);
      }
    }
    this.rows = end;
  }

  /** Call this once. Nothing can be added afterwards. */
  finish(): PackedValues {
    const lists = this.#lists.map(({ values, dictionary }) => {
      dictionary?.close(new Uint8Array());
      return {
        values: values.subarray(0, this.rows),
        dictionary: dictionary && { bytes: dictionary.bytes, size: dictionary.size },
      };
    });
    if (!this.#givenKernel) this.#kernel?.release();
    return { groups: this.#groups.subarray(0, this.rows), lists };
  }

  #encodeTexts(list: List, block: Block, values: Float64Array): void {
    this.#kernel ??= Kernel.acquire();
    list.dictionary ??= new KeyTable([{ column: list.column }], this.#types, FIRST_DICTIONARY_BYTES, this.#kernel);
    const [numbers, { starts }] = [list.dictionary.numberRows(block), block.columns[list.column] as BlockColumn];
    for (let row = 0; row < values.length; row++)
      if (starts[row] !== Start.Missing) values[row] = -1 - (numbers[row] as number);
  }
}

/**
 * Encodes the times that have a zone and milliseconds, or neither. It writes the starts of the others to `left`, and returns how
 * many those are. Equal times get equal codes, and later ones greater codes.
 */
function encodeTimes(bytes: Uint8Array, { starts, ends }: BlockColumn, values: Float64Array, left: Int32Array): number {
  const pair = (at: number): number => ((bytes[at] as number) & 15) * 10 + ((bytes[at + 1] as number) & 15);
  let others = 0;
  for (let row = 0; row < values.length; row++) {
    const from = starts[row] as number;
    const fraction = from + TimeOffset.Fraction;
    const isZoned = ends[row] === fraction + 5 && bytes[fraction + 4] === CAPITAL_Z;
    if (from === Start.Missing || !(isZoned || ends[row] === fraction)) {
      values[row] = Number.NaN;
      left[row] = from;
      if (from !== Start.Missing) others++;
      continue;
    }
    const day = ((pair(from) * 100 + pair(from + 2)) * 100 + pair(from + 5)) * 100 + pair(from + 8);
    const second =
      (pair(from + TimeOffset.Hour) * 60 + pair(from + TimeOffset.Minute)) * 60 + pair(from + TimeOffset.Second);
    const rest = isZoned ? 1 + pair(fraction + 1) * 10 + ((bytes[fraction + 3] as number) & 15) : 0;
    values[row] = (day * 86_400 + second) * 1001 + rest;
    left[row] = Start.Missing;
  }
  return others;
}
