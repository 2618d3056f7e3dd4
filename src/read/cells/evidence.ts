/** What every cell of a column has shown so far. It keeps counts and a few examples, however many cells there are. */

import { fits64Bits } from '../../plan/values.js';
import type { Alike, Cell } from '../format.js';
import { DECIMAL_MARKS, type ReadOptions } from '../options.js';
import { isPlainDate, isPlainTimestamp, parseDate } from './dates.js';
import { resemblance } from './lookalikes.js';
import { isMissingMarker, parseBoolean } from './markers.js';
import { NOT_PLAIN, PLAIN_INTEGER, parseNumber, plainDecimals, type WrittenNumber } from './numbers.js';
import { sortableClock } from './times.js';

export interface Example {
  readonly line: number;
  readonly cell: Cell;
}

/** How well one way of reading fits the column. */
export class Fit {
  count = 0;
  misfit: Example | undefined;

  record(fits: boolean, { cell, line, times }: Alike): void {
    if (fits) this.count += times;
    else this.misfit ??= { line, cell };
  }
}

const SPELLINGS = ['side', 'triangle', 'grouped', 'bracketed', 'percent', 'currency', 'dashed', 'likeCode'] as const;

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
  readonly spellings = new Map<(typeof SPELLINGS)[number], Example>();
  currency: string | undefined;
  percentages = 0;
  readonly sides = { credit: 0, debit: 0 };
  /** Zero-padded amounts are numbers only on request, and show their decimal mark all the same. */
  codes = 0;
  /** Some amount of money is whole in a way that a price with three decimals is not: `950 €`, or `1.200 €`. */
  hasWholeMoney = false;

  /** As on a card's statement, where only the credits are marked. */
  get negatesCredits(): boolean {
    const { credit, debit } = this.sides;
    return debit === 0 && credit > 0 && credit < this.count;
  }

  recordValue(value: number | bigint, alike: Alike): void {
    this.record(typeof value === 'number' || fits64Bits(value), alike);
    if (typeof value === 'number') {
      this.fractional ||= !Number.isSafeInteger(value);
      this.pointed ||= this.fractional;
    } else if (!Number.isSafeInteger(Number(value))) {
      this.large ??= alike;
      if (BigInt(Number(value)) !== value) this.inexact ??= alike;
    }
  }

  recordWritten(number: WrittenNumber | undefined, alike: Alike): void {
    this.currency ??= number?.currency;
    if (number?.isCode) this.codes += alike.times;
    if (!number || number.isCode || (number.currency ?? this.currency) !== this.currency) {
      this.record(false, alike);
      return;
    }
    this.recordValue(number.value, alike);
    this.pointed ||= !number.whole;
    const size = Math.abs(Number(number.value));
    this.hasWholeMoney ||=
      Boolean(number.currency) && number.whole && (number.grouped ? size % 100 === 0 : size >= LEAST_WHOLE_MONEY);
    if (number.side) this.sides[number.side] += alike.times;
    if (number.percent) this.percentages += alike.times;
    for (const spelling of SPELLINGS) {
      if (number[spelling] && !this.spellings.has(spelling)) this.spellings.set(spelling, alike);
    }
  }
}

export class DateFit extends Fit {
  hasTime = false;
  shortYear: Example | undefined;
  /** The least and the greatest year that has two digits. */
  readonly shortYears = [Infinity, -Infinity] as [number, number];
  /** Some such date could as well be a version, as 1.12.20. */
  mayBeVersion = false;
  /** The first date that is not written year first. */
  spelled: Example | undefined;
  /** Some date is all digits, and not written year first. */
  inDigits = false;
  zoned = 0;
  unzoned = 0;
  hasOffsets = false;
}

