/**
 * The scan's second stage converts a column's cells. The kernel sorts them into classes. The first cell of each class
 * is converted here, and is reported with the class's frequency for the column statistics.
 */

import { type BlockColumn, holdsNumbers } from '../../columnar/block.js';
import { COMMA, POINT } from '../../columnar/characters.js';
import { type Kernel, SEED } from '../../columnar/kernel.js';
import { ClassBy, Outcome, Start } from '../../columnar/layouts.js';
import { formatDate, type Moment } from '../../common/time.js';
import { EPOCHS, isEpoch } from '../../plan/types.js';
import { type Converter, converterFor, numbersAmong } from '../cells/convert.js';
import { parseDate } from '../cells/dates.js';
import { fitsScale, widenScale } from '../cells/scale.js';
import type { Cell, ColumnSpec, Sample, Scanned, ScanSpec } from '../format.js';
import { DECIMAL_MARKS, type DecimalMark } from '../options.js';
import { parsePattern } from './patterns.js';
import { type CellIndex, LONGEST_VALUE } from './tokenizer.js';

/** The fields mirror the kernel's `CellClass`. */
interface Conversion {
  readonly outcome: Outcome;
  readonly number?: number;
  readonly text?: string;
  readonly shift?: number;
}

interface CellClass {
  /** A cell that the option `nulls` names is null. */
  readonly cell: Cell;
  readonly line: number;
  readonly isMissing: boolean;
  readonly address: number;
}

export function scansOf(kernel: Kernel, { columns, nulls, spec }: ScanSpec, cells: CellIndex): ColumnScan[] {
  const lengths = new Int32Array(256);
  for (const bytes of nulls.map((text) => Buffer.from(text))) (lengths[bytes[0] ?? 0] as number) |= 1 << bytes.length;
  // The kernel asks the host about each cell with one of these values, so extra values do no harm.
  const numbers = Float64Array.from(
    [...nulls.map((text) => text.replace(',', '.')), ...DECIMAL_MARKS.flatMap((mark) => numbersAmong(nulls, mark))],
    Number,
  ).filter((number) => !Number.isNaN(number));
  kernel.exports.startColumns(cells.bytes.length, kernel.copy(lengths), kernel.copy(numbers), numbers.length);
  const scans = columns.map((column, id) => new ColumnScan(kernel, id, column, nulls, spec !== undefined, cells));
  kernel.host.classify = (id, row, classBy) => (scans[id] as ColumnScan).classify(row, classBy);
  kernel.host.nearestReal = (from, to) => Number(cells.bytes.toString('latin1', from, to));
  return scans;
}

class ColumnScan {
  readonly column: BlockColumn;
  readonly #kernel: Kernel;
  readonly #spec: ColumnSpec;
  readonly #nulls: readonly string[];
  readonly #cells: CellIndex;
  readonly #natives: Uint8Array;
  readonly #converts: boolean;
  readonly #convert: Converter;
  /** This is set for epoch times, which are read as numbers with a decimal point and then rewritten. */
  readonly #perSecond: number | undefined;
  readonly #mark: DecimalMark;
  readonly #classes: CellClass[] = [];
  readonly #address: number;
  #scale = 0;

