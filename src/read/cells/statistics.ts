/** Collects column statistics for type inference. Only counts and a few examples are kept, so memory is constant. */

import { fits64Bits } from '../../plan/values.js';
import type { Cell, Sample } from '../format.js';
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

/** How well one candidate type and format fits the column. */
export class Fit {
  count = 0;
  violation: Example | undefined;

  record(fits: boolean, { cell, line, frequency }: Sample): void {
    if (fits) this.count += frequency;
    else this.violation ??= { line, cell };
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
  /** Zero-padded amounts are numbers only on request, but they still reveal the decimal mark. */
  codes = 0;
  /** Some amount, such as `950 €` or `1.200 €`, is unlikely to be a price with three decimals. */
  hasWholeMoney = false;

  /** A card statement marks only its credits, which are then the negative amounts. */
  get negatesCredits(): boolean {
    const { credit, debit } = this.sides;
    return debit === 0 && credit > 0 && credit < this.count;
  }

  recordValue(value: number | bigint, sample: Sample): void {
    this.record(typeof value === 'number' || fits64Bits(value), sample);
    if (typeof value === 'number') {
      this.fractional ||= !Number.isSafeInteger(value);
      this.pointed ||= this.fractional;
    } else if (!Number.isSafeInteger(Number(value))) {
      this.large ??= sample;
      if (BigInt(Number(value)) !== value) this.inexact ??= sample;
    }
  }

  recordWritten(number: WrittenNumber | undefined, sample: Sample): void {
    this.currency ??= number?.currency;
    if (number?.isCode) this.codes += sample.frequency;
    if (!number || number.isCode || (number.currency ?? this.currency) !== this.currency) {
      this.record(false, sample);
      return;
    }
    this.recordValue(number.value, sample);
    this.pointed ||= !number.whole;
    const size = Math.abs(Number(number.value));
    this.hasWholeMoney ||=
      Boolean(number.currency) && number.whole && (number.grouped ? size % 100 === 0 : size >= MIN_WHOLE_MONEY);
    if (number.side) this.sides[number.side] += sample.frequency;
    if (number.percent) this.percentages += sample.frequency;
    for (const spelling of SPELLINGS) {
      if (number[spelling] && !this.spellings.has(spelling)) this.spellings.set(spelling, sample);
    }
  }
}

export class DateFit extends Fit {
  hasTime = false;
  shortYear: Example | undefined;
  /** The least and the greatest year that has two digits. */
  readonly shortYears: [number, number] = [Infinity, -Infinity];
  /** Some date with a two-digit year could also be a version, such as 1.12.20. */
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
const MIN_WHOLE_MONEY = 20;
const WITH_UNIT = /^[-+]?\d[\d.,]* ?[^\d\s]{1,8}$/;
/** IP addresses and cells with units start this way. They are counted, so they must not be cached as words. */
const STARTS_AS_NUMBER = /^[-+]?\d/;
/** After this many values, a text column with few numbers and dates is no longer examined. */
const VALUES_TO_SETTLE = 1000;
const [MAX_WORDS, LONGEST_WORD] = [250, 64];

function isJsonArray(cell: Cell): boolean {
  if (typeof cell !== 'string' || cell[0] !== '[') return false;
  try {
    return Array.isArray(JSON.parse(cell));
  } catch {
    return false;
  }
}

export class ColumnStats {
  /** The number of cells that are neither empty nor a marker such as `NA`. */
  values = 0;
  first: Example | undefined;
  /** Whether the format itself gave some value as a number or a boolean. */
  hasNative = false;
  /** Whether every value that was examined is a JSON array. */
  hasOnlyArrays = true;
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
  /** The number of IP addresses, which can pass for numbers grouped by points. */
  addresses = 0;
  /** The number of cells such as `12 kg`. */
  withUnit = 0;
  readonly clocks = new Fit();
  /** The first time of day that does not sort as it is written. */
  unsortedClock: Example | undefined;
  /** The number of cells that only look like numbers, dates or times, and the first of them. */
  lookalikes = 0;
  lookalike: (Example & { readonly of: string }) | undefined;
  /** The first numbers like 3.1 and like 3.10. Versions are written both ways, but amounts seldom are. */
  oneDecimal: Example | undefined;
  trailingZero: Example | undefined;
  /** Whether the column must be text, and has so few numbers and dates that no later one is worth a note. */
  isSettledText = false;
  #hasPlainDate = false;
  #hasPlainTimestamp = false;
  /** A cache of texts that resemble no other type, because a column of labels repeats them. */
  readonly #words = new Set<Cell>();
  readonly #orders: readonly (keyof ColumnStats['dates'])[];

  constructor({ dateOrder }: ReadOptions) {
    this.#orders = dateOrder ? [dateOrder] : ['dmy', 'mdy', 'ymd'];
  }

