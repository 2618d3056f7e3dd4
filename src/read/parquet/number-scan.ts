/** Copies a column of numbers that need no conversion into blocks, and samples it for the column statistics. */

import type { BlockColumn } from '../../columnar/block.js';
import type { Kernel } from '../../columnar/kernel.js';
import { numbersAmong } from '../cells/convert.js';
import { fitsScale, widenScale } from '../cells/scale.js';
import type { CellFormat, ColumnSpec, Sample, Scanned } from '../format.js';
import type { CellIndex } from '../scan/tokenizer.js';
import { type Coded, NO_VALUE } from './column-reader.js';
import { halvesOf } from './encodings.js';
import type { ValueType } from './types.js';

export function isPlainNumber(
  type: ValueType | undefined,
  format: CellFormat | undefined,
  nulls: readonly string[],
): boolean {
  if (!format || format.form || numbersAmong(nulls, '.').length > 0 || nulls.some((text) => Number(text))) return false;
  const isWhole = type?.kind === 'integer' && type.scale === 0;
  return format.type === 'real' ? isWhole || type?.kind === 'real' : format.type === 'integer' && isWhole;
}

export class NumberScan {
  readonly column: BlockColumn;
  readonly #spec: ColumnSpec;
  readonly #cells: CellIndex;
  /** The statistics tell numbers apart only by whether they are whole. */
  #first: Omit<Sample, 'frequency'> | undefined;
  #fraction: Omit<Sample, 'frequency'> | undefined;
  #missing = 0;
  #scale = 0;
  #mayHaveMissing = true;

  constructor(kernel: Kernel, spec: ColumnSpec, cells: CellIndex) {
    this.column = kernel.column(cells.capacity);
    this.#spec = spec;
    this.#cells = cells;
  }

  /** Returns the number of rows before the first that does not fit. */
  copy({ values, codes, hasMissing }: Coded, rows: number): number {
    const { numbers } = this.column;
    // A real that is not a number is missing too.
    this.#mayHaveMissing = hasMissing || values instanceof Float64Array;
    if (values instanceof BigInt64Array) return copyIntegers(halvesOf(values), codes, numbers, rows);
    copyReals(values as Float64Array, codes, numbers, rows);
    const maxDecimals = this.#spec.format?.maxDecimals;
    if (maxDecimals === undefined) return rows;
    let row = 0;
    while (row < rows && fitsScale(numbers[row] as number, maxDecimals)) row++;
    return row;
  }

  /** Counts the rows that fit every column. */
  tally(rows: number): void {
    const numbers = this.column.numbers.subarray(0, rows);
    if (this.#mayHaveMissing) this.#missing += countMissing(numbers);
    this.#first ??= this.#find(numbers, (number) => !Number.isNaN(number));
    if (this.#spec.format?.type !== 'real') return;
    this.#scale = scaleOf(numbers, this.#scale);
    if (this.#scale > 0)
      this.#fraction ??= this.#find(numbers, (number) => !Number.isNaN(number) && !Number.isSafeInteger(number));
  }

  finish(): Scanned['columns'][number] {
    const [first, fraction, present] = [this.#first, this.#fraction, this.#cells.line - this.#missing];
    const others = fraction && fraction.line !== first?.line ? [{ ...fraction, frequency: 1 }] : [];
    const samples = first && this.#spec.needsStats ? [{ ...first, frequency: present - others.length }, ...others] : [];
    return { samples, missing: this.#missing, scale: this.#scale };
  }

  #find(numbers: Float64Array, test: (number: number) => boolean): Omit<Sample, 'frequency'> | undefined {
    const row = numbers.findIndex(test);
    return row < 0 ? undefined : { cell: numbers[row] as number, line: this.#cells.line + row };
  }
}

function copyReals(values: Float64Array, codes: Int32Array, numbers: Float64Array, rows: number): void {
  for (let row = 0; row < rows; row++) {
    const code = codes[row] as number;
    numbers[row] = code === NO_VALUE ? Number.NaN : (values[code] as number);
  }
}

/** Stops at an integer that a number would round. */
function copyIntegers(halves: Int32Array, codes: Int32Array, numbers: Float64Array, rows: number): number {
  for (let row = 0; row < rows; row++) {
    const code = codes[row] as number;
    if (code === NO_VALUE) numbers[row] = Number.NaN;
    else {
      const low = halves[2 * code] as number;
      const high = halves[2 * code + 1] as number;
      numbers[row] = high === low >> 31 ? low : high * 2 ** 32 + (low >>> 0);
      if (high !== low >> 31 && !Number.isSafeInteger(numbers[row])) return row;
    }
  }
  return rows;
}

function countMissing(numbers: Float64Array): number {
  let missing = 0;
  for (let row = 0; row < numbers.length; row++) if (Number.isNaN(numbers[row])) missing++;
  return missing;
}

function scaleOf(numbers: Float64Array, least: number): number {
  let scale = least;
  for (let row = 0; row < numbers.length && scale < Infinity; row++) scale = widenScale(scale, numbers[row] as number);
  return scale;
}
