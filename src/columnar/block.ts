/** Large inputs travel by column in typed arrays, because a JavaScript value per cell would dominate a load. */
import { isAscii } from 'node:buffer';
import type { Scalar, ScalarType } from '../plan/types.js';
import { Start } from './layouts.js';

/** A column uses either `numbers`, or `starts` and `ends`, which are offsets into the block's UTF-8 bytes. */
export interface BlockColumn {
  readonly numbers: Float64Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** A source that stores the column in a dictionary also gives each row's code. */
  coded?: DictionaryCodes | undefined;
}

/** Rows with one code have one value, for as long as `dictionary` is the same object. The code -1 means a missing value. */
export interface DictionaryCodes {
  readonly dictionary: object;
  readonly size: number;
  readonly codes: Int32Array;
}

export interface Block {
  /** @internal An app may lack Node's types. */
  readonly bytes: Buffer;
  readonly view: DataView;
  /** The number of bytes in use. */
  readonly length: number;
  readonly rows: number;
  readonly columns: readonly BlockColumn[];
}

/** Packs any number of blocks into one output. */
export interface Packer<Output> {
  add(block: Block): void;
  readonly isFull: boolean;
  finish(): Output;
}

/** All other types, including `bigint`, are stored as text. */
export function holdsNumbers(type: ScalarType): boolean {
  return type === 'integer' || type === 'real' || type === 'boolean';
}

export function emptyColumn(rows: number): BlockColumn {
  const spans = new Int32Array(2 * rows);
  return { numbers: new Float64Array(rows), starts: spans.subarray(0, rows), ends: spans.subarray(rows) };
}

export function viewOf(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Builds a block from values in row-major order. */
export function blockOf(values: readonly Scalar[], types: readonly ScalarType[]): Block {
  const [width, rows] = [types.length, values.length / types.length];
  const texts: string[] = [];
  let length = 0;
  const columns = types.map((type, position) => {
    const column = emptyColumn(rows);
    for (let row = 0; row < rows; row++) {
      const value = values[row * width + position] ?? null;
      if (holdsNumbers(type)) column.numbers[row] = value === null ? Number.NaN : Number(value);
      else if (value === null) column.starts[row] = Start.Missing;
      else {
        const text = String(value).toWellFormed();
        texts.push(text);
        column.starts[row] = length;
        length += Buffer.byteLength(text);
        column.ends[row] = length;
      }
    }
    return column;
  });
  const bytes = Buffer.allocUnsafe(length);
  bytes.write(texts.join(''));
  return { bytes, view: viewOf(bytes), length, rows, columns };
}

/** Appends the rows of some columns to `values`. */
export function unpack(
  block: Block,
  types: readonly ScalarType[],
  positions: readonly number[],
  values: Scalar[],
): void {
  const { bytes, length, rows } = block;
  const first = values.length;
  // Slicing one string is much quicker than decoding each cell.
  const ascii = isAscii(bytes.subarray(0, length)) ? bytes.toString('latin1', 0, length) : undefined;
  values.length += rows * positions.length;
  for (const [slot, position] of positions.entries()) {
    const { numbers, starts, ends } = block.columns[position] as BlockColumn;
    const type = types[position] as ScalarType;
    const isNumber = holdsNumbers(type);
    for (let row = 0, at = first + slot; row < rows; row++, at += positions.length) {
      const number = numbers[row] as number;
      const from = starts[row] as number;
      if (isNumber ? Number.isNaN(number) : from === Start.Missing) values[at] = null;
      else if (isNumber) values[at] = type === 'boolean' ? number === 1 : number;
      else {
        const text = ascii ? ascii.slice(from, ends[row]) : bytes.toString('utf8', from, ends[row]);
        values[at] = type === 'bigint' ? wholeOf(text) : text;
      }
    }
  }
}

function wholeOf(digits: string): number | bigint {
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
}

/** Returns the array, or a larger copy if it is shorter than `length`. */
export function withCapacity<Numbers extends Int32Array | Float64Array | Uint8Array>(
  array: Numbers,
  length: number,
): Numbers {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => Numbers)(Math.max(length, 2 * array.length));
  larger.set(array);
  return larger;
}
