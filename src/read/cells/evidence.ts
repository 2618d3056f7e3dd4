/** What every cell of a column has shown so far. It keeps counts and first examples, never the cells. */
import { fits64Bits } from '../../plan/values.js';
import type { Cell } from '../format.js';
import { DECIMAL_MARKS, type ReadOptions } from '../options.js';
import { isPlainDate, parseDate } from './dates.js';
import { isMissingMarker, parseBoolean } from './markers.js';
import { NOT_PLAIN, PLAIN_INTEGER, parseNumber, plainDecimals, type WrittenNumber } from './numbers.js';

export interface Example {
  readonly line: number;
  readonly cell: Cell;
}

/** How well one way of reading fits the column. */
export class Fit {
  count = 0;
  misfit: Example | undefined;

  record(fits: boolean, cell: Cell, line: number): void {
    if (fits) this.count++;
    else this.misfit ??= { line, cell };
  }
}

export class NumberFit extends Fit {
  /** Some number is written as a real, if only as 12.0. */
  pointed = false;
  /** Some number is not whole. */
  fractional = false;
  /** The first integer past 2^53. */
  large: Example | undefined;
  /** The first integer that a real would round. */
  inexact: Example | undefined;
  /** The first example of each spelling that is worth a note. */
  readonly spellings = new Map<'grouped' | 'bracketed' | 'percent' | 'currency', Example>();
  currency: string | undefined;
  percentages = 0;

  recordValue(value: number | bigint, cell: Cell, line: number): void {
    this.record(typeof value === 'number' || fits64Bits(value), cell, line);
    if (typeof value === 'number') {
      this.fractional ||= !Number.isSafeInteger(value);
      this.pointed ||= this.fractional;
    } else if (!Number.isSafeInteger(Number(value))) {
      this.large ??= { line, cell };
      if (BigInt(Number(value)) !== value) this.inexact ??= { line, cell };
    }
  }

  recordWritten(number: WrittenNumber | undefined, cell: Cell, line: number): void {
    this.currency ??= number?.currency;
    if (!number || number.isCode || (number.currency ?? this.currency) !== this.currency) {
      this.record(false, cell, line);
      return;
    }
    this.recordValue(number.value, cell, line);
    this.pointed ||= !number.whole;
    if (number.percent) this.percentages++;
    for (const spelling of ['grouped', 'bracketed', 'percent', 'currency'] as const) {
      if (number[spelling] && !this.spellings.has(spelling)) this.spellings.set(spelling, { line, cell });
    }
  }
}

export class DateFit extends Fit {
  hasTime = false;
  shortYear: Example | undefined;
  /** The first date that is not written year first. */
  spelled: Example | undefined;
  /** Some date is all digits, and not written year first. */
  inDigits = false;
  zoned = 0;
  unzoned = 0;
  hasOffsets = false;
}

const IP_ADDRESS = /^(?:(?:1?\d?\d|2[0-5]\d)(?:\.(?=\d)|$)){4}$/;
const WITH_UNIT = /^[-+]?\d[\d.,]* ?[^\d\s]{1,8}$/;
/** After so many values, a column with almost nothing but words is not looked at any more. */
const VALUES_TO_SETTLE = 1000;

export class Evidence {
  /** Cells that are neither empty nor a marker such as `NA`. */
  values = 0;
  first: Example | undefined;
  /** Whether the format itself gave some value as a number or a boolean. */
  hasNative = false;
  markers = 0;
  readonly markerTexts = new Set<string>();
  readonly booleans = new Fit();
  readonly numbers = { '.': new NumberFit(), ',': new NumberFit() };
  readonly dates = { dmy: new DateFit(), mdy: new DateFit(), ymd: new DateFit() };
  /** The first cell that the two decimal marks read as different numbers, and the first such with a comma. */
  eitherMark: Example | undefined;
  eitherMarkWithComma: Example | undefined;
  /** The first cell that is a different date with the day first than with the month first. */
  eitherOrder: Example | undefined;
  codes = 0;
  /** IP addresses, which can pass for numbers grouped by points. */
  addresses = 0;
  /** Cells such as `12 kg`. */
  withUnit = 0;
  #hasPlainDate = false;
  readonly #orders: readonly (keyof Evidence['dates'])[];

  constructor({ dateOrder }: ReadOptions) {
    this.#orders = dateOrder ? [dateOrder] : ['dmy', 'mdy'];
  }

