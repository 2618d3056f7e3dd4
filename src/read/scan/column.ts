/**
 * The scan's second stage turns a column's cells into values. The kernel sorts them into kinds. Here `cells/` converts the first of
 * each, which is reported with a count, for the evidence.
 */

import { type BlockColumn, holdsNumbers } from '../../columnar/block.js';
import { COMMA, POINT } from '../../columnar/characters.js';
import { type Kernel, SEED } from '../../columnar/kernel.js';
import { Fate, Likeness, Start } from '../../columnar/layouts.js';
import { formatDate, type Moment } from '../../common/time.js';
import { EPOCHS, isEpoch } from '../../plan/types.js';
import { type Converter, converterFor, numbersAmong } from '../cells/convert.js';
import { parseDate } from '../cells/dates.js';
import type { Alike, Cell, ColumnDemand, Demand, Scanned } from '../format.js';
import { DECIMAL_MARKS, type DecimalMark } from '../options.js';
import { type Cut, LONGEST_VALUE } from './cut.js';
import { figureIn } from './figures.js';

/** As the kernel's `Kind` has it. */
interface Lesson {
  readonly fate: Fate;
  readonly number?: number;
  readonly text?: string;
  readonly shift?: number;
}

interface Kind {
  /** A cell that the option `nulls` names is null. */
  readonly cell: Cell;
  readonly line: number;
  readonly isMissing: boolean;
  readonly address: number;
}

export function scansOf(kernel: Kernel, { columns, nulls, recipe }: Demand, cut: Cut): ColumnScan[] {
  const lengths = new Int32Array(256);
  for (const bytes of nulls.map((text) => Buffer.from(text))) (lengths[bytes[0] ?? 0] as number) |= 1 << bytes.length;
  // The kernel asks about each cell that has one of these values, so too many do no harm.
  const numbers = Float64Array.from(
    [...nulls.map((text) => text.replace(',', '.')), ...DECIMAL_MARKS.flatMap((mark) => numbersAmong(nulls, mark))],
    Number,
  ).filter((number) => !Number.isNaN(number));
  kernel.exports.startColumns(cut.bytes.length, kernel.copy(lengths), kernel.copy(numbers), numbers.length);
  const scans = columns.map((column, id) => new ColumnScan(kernel, id, column, nulls, recipe !== undefined, cut));
  kernel.host.learn = (id, row, likeness) => (scans[id] as ColumnScan).learn(row, likeness);
  kernel.host.nearestReal = (from, to) => Number(cut.bytes.toString('latin1', from, to));
  return scans;
}

class ColumnScan {
  readonly column: BlockColumn;
  readonly #kernel: Kernel;
  readonly #demand: ColumnDemand;
  readonly #nulls: readonly string[];
  readonly #cut: Cut;
  readonly #natives: Uint8Array;
  readonly #converts: boolean;
  readonly #convert: Converter;
  /** Where the cells count time since 1970. They are read as numbers, with a point, and then rewritten. */
  readonly #perSecond: number | undefined;
  readonly #mark: DecimalMark;
  readonly #kinds: Kind[] = [];
  readonly #address: number;