const IP_ADDRESS = /^(?:(?:1?\d?\d|2[0-5]\d)(?:\.(?=\d)|$)){4}$/;
const GROUPED = /^-?[1-9]\d{0,2}\./;
const LEAST_WHOLE_MONEY = 20;
const WITH_UNIT = /^[-+]?\d[\d.,]* ?[^\d\s]{1,8}$/;
/** As every address and every cell with a unit does. Each of those is counted, so none is a word. */
const STARTS_AS_NUMBER = /^[-+]?\d/;
/** After so many values, a column of text with few numbers and dates is not looked at any more. */
const VALUES_TO_SETTLE = 1000;
const [MOST_WORDS, LONGEST_WORD] = [250, 64];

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
  readonly clocks = new Fit();
  /** The first time of day that does not sort as it is written. */
  unsortedClock: Example | undefined;
  /** Cells that only look like numbers, dates or times, and the first of them. */
  lookalikes = 0;
  lookalike: (Example & { readonly of: string }) | undefined;
  /** The first number such as 3.1, and the first such as 3.10. Amounts are seldom written both ways, and versions are. */
  oneDecimal: Example | undefined;
  trailingZero: Example | undefined;
  /** Whether it can only be text, and so few of so many values are numbers or dates that no later one is worth a note. */
  isSettledText = false;
  #hasPlainDate = false;
  #hasPlainTimestamp = false;
  /** Texts that fit no other type and resemble none. A column of labels repeats them. */
  readonly #words = new Set<Cell>();
  readonly #orders: readonly (keyof Evidence['dates'])[];

  constructor({ dateOrder }: ReadOptions) {
    this.#orders = dateOrder ? [dateOrder] : ['dmy', 'mdy', 'ymd'];
  }

  /** `times` counts the cell, and later ones that teach the same. What it learns does not depend on which are taken together. */
  observe(cell: Alike['cell'], line: number, times = 1): void {
    if (this.isSettledText) return;
    const before = this.values;
    if (typeof cell === 'string') this.#observeDecimals(cell, line);
    if (this.#countsAsKnown(cell, times)) this.values += times;
    else this.#observeCell({ cell, line, times });
    if (Math.floor(before / VALUES_TO_SETTLE) === Math.floor(this.values / VALUES_TO_SETTLE)) return;
    const [{ '.': point, ',': comma }, dates] = [this.numbers, Object.values(this.dates)];
    const tried = [this.booleans, this.clocks, point, comma, ...this.#orders.map((order) => this.dates[order])];
    const figures = Math.max(point.count, comma.count - this.addresses, ...dates.map(({ count }) => count));
    this.isSettledText = tried.every(({ misfit }) => misfit) && figures < this.values / 10;
  }

  #observeDecimals(cell: string, line: number): void {
    const last = cell.length - 1;
    if (!this.oneDecimal && cell[last - 1] === '.' && plainDecimals(cell) === 1) this.oneDecimal = { cell, line };
    if (!this.trailingZero && cell[last] === '0' && plainDecimals(cell) > 1 && !Number.isInteger(Number(cell)))
      this.trailingZero = { cell, line };
  }

  /** After the first of its kind, a word or a plain number or date can only add to the counts. */
  #countsAsKnown(cell: Alike['cell'], times: number): boolean {
    if (this.#words.size > 0 && this.#words.has(cell)) return true;
    if (this.#hasPlainDate && typeof cell === 'string' && isPlainDate(cell)) {
      for (const order of this.#orders) this.dates[order].count += times;
      return true;
    }
    if (this.#hasPlainTimestamp && typeof cell === 'string' && isPlainTimestamp(cell)) {
      for (const order of this.#orders) {
        this.dates[order].count += times;
        this.dates[order].unzoned += times;
      }
      return true;
    }
    const { '.': point, ',': comma } = this.numbers;
    const decimals = typeof cell === 'string' && point.count > 0 ? plainDecimals(cell) : NOT_PLAIN;
    const isNative = typeof cell === 'number' && this.hasNative && point.count > 0;
    const fitsBoth = isNative
      ? Number.isSafeInteger(cell) || (point.fractional && comma.fractional)
      : decimals === PLAIN_INTEGER;
    const mayBeGrouped = decimals === 3 && GROUPED.test(cell as string);
    const isKnown = mayBeGrouped ? this.eitherMark && comma.spellings.has('grouped') : comma.misfit;
    if (!fitsBoth && !(decimals > 0 && point.fractional && isKnown)) return false;
    point.count += times;
    if (fitsBoth || mayBeGrouped) comma.count += times;
    return true;
  }

  #observeCell(alike: Alike): void {
    const { cell } = alike;
    if (typeof cell === 'string' && isMissingMarker(cell)) {
      this.markers += alike.times;
      if (this.markerTexts.size < 5) this.markerTexts.add(cell);
      return;
    }
    this.values += alike.times;
    this.first ??= alike;
    this.hasNative ||= typeof cell !== 'string';
    const isBoolean = typeof cell === 'boolean' || (typeof cell === 'string' && parseBoolean(cell) !== undefined);
    this.booleans.record(isBoolean, alike);
    const isNumber = this.#observeNumber(alike);
    const text = typeof cell === 'string' && !isNumber ? cell : '';
    const clock = sortableClock(text);
    this.clocks.record(clock !== undefined, alike);
    if (clock !== undefined && clock !== text) this.unsortedClock ??= alike;
    const isDateOrLookalike = this.#observeDate(clock ? '' : text, alike);
    const isWord = !(isBoolean || isNumber || clock || isDateOrLookalike || STARTS_AS_NUMBER.test(text));
    if (isWord && text.length <= LONGEST_WORD && this.#words.size < MOST_WORDS) this.#words.add(cell);
  }

  #observeNumber(alike: Alike): boolean {
    const { cell } = alike;
    if (typeof cell !== 'string') {
      for (const mark of DECIMAL_MARKS) {
        if (typeof cell === 'boolean') this.numbers[mark].record(false, alike);
        else this.numbers[mark].recordValue(cell, alike);
      }
      return true;
    }
    const [point, comma] = [parseNumber(cell, '.'), parseNumber(cell, ',')];
    this.numbers['.'].recordWritten(point, alike);
    this.numbers[','].recordWritten(comma, alike);
    if (point && comma && point.value !== comma.value) {
      this.eitherMark ??= alike;
      if (cell.includes(',')) this.eitherMarkWithComma ??= alike;
    }
    const number = point ?? comma;
    if (!point && IP_ADDRESS.test(cell)) this.addresses += alike.times;
    if (number?.isCode) this.codes += alike.times;
    else if (!number && cell.length < 32 && WITH_UNIT.test(cell)) this.withUnit += alike.times;
    return number !== undefined;
  }

  /** Returns whether it is a date, or a lookalike. */
  #observeDate(text: string, alike: Alike): boolean {
    this.#hasPlainDate ||= isPlainDate(text);
    this.#hasPlainTimestamp ||= isPlainTimestamp(text);
    const isYearFirst = /^\s*\d{4}\D/.test(text);
    const shared = isYearFirst ? parseDate(text, 'ymd') : undefined;
    const months = this.#orders.map((order) => {
      const fit = this.dates[order];
      const date = isYearFirst || text === '' ? shared : parseDate(text, order);
      fit.record(date !== undefined, alike);
      if (!date) return undefined;
      if (date.shortYear) {
        fit.shortYear ??= alike;
        fit.shortYears.splice(0, 2, Math.min(fit.shortYears[0], date.year), Math.max(fit.shortYears[1], date.year));
        fit.mayBeVersion ||= /^\d+\.\d+\.\d+$/.test(text) && (order !== 'dmy' || text.length < 8);
      }
      if (!isYearFirst || /\p{L}{3}|[年년]/u.test(text.replace(/utc|gmt/i, ''))) fit.spelled ??= alike;
      fit.inDigits ||= !isYearFirst && /^\s*\d+[-/.]\d/.test(text);
      fit.hasOffsets ||= Boolean(date.time?.offset);
      fit.hasTime ||= date.time !== undefined;
      fit[date.time?.offset === undefined ? 'unzoned' : 'zoned'] += alike.times;
      return date.month;
    });
    if (months[0] && months[1] && months[0] !== months[1]) this.eitherOrder ??= alike;
    if (months.some(Boolean)) return true;
    const of = resemblance(text);
    if (!of) return false;
    this.lookalikes += alike.times;
    this.lookalike ??= { ...alike, of };
    return true;
  }
}