  /** Whether so few of so many values are anything but words that there is no need to look at more. */
  get isSettledText(): boolean {
    const fits = [this.booleans, ...Object.values(this.numbers), ...Object.values(this.dates)];
    return (
      this.values >= VALUES_TO_SETTLE && Math.max(...fits.map(({ count }) => count)) + this.withUnit < this.values / 10
    );
  }

  /** After one number, a plain integer can only add to the counts. */
  get expectsIntegers(): boolean {
    return this.numbers['.'].count > 0;
  }

  /** And so can a plain decimal, once one has shown that the mark is a point. */
  get expectsDecimals(): boolean {
    return this.numbers['.'].fractional && this.numbers[','].misfit !== undefined;
  }

  addExpectedNumbers(count: number): void {
    this.values += count;
    this.numbers['.'].count += count;
    if (!this.expectsDecimals) this.numbers[','].count += count;
  }

  observe(cell: Exclude<Cell, null>, line: number): void {
    if (this.#isExpectedNumber(cell)) this.addExpectedNumbers(1);
    else if (this.#hasPlainDate && typeof cell === 'string' && isPlainDate(cell)) {
      this.values++;
      for (const order of this.#orders) this.dates[order].count++;
    } else this.#observeCell(cell, line);
  }

  #isExpectedNumber(cell: Exclude<Cell, null>): boolean {
    if (!this.expectsIntegers) return false;
    if (typeof cell === 'number')
      return this.hasNative && !this.expectsDecimals && (this.numbers[','].fractional || Number.isSafeInteger(cell));
    const decimals = typeof cell === 'string' ? plainDecimals(cell) : NOT_PLAIN;
    return decimals === PLAIN_INTEGER || (decimals !== NOT_PLAIN && this.expectsDecimals);
  }

  #observeCell(cell: Exclude<Cell, null>, line: number): void {
    if (typeof cell === 'string' && isMissingMarker(cell)) {
      this.markers++;
      if (this.markerTexts.size < 5) this.markerTexts.add(cell);
      return;
    }
    this.values++;
    this.first ??= { line, cell };
    this.hasNative ||= typeof cell !== 'string';
    this.booleans.record(
      typeof cell === 'boolean' || (typeof cell === 'string' && parseBoolean(cell) !== undefined),
      cell,
      line,
    );
    const isNumber = this.#observeNumber(cell, line);
    this.#observeDate(typeof cell === 'string' && !isNumber ? cell : '', cell, line);
  }

  #observeNumber(cell: Exclude<Cell, null>, line: number): boolean {
    if (typeof cell !== 'string') {
      for (const mark of DECIMAL_MARKS) {
        if (typeof cell === 'boolean') this.numbers[mark].record(false, cell, line);
        else this.numbers[mark].recordValue(cell, cell, line);
      }
      return true;
    }
    const [point, comma] = [parseNumber(cell, '.'), parseNumber(cell, ',')];
    this.numbers['.'].recordWritten(point, cell, line);
    this.numbers[','].recordWritten(comma, cell, line);
    if (point && comma && point.value !== comma.value) {
      this.eitherMark ??= { line, cell };
      if (cell.includes(',')) this.eitherMarkWithComma ??= { line, cell };
    }
    const number = point ?? comma;
    if (!point && IP_ADDRESS.test(cell)) this.addresses++;
    if (number?.isCode) this.codes++;
    else if (!number && cell.length < 32 && WITH_UNIT.test(cell)) this.withUnit++;
    return number !== undefined;
  }

  #observeDate(text: string, cell: Cell, line: number): void {
    this.#hasPlainDate ||= isPlainDate(text);
    const isYearFirst = /^\s*\d{4}\D/.test(text);
    const shared = isYearFirst ? parseDate(text, 'ymd') : undefined;
    const months = this.#orders.map((order) => {
      const fit = this.dates[order];
      const date = isYearFirst || text === '' ? shared : parseDate(text, order);
      fit.record(date !== undefined, cell, line);
      if (!date) return undefined;
      if (date.shortYear) fit.shortYear ??= { line, cell };
      if (!isYearFirst) fit.spelled ??= { line, cell };
      fit.inDigits ||= !isYearFirst && /^\s*\d+[-/.]\d/.test(text);
      fit.hasOffsets ||= Boolean(date.time?.offset);
      fit.hasTime ||= date.time !== undefined;
      fit[date.time?.offset === undefined ? 'unzoned' : 'zoned']++;
      return date.month;
    });
    if (months[0] && months[1] && months[0] !== months[1]) this.eitherOrder ??= { line, cell };
  }
}