  /** Without `converts`, every cell fits. */
  constructor(kernel: Kernel, id: number, demand: ColumnDemand, nulls: readonly string[], converts: boolean, cut: Cut) {
    const { position, reading } = demand;
    const slots = [position * cut.capacity, (position + 1) * cut.capacity] as const;
    // In a second pass, the table has columns that the file has yet to show.
    const isInFile = position >= 0 && position < cut.width;
    const own = kernel.column(cut.capacity);
    if (!isInFile) own.starts.fill(Start.Missing);
    this.column = isInFile ? { ...own, starts: cut.starts.subarray(...slots), ends: cut.ends.subarray(...slots) } : own;
    this.#natives = isInFile ? cut.natives.subarray(...slots) : kernel.zeros(cut.capacity);
    this.#kernel = kernel;
    this.#demand = demand;
    this.#nulls = nulls;
    this.#cut = cut;
    this.#converts = converts;
    this.#convert = converts && reading ? converterFor(reading, nulls) : () => null;
    this.#perSecond = reading?.form && isEpoch(reading.form) ? EPOCHS[reading.form] : undefined;
    this.#mark = this.#perSecond ? '.' : (reading?.mark ?? '.');
    const { starts, ends, numbers } = this.column;
    const arrays = [starts, ends, this.#natives, numbers].map(({ byteOffset }) => byteOffset);
    const known = [Fate.Missing, Fate.Kept].map((fate) => this.#addKind(null, 0, { fate }));
    this.#address = kernel.exports.newColumn(id, ...arrays, cut.capacity, ...known, SEED);
  }

  get kinds(): number {
    return this.#kinds.length;
  }

  /** Returns how many rows come before the first that does not fit. */
  read(rows: number): number {
    const { readCells, readFigures, readNumbers, readTexts, readTimes, writeEpochs } = this.#kernel.exports;
    const { reading, isJudged } = this.#demand;
    const type = reading?.form ? undefined : reading?.type;
    if (this.#perSecond) return writeEpochs(this.#address, readNumbers(this.#address, rows, POINT, 1), this.#perSecond);
    if (reading?.type === 'timestamp') return readTimes(this.#address, rows);
    if (type === 'text' && !isJudged) return readTexts(this.#address, rows);
    if (type === 'bigint') return readFigures(this.#address, rows);
    if (type !== 'text' && type !== 'integer' && type !== 'real') return readCells(this.#address, rows);
    return readNumbers(this.#address, rows, this.#mark === ',' ? COMMA : POINT, Number(type !== 'text'));
  }

  /** Counts the rows that fit every column. */
  tally(rows: number): void {
    this.#kernel.exports.tally(this.#address, rows);
  }

  finish(): Scanned['columns'][number] {
    const alike: Alike[] = [];
    let missing = 0;
    for (const { cell, line, isMissing, address } of this.#kinds) {
      const times = this.#kernel.exports.timesOf(address);
      if (isMissing) missing += times;
      if (times > 0 && cell !== null && this.#demand.isJudged) alike.push({ cell, line, times });
    }
    return { alike, missing };
  }

  learn(row: number, likeness: number): number {
    const written = this.#cut.textAt(this.column.starts[row] as number, this.column.ends[row] as number);
    const own = this.#natives[row] === 1 ? nativeOf(written) : written;
    const cell = this.#nulls.includes(String(own)) ? null : own;
    const lesson = this.#lessonOf(cell, written, likeness);
    const line = this.#cut.line + (this.#cut.lines[row] as number);
    return this.#addKind(cell, line, likeness === Likeness.Pattern ? this.#forPattern(lesson, cell, written) : lesson);
  }

  #forPattern({ fate, number }: Lesson, cell: Cell, written: string): Lesson {
    const mark = typeof cell === 'string' ? this.#mark : '.';
    // A number that means missing says nothing about the others of its pattern.
    const figure = cell !== null && (fate === Fate.Kept || !this.#converts) && figureIn(written, mark);
    return figure ? { fate, number: number ?? figure.number, shift: figure.power } : { fate: Fate.Misfit };
  }

  #lessonOf(cell: Cell, written: string, likeness: number): Lesson {
    const { type = 'text', order = 'dmy' } = this.#demand.reading ?? {};
    const value = cell === null ? null : this.#convert(cell);
    if (value == null) return { fate: value === null ? Fate.Missing : Fate.Misfit };
    if (likeness >= 0) return lessonOfDay(parseDate(written, order), likeness);
    if (this.#perSecond) return { fate: Fate.Kept, number: Number(cell) };
    if (holdsNumbers(type)) return { fate: Fate.Kept, number: Number(value) };
    const text = String(value);
    if (text === written) return { fate: Fate.Kept };
    return { fate: Buffer.byteLength(text) > LONGEST_VALUE ? Fate.Misfit : Fate.Rewritten, text };
  }

  #addKind(cell: Cell, line: number, { fate, number = Number.NaN, text, shift = 0 }: Lesson): number {
    const bytes = text === undefined ? undefined : Buffer.from(text);
    const kernel = this.#kernel;
    const address = kernel.exports.newKind(fate, number, bytes ? kernel.copy(bytes) : 0, bytes?.length ?? 0, shift);
    this.#kinds.push({ cell, line, isMissing: fate === Fate.Missing, address });
    return address;
  }
}

/** Where a zone could take a time out of the years that have four digits, the general path must look at each. */
function lessonOfDay(moment: Moment | undefined, writtenHour: number): Lesson {
  if (!moment?.time) return { fate: Fate.Misfit };
  const { hour, offset } = moment.time;
  if (offset && (moment.year === 0 || moment.year === 9999)) return { fate: Fate.Misfit };
  const date = formatDate(moment);
  const beside = (days: number): string =>
    offset ? new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, date.length) : date;
  return {
    fate: offset === undefined ? Fate.LocalDay : Fate.ZonedDay,
    text: beside(-1) + date + beside(1),
    shift: (hour - writtenHour) * 60 - (offset ?? 0),
  };
}

function nativeOf(literal: string): number | bigint | boolean {
  return /^-?\d{16,300}$/.test(literal) ? BigInt(literal) : JSON.parse(literal);
}