  /** If `converts` is false, every cell fits. */
  constructor(
    kernel: Kernel,
    id: number,
    spec: ColumnSpec,
    nulls: readonly string[],
    converts: boolean,
    cells: CellIndex,
  ) {
    const { position, format } = spec;
    const slots = [position * cells.capacity, (position + 1) * cells.capacity] as const;
    // In a second pass, the table has columns that the file has yet to show.
    const isInFile = position >= 0 && position < cells.width;
    const own = kernel.column(cells.capacity);
    if (!isInFile) own.starts.fill(Start.Missing);
    this.column = isInFile
      ? { ...own, starts: cells.starts.subarray(...slots), ends: cells.ends.subarray(...slots) }
      : own;
    this.#natives = isInFile ? cells.natives.subarray(...slots) : kernel.zeros(cells.capacity);
    this.#kernel = kernel;
    this.#spec = spec;
    this.#nulls = nulls;
    this.#cells = cells;
    this.#converts = converts;
    this.#convert = converts && format ? converterFor(format, nulls) : () => null;
    this.#perSecond = format?.form && isEpoch(format.form) ? EPOCHS[format.form] : undefined;
    this.#mark = this.#perSecond ? '.' : (format?.mark ?? '.');
    const { starts, ends, numbers } = this.column;
    const arrays = [starts, ends, this.#natives, numbers].map(({ byteOffset }) => byteOffset);
    const known = [Outcome.Missing, Outcome.Kept].map((outcome) => this.#addClass(null, 0, { outcome }));
    this.#address = kernel.exports.newColumn(id, ...arrays, cells.capacity, ...known, SEED);
  }

  get classes(): number {
    return this.#classes.length;
  }

  /** Returns the number of rows before the first type violation. */
  read(rows: number): number {
    const converted = this.#readCells(rows);
    const maxDecimals = this.#spec.format?.maxDecimals;
    if (maxDecimals === undefined || !this.#converts) return converted;
    // The numbers of one class differ in their decimals, so each is checked.
    let row = 0;
    while (row < converted && fitsScale(this.column.numbers[row] as number, maxDecimals)) row++;
    return row;
  }

  #readCells(rows: number): number {
    const { readCells, readPatterns, readNumbers, readTexts, readTimes, writeEpochs } = this.#kernel.exports;
    const { format, needsStats } = this.#spec;
    const type = format?.form ? undefined : format?.type;
    if (this.#perSecond) return writeEpochs(this.#address, readNumbers(this.#address, rows, POINT, 1), this.#perSecond);
    if (type === 'timestamp') return readTimes(this.#address, rows);
    if (type === 'text' && !needsStats) return readTexts(this.#address, rows);
    if (type === 'bigint') return readPatterns(this.#address, rows);
    if (type !== 'text' && type !== 'integer' && type !== 'real') return readCells(this.#address, rows);
    return readNumbers(this.#address, rows, this.#mark === ',' ? COMMA : POINT, Number(type !== 'text'));
  }

  /** Counts the rows that fit every column. */
  tally(rows: number): void {
    this.#kernel.exports.tally(this.#address, rows);
    if (this.#spec.format?.type !== 'real') return;
    const { numbers } = this.column;
    let scale = this.#scale;
    for (let row = 0; row < rows; row++) scale = widenScale(scale, numbers[row] as number);
    this.#scale = scale;
  }

  finish(): Scanned['columns'][number] {
    const samples: Sample[] = [];
    let missing = 0;
    for (const { cell, line, isMissing, address } of this.#classes) {
      const frequency = this.#kernel.exports.frequencyOf(address);
      if (isMissing) missing += frequency;
      if (frequency > 0 && cell !== null && this.#spec.needsStats) samples.push({ cell, line, frequency });
    }
    return { samples, missing, scale: this.#scale };
  }

  classify(row: number, classBy: number): number {
    const written = this.#cells.textAt(this.column.starts[row] as number, this.column.ends[row] as number);
    const own = this.#natives[row] === 1 ? nativeOf(written) : written;
    const cell = this.#nulls.includes(String(own)) ? null : own;
    const conversion = this.#conversionOf(cell, written, classBy);
    const line = this.#cells.line + (this.#cells.lines[row] as number);
    return this.#addClass(
      cell,
      line,
      classBy === ClassBy.Pattern ? this.#forPattern(conversion, cell, written) : conversion,
    );
  }

  #forPattern({ outcome, number }: Conversion, cell: Cell, written: string): Conversion {
    const mark = typeof cell === 'string' ? this.#mark : '.';
    // A number that means missing says nothing about the others of its pattern.
    const parsed = cell !== null && (outcome === Outcome.Kept || !this.#converts) && parsePattern(written, mark);
    return parsed ? { outcome, number: number ?? parsed.number, shift: parsed.power } : { outcome: Outcome.Violation };
  }

  #conversionOf(cell: Cell, written: string, classBy: number): Conversion {
    const { type = 'text', order = 'dmy' } = this.#spec.format ?? {};
    const value = cell === null ? null : this.#convert(cell);
    if (value == null) return { outcome: value === null ? Outcome.Missing : Outcome.Violation };
    if (classBy >= 0) return conversionOfDay(parseDate(written, order), classBy);
    if (this.#perSecond) return { outcome: Outcome.Kept, number: Number(cell) };
    if (holdsNumbers(type)) return { outcome: Outcome.Kept, number: Number(value) };
    const text = String(value);
    if (text === written) return { outcome: Outcome.Kept };
    return { outcome: Buffer.byteLength(text) > LONGEST_VALUE ? Outcome.Violation : Outcome.Rewritten, text };
  }

  #addClass(cell: Cell, line: number, { outcome, number = Number.NaN, text, shift = 0 }: Conversion): number {
    const bytes = text === undefined ? undefined : Buffer.from(text);
    const kernel = this.#kernel;
    const address = kernel.exports.newClass(outcome, number, bytes ? kernel.copy(bytes) : 0, bytes?.length ?? 0, shift);
    this.#classes.push({ cell, line, isMissing: outcome === Outcome.Missing, address });
    return address;
  }
}

/** An offset could move a time out of the four-digit years, so the general parser handles years 0 and 9999. */
function conversionOfDay(moment: Moment | undefined, writtenHour: number): Conversion {
  if (!moment?.time) return { outcome: Outcome.Violation };
  const { hour, offset } = moment.time;
  if (offset && (moment.year === 0 || moment.year === 9999)) return { outcome: Outcome.Violation };
  const date = formatDate(moment);
  const beside = (days: number): string =>
    offset ? new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, date.length) : date;
  return {
    outcome: offset === undefined ? Outcome.LocalDay : Outcome.ZonedDay,
    text: beside(-1) + date + beside(1),
    shift: (hour - writtenHour) * 60 - (offset ?? 0),
  };
}

function nativeOf(literal: string): number | bigint | boolean {
  return /^-?\d{16,300}$/.test(literal) ? BigInt(literal) : JSON.parse(literal);
}