  /** Records `frequency` equivalent cells. The statistics do not depend on how cells are grouped into calls. */
  observe(cell: Sample['cell'], line: number, frequency = 1): void {
    if (this.isSettledText) return;
    const before = this.values;
    if (typeof cell === 'string') this.#observeDecimals(cell, line);
    if (this.#countsAsKnown(cell, frequency)) this.values += frequency;
    else this.#observeCell({ cell, line, frequency });
    if (Math.floor(before / VALUES_TO_SETTLE) === Math.floor(this.values / VALUES_TO_SETTLE)) return;
    const [{ '.': point, ',': comma }, dates] = [this.numbers, Object.values(this.dates)];
    const tried = [this.booleans, this.clocks, point, comma, ...this.#orders.map((order) => this.dates[order])];
    const parsed = Math.max(point.count, comma.count - this.addresses, ...dates.map(({ count }) => count));
    this.isSettledText = tried.every(({ violation }) => violation) && parsed < this.values / 10;
  }

  #observeDecimals(cell: string, line: number): void {
    const last = cell.length - 1;
    if (!this.oneDecimal && cell[last - 1] === '.' && plainDecimals(cell) === 1) this.oneDecimal = { cell, line };
    if (!this.trailingZero && cell[last] === '0' && plainDecimals(cell) > 1 && !Number.isInteger(Number(cell)))
      this.trailingZero = { cell, line };
  }

  /** The fast path for a repeated word or a plain number or date, which can only add to the counts. */
  #countsAsKnown(cell: Sample['cell'], frequency: number): boolean {
    if (this.#words.size > 0 && this.#words.has(cell)) return true;
    if (this.#hasPlainDate && typeof cell === 'string' && isPlainDate(cell)) {
      for (const order of this.#orders) this.dates[order].count += frequency;
      return true;
    }
    if (this.#hasPlainTimestamp && typeof cell === 'string' && isPlainTimestamp(cell)) {
      for (const order of this.#orders) {
        this.dates[order].count += frequency;
        this.dates[order].unzoned += frequency;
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
    const isKnown = mayBeGrouped ? this.eitherMark && comma.spellings.has('grouped') : comma.violation;
    if (!fitsBoth && !(decimals > 0 && point.fractional && isKnown)) return false;
    point.count += frequency;
    if (fitsBoth || mayBeGrouped) comma.count += frequency;
    return true;
  }

  #observeCell(sample: Sample): void {
    const { cell } = sample;
    if (typeof cell === 'string' && isMissingMarker(cell)) {
      this.markers += sample.frequency;
      if (this.markerTexts.size < 5) this.markerTexts.add(cell);
      return;
    }
    this.values += sample.frequency;
    this.first ??= sample;
    this.hasNative ||= typeof cell !== 'string';
    this.hasOnlyArrays &&= isJsonArray(cell);
    const isBoolean = typeof cell === 'boolean' || (typeof cell === 'string' && parseBoolean(cell) !== undefined);
    this.booleans.record(isBoolean, sample);
    const isNumber = this.#observeNumber(sample);
    const text = typeof cell === 'string' && !isNumber ? cell : '';
    const clock = sortableClock(text);
    this.clocks.record(clock !== undefined, sample);
    if (clock !== undefined && clock !== text) this.unsortedClock ??= sample;
    const isDateOrLookalike = this.#observeDate(clock ? '' : text, sample);
    const isWord = !(isBoolean || isNumber || clock || isDateOrLookalike || STARTS_AS_NUMBER.test(text));
    if (isWord && text.length <= LONGEST_WORD && this.#words.size < MAX_WORDS) this.#words.add(cell);
  }

  #observeNumber(sample: Sample): boolean {
    const { cell } = sample;
    if (typeof cell !== 'string') {
      for (const mark of DECIMAL_MARKS) {
        if (typeof cell === 'boolean') this.numbers[mark].record(false, sample);
        else this.numbers[mark].recordValue(cell, sample);
      }
      return true;
    }
    const [point, comma] = [parseNumber(cell, '.'), parseNumber(cell, ',')];
    this.numbers['.'].recordWritten(point, sample);
    this.numbers[','].recordWritten(comma, sample);
    if (point && comma && point.value !== comma.value) {
      this.eitherMark ??= sample;
      if (cell.includes(',')) this.eitherMarkWithComma ??= sample;
    }
    const number = point ?? comma;
    if (!point && IP_ADDRESS.test(cell)) this.addresses += sample.frequency;
    if (number?.isCode) this.codes += sample.frequency;
    else if (!number && cell.length < 32 && WITH_UNIT.test(cell)) this.withUnit += sample.frequency;
    return number !== undefined;
  }

  /** Returns whether the text is a date or a lookalike. */
  #observeDate(text: string, sample: Sample): boolean {
    this.#hasPlainDate ||= isPlainDate(text);
    this.#hasPlainTimestamp ||= isPlainTimestamp(text);
    const isYearFirst = /^\s*\d{4}\D/.test(text);
    const shared = isYearFirst ? parseDate(text, 'ymd') : undefined;
    const months = this.#orders.map((order) => {
      const fit = this.dates[order];
      const date = isYearFirst || text === '' ? shared : parseDate(text, order);
      fit.record(date !== undefined, sample);
      if (!date) return undefined;
      if (date.shortYear) {
        fit.shortYear ??= sample;
        fit.shortYears.splice(0, 2, Math.min(fit.shortYears[0], date.year), Math.max(fit.shortYears[1], date.year));
        fit.mayBeVersion ||= /^\d+\.\d+\.\d+$/.test(text) && (order !== 'dmy' || text.length < 8);
      }
      if (!isYearFirst || /\p{L}{3}|[年년]/u.test(text.replace(/utc|gmt/i, ''))) fit.spelled ??= sample;
      fit.inDigits ||= !isYearFirst && /^\s*\d+[-/.]\d/.test(text);
      fit.hasOffsets ||= Boolean(date.time?.offset);
      fit.hasTime ||= date.time !== undefined;
      fit[date.time?.offset === undefined ? 'unzoned' : 'zoned'] += sample.frequency;
      return date.month;
    });
    if (months[0] && months[1] && months[0] !== months[1]) this.eitherOrder ??= sample;
    if (months.some(Boolean)) return true;
    const of = resemblance(text);
    if (!of) return false;
    this.lookalikes += sample.frequency;
    this.lookalike ??= { ...sample, of };
    return true;
  }
}
