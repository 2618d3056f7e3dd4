/** Infers a column's type, decimal mark and date order from its statistics. */

import { quote } from '../../common/wording.js';
import type { ScalarType } from '../../plan/types.js';
import { FINE_CURRENCIES } from '../conventions/currencies.js';
import type { Traits } from '../format.js';
import type { DateOrder, DecimalMark, ReadOptions } from '../options.js';
import { MONTH_POINT_YEAR } from './dates.js';
import { parseNumber } from './numbers.js';
import type { ColumnStats, DateFit, Example } from './statistics.js';
import { secondsOfDuration } from './times.js';

export interface FileContext {
  readonly traits: Traits;
  readonly options: ReadOptions;
  /** The decimal mark on which the file's other columns agree. */
  readonly usualMark: DecimalMark | undefined;
}

export interface InferredType {
  /** The type that the cells imply. A column without values has none yet. */
  readonly type: ScalarType | undefined;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  readonly isOrderStated: boolean;
  /** Why the cells cannot be read as numbers, or as dates, without a flag. */
  readonly ambiguous?: { readonly as: 'numbers' | 'dates'; readonly why: string };
  /** What keeps a column that looks like numbers or dates as text, and the remedy. */
  readonly whyText?: string | undefined;
  /** Whether `whyText` is reported only when the column is compared. */
  readonly isQuiet?: boolean;
  /** The column's times of day must be rewritten so that they sort. */
  readonly form?: 'clock';
  /** Why the column cannot be summed if it is text, and the remedy. */
  readonly refusal?: string | undefined;
}

/** Days that are misread as years span at least this many more years than real years do. */
const MIN_EXTRA_YEARS = 5;

/** Returns the decimal mark that parses the whole column, if exactly one does. */
export function settledMark({ numbers }: ColumnStats): DecimalMark | undefined {
  if (!numbers['.'].violation === !numbers[','].violation) return undefined;
  return numbers['.'].violation ? ',' : '.';
}

export function typeFlag(name: string, type: string): string {
  return `--type ${/^\w+$/.test(name) ? `${name}=${type}` : quote(`${name}=${type}`)}`;
}

export function inferType(stats: ColumnStats, name: string, context: FileContext): InferredType {
  const inferred = typeOf(stats, name, context);
  const { line, cell } = stats.numbers[inferred.mark].violation ?? stats.first ?? {};
  if (cell === undefined) return inferred;
  const isNumber = typeof cell === 'string' && parseNumber(cell, inferred.mark) !== undefined;
  const remedy = isNumber
    ? `which was kept as it is written. To read numbers, pass ${typeFlag(name, 'real')}.`
    : secondsOfDuration(String(cell), 60) === undefined
      ? `which is not a number. To set such rows aside, pass ${typeFlag(name, 'real')} with --rejects FILE.`
      : `which is not a number. To read durations as seconds, pass ${typeFlag(name, 'duration')}.`;
  return { ...inferred, refusal: `${context.traits.unit} ${line} has ${quote(cell)}, ${remedy}` };
}

function typeOf(stats: ColumnStats, name: string, context: FileContext): InferredType {
  const { options, traits } = context;
  const where = ({ line, cell }: Example): string => `${traits.unit} ${line} has ${quote(cell)}`;
  const { mark, ambiguity } = chooseMark(stats, context);
  const order = options.dateOrder ?? likeliestOrder(stats);
  const [numbers, dates] = [stats.numbers[mark], stats.dates[order]];
  const of = (type: ScalarType | undefined): InferredType => ({
    type,
    mark,
    order,
    isOrderStated: options.dateOrder !== undefined,
  });
  const text = (whyText: string): InferredType => ({ ...of('text'), whyText });
  const force = (type: string): string => typeFlag(name, type);

  if (!stats.first) {
    const [marker] = stats.markerTexts;
    return {
      ...of(undefined),
      whyText: marker
        ? `it was loaded with nothing but ${quote(marker)}. If it is meant for numbers, pass ${force('real')}.`
        : undefined,
    };
  }
  if (stats.addresses === stats.values) return of('text');
  const dateAmbiguity = options.dateOrder ? undefined : orderAmbiguity(stats, order, where);
  const numberAmbiguity =
    ambiguity &&
    `${where(ambiguity)}, whose comma may group thousands or start decimals. Pass --decimal . or --decimal ,`;
  if (numberAmbiguity && numbers.count * 2 >= stats.values)
    return { ...text(numberAmbiguity), ambiguous: { as: 'numbers', why: numberAmbiguity } };
  if (dateAmbiguity) return { ...text(dateAmbiguity), ambiguous: { as: 'dates', why: dateAmbiguity } };
  if (!dates.violation) return of(dates.hasTime ? 'timestamp' : 'date');

  if (!stats.clocks.violation) return { ...of('text'), ...(stats.unsortedClock && { form: 'clock' }) };
  const isMeantAsText = traits.typed && !stats.hasNative;
  if (!stats.booleans.violation) return of(isMeantAsText ? 'text' : 'boolean');
  if (!numbers.violation) {
    if (isMeantAsText)
      return text(`its numbers are strings: ${where(stats.first)}. To read them as numbers, pass ${force('real')}.`);
    if (!numbers.pointed) return of(numbers.large ? 'bigint' : 'integer');
    return numbers.inexact
      ? text(`${where(numbers.inexact)}, which a real would round. To allow that, pass ${force('real')}.`)
      : of('real');
  }
  if (typeof numbers.violation.cell === 'bigint')
    return text(`${where(numbers.violation)}, which needs more than 64 bits. To round it, pass ${force('real')}.`);
  if (stats.codes > 0 && numbers.count + stats.codes === stats.values) {
    if ([stats.first, numbers.violation].every(({ cell }) => MONTH_POINT_YEAR.test(String(cell))))
      return text(`${where(numbers.violation)}, which may be a month and a year. If so, pass ${force('date')}.`);
    // A column of mostly codes really is text, so it needs no remedy.
    if (stats.codes >= numbers.count) return of('text');
    return text(`${where(numbers.violation)}, which looks like a code. To read numbers, pass ${force('real')}.`);
  }

  const remedy = (type: string): string =>
    `Mend it, pass --null TEXT if it means missing, or pass ${force(type)} with --rejects FILE to set such rows aside.`;
  const asDuration = ({ cell }: Example): string =>
    secondsOfDuration(String(cell), 60) === undefined
      ? ''
      : ` To read durations as seconds, pass ${force('duration')}.`;
  if ((numbers.count + stats.withUnit) * 2 >= stats.values && (numbers.count > 0 || stats.lookalike?.of !== 'a date')) {
    const why = `${where(numbers.violation)}, which is not a number. ${remedy('real')}${asDuration(numbers.violation)}`;
    // Seats and sizes, such as `12A`, really are text.
    return { ...text(why), isQuiet: numbers.count === 0 };
  }
  if (dates.count * 2 >= stats.values) {
    return text(
      `${where(dates.violation)}, which is not a date like the others. ${remedy(dates.hasTime ? 'timestamp' : 'date')}`,
    );
  }
  const { lookalike = stats.unsortedClock && { ...stats.unsortedClock, of: 'a time' } } = stats;
  const alike = stats.lookalikes + stats.clocks.count + dates.count + numbers.count;
  if (!lookalike || alike * 2 < stats.values) return of('text');
  const why = `${where(lookalike)}, which looks like ${lookalike.of}, in a form that is not read.${asDuration(lookalike)}`;
  return { ...text(why), isQuiet: true };
}

function chooseMark(
  stats: ColumnStats,
  { options, traits, usualMark }: FileContext,
): { mark: DecimalMark; ambiguity?: Example } {
  if (options.decimal) return { mark: options.decimal };
  const { '.': point, ',': comma } = stats.numbers;
  if (point.count !== comma.count) return { mark: point.count > comma.count ? '.' : ',' };
  if (point.codes !== comma.codes) return { mark: point.codes > comma.codes ? '.' : ',' };
  if (!stats.eitherMark) return { mark: '.' };
  if (usualMark) return { mark: usualMark };
  const fine = [...FINE_CURRENCIES.anywhere, ...(traits.commaSeparated ? FINE_CURRENCIES.betweenCommas : [])];
  if (point.hasWholeMoney || comma.hasWholeMoney)
    return { mark: stats.eitherMarkWithComma || fine.includes(point.currency ?? '') ? '.' : ',' };
  return { mark: '.', ambiguity: traits.commaSeparated ? undefined : stats.eitherMarkWithComma };
}

const spanOf = ({ shortYears: [first, last] }: DateFit): number => Math.max(0, last - first);

function likeliestOrder({ dates }: ColumnStats): DateOrder {
  const usual = dates.mdy.count > dates.dmy.count ? 'mdy' : 'dmy';
  const isYearFirst =
    dates.ymd.count > dates[usual].count ||
    (dates.ymd.count === dates[usual].count && spanOf(dates.ymd) + MIN_EXTRA_YEARS <= spanOf(dates[usual]));
  return isYearFirst ? 'ymd' : usual;
}

function orderAmbiguity(
  { dates, eitherOrder, values }: ColumnStats,
  order: DateOrder,
  where: (example: Example) => string,
): string | undefined {
  const { dmy, mdy, ymd, [order]: best } = dates;
  if (best.count * 2 < values) return undefined;
  const isRival = (fit: DateFit): boolean =>
    fit !== best &&
    fit.count === best.count &&
    !(fit === ymd && fit.mayBeVersion) &&
    spanOf(fit) < spanOf(best) + MIN_EXTRA_YEARS;
  const isOpen = best.mayBeVersion || (best.inDigits && (order === 'ymd' ? [dmy, mdy] : [ymd]).some(isRival));
  if (best.shortYear && !best.violation && isOpen)
    return `${where(best.shortYear)}, which may be a date with a two-digit year. If so, pass --date-order dmy, mdy or ymd.`;
  if (order === 'ymd' || dmy.count !== mdy.count || !eitherOrder) return undefined;
  return `${where(eitherOrder)}, whose day may come first or second. Pass --date-order dmy or --date-order mdy.`;
}
