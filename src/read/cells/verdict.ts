/** From a column's evidence to its type, and to the decimal mark and date order that read it. */

import { quote } from '../../common/wording.js';
import type { ScalarType } from '../../plan/types.js';
import { FINE_CURRENCIES } from '../conventions/currencies.js';
import type { Traits } from '../format.js';
import type { DateOrder, DecimalMark, ReadOptions } from '../options.js';
import { MONTH_POINT_YEAR } from './dates.js';
import type { DateFit, Evidence, Example } from './evidence.js';
import { parseNumber } from './numbers.js';
import { secondsOfDuration } from './times.js';

export interface FileContext {
  readonly traits: Traits;
  readonly options: ReadOptions;
  /** The decimal mark on which the file's other columns agree. */
  readonly usualMark: DecimalMark | undefined;
}

export interface Verdict {
  /** What the cells are by themselves. A column without values has no type yet. */
  readonly type: ScalarType | undefined;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  readonly isOrderStated: boolean;
  /** Why the cells cannot be read as numbers, or as dates, without a flag. */
  readonly ambiguous?: { readonly as: 'numbers' | 'dates'; readonly why: string };
  /** What keeps a column that looks like numbers or dates as text, and the remedy. */
  readonly whyText?: string | undefined;
  /** That is worth saying only once the column is compared. */
  readonly isQuiet?: boolean;
  /** Its times of day are to be rewritten so that they sort. */
  readonly form?: 'clock';
  /** Of any text: why it has no sum, and the remedy. */
  readonly refusal?: string | undefined;
}

/** Days taken for years spread over many more of them than real years do. */
const TELLING_YEARS = 5;

/** The one decimal mark that reads all of the column, if the other does not. */
export function settledMark({ numbers }: Evidence): DecimalMark | undefined {
  if (!numbers['.'].misfit === !numbers[','].misfit) return undefined;
  return numbers['.'].misfit ? ',' : '.';
}

export function typeFlag(name: string, type: string): string {
  return `--type ${/^\w+$/.test(name) ? `${name}=${type}` : quote(`${name}=${type}`)}`;
}

export function judge(evidence: Evidence, name: string, context: FileContext): Verdict {
  const verdict = typeOf(evidence, name, context);
  const { line, cell } = evidence.numbers[verdict.mark].misfit ?? evidence.first ?? {};
  if (cell === undefined) return verdict;
  const isNumber = typeof cell === 'string' && parseNumber(cell, verdict.mark) !== undefined;
  const remedy = isNumber
    ? `which was kept as it is written. To read numbers, pass ${typeFlag(name, 'real')}.`
    : secondsOfDuration(String(cell), 60) === undefined
      ? `which is not a number. To set such rows aside, pass ${typeFlag(name, 'real')} with --rejects FILE.`
      : `which is not a number. To read durations as seconds, pass ${typeFlag(name, 'duration')}.`;
  return { ...verdict, refusal: `${context.traits.unit} ${line} has ${quote(cell)}, ${remedy}` };
}

function typeOf(evidence: Evidence, name: string, context: FileContext): Verdict {
  const { options, traits } = context;
  const where = ({ line, cell }: Example): string => `${traits.unit} ${line} has ${quote(cell)}`;
  const { mark, doubt } = chooseMark(evidence, context);
  const order = options.dateOrder ?? likeliestOrder(evidence);
  const [numbers, dates] = [evidence.numbers[mark], evidence.dates[order]];
  const of = (type: ScalarType | undefined): Verdict => ({
    type,
    mark,
    order,
    isOrderStated: options.dateOrder !== undefined,
  });
  const text = (whyText: string): Verdict => ({ ...of('text'), whyText });
  const force = (type: string): string => typeFlag(name, type);

  if (!evidence.first) {
    const [marker] = evidence.markerTexts;
    return {
      ...of(undefined),
      whyText: marker
        ? `it was loaded with nothing but ${quote(marker)}. If it is meant for numbers, pass ${force('real')}.`
        : undefined,
    };
  }
  if (evidence.addresses === evidence.values) return of('text');
  const dateDoubt = options.dateOrder ? undefined : doubtAboutOrder(evidence, order, where);
  const numberDoubt =
    doubt && `${where(doubt)}, whose comma may group thousands or start decimals. Pass --decimal . or --decimal ,`;
  if (numberDoubt && numbers.count * 2 >= evidence.values)
    return { ...text(numberDoubt), ambiguous: { as: 'numbers', why: numberDoubt } };
  if (dateDoubt) return { ...text(dateDoubt), ambiguous: { as: 'dates', why: dateDoubt } };
  if (!dates.misfit) return of(dates.hasTime ? 'timestamp' : 'date');

  if (!evidence.clocks.misfit) return { ...of('text'), ...(evidence.unsortedClock && { form: 'clock' }) };
  const isMeantAsText = traits.typed && !evidence.hasNative;
  if (!evidence.booleans.misfit) return of(isMeantAsText ? 'text' : 'boolean');
  if (!numbers.misfit) {
    if (isMeantAsText)
      return text(`its numbers are strings: ${where(evidence.first)}. To read them as numbers, pass ${force('real')}.`);
    if (!numbers.pointed) return of(numbers.large ? 'bigint' : 'integer');
    return numbers.inexact
      ? text(`${where(numbers.inexact)}, which a real would round. To allow that, pass ${force('real')}.`)
      : of('real');
  }
  if (typeof numbers.misfit.cell === 'bigint')
    return text(`${where(numbers.misfit)}, which needs more than 64 bits. To round it, pass ${force('real')}.`);
  if (evidence.codes > 0 && numbers.count + evidence.codes === evidence.values) {
    if ([evidence.first, numbers.misfit].every(({ cell }) => MONTH_POINT_YEAR.test(String(cell))))
      return text(`${where(numbers.misfit)}, which may be a month and a year. If so, pass ${force('date')}.`);
    // A column of mostly codes is text by rights, and calls for no remedy.
    if (evidence.codes >= numbers.count) return of('text');
    return text(`${where(numbers.misfit)}, which looks like a code. To read numbers, pass ${force('real')}.`);
  }

  const remedy = (type: string): string =>
    `Mend it, pass --null TEXT if it means missing, or pass ${force(type)} with --rejects FILE to set such rows aside.`;
  const asDuration = ({ cell }: Example): string =>
    secondsOfDuration(String(cell), 60) === undefined
      ? ''
      : ` To read durations as seconds, pass ${force('duration')}.`;
  if (
    (numbers.count + evidence.withUnit) * 2 >= evidence.values &&
    (numbers.count > 0 || evidence.lookalike?.of !== 'a date')
  ) {
    const why = `${where(numbers.misfit)}, which is not a number. ${remedy('real')}${asDuration(numbers.misfit)}`;
    // Seats and sizes, as `12A`, are text by rights.
    return { ...text(why), isQuiet: numbers.count === 0 };
  }
  if (dates.count * 2 >= evidence.values) {
    return text(
      `${where(dates.misfit)}, which is not a date like the others. ${remedy(dates.hasTime ? 'timestamp' : 'date')}`,
    );
  }
  const { lookalike = evidence.unsortedClock && { ...evidence.unsortedClock, of: 'a time' } } = evidence;
  const alike = evidence.lookalikes + evidence.clocks.count + dates.count + numbers.count;
  if (!lookalike || alike * 2 < evidence.values) return of('text');
  const why = `${where(lookalike)}, which looks like ${lookalike.of}, in a form that is not read.${asDuration(lookalike)}`;
  return { ...text(why), isQuiet: true };
}

function chooseMark(
  evidence: Evidence,
  { options, traits, usualMark }: FileContext,
): { mark: DecimalMark; doubt?: Example } {
  if (options.decimal) return { mark: options.decimal };
  const { '.': point, ',': comma } = evidence.numbers;
  if (point.count !== comma.count) return { mark: point.count > comma.count ? '.' : ',' };
  if (point.codes !== comma.codes) return { mark: point.codes > comma.codes ? '.' : ',' };
  if (!evidence.eitherMark) return { mark: '.' };
  if (usualMark) return { mark: usualMark };
  const fine = [...FINE_CURRENCIES.anywhere, ...(traits.commaSeparated ? FINE_CURRENCIES.betweenCommas : [])];
  if (point.hasWholeMoney || comma.hasWholeMoney)
    return { mark: evidence.eitherMarkWithComma || fine.includes(point.currency ?? '') ? '.' : ',' };
  return { mark: '.', doubt: traits.commaSeparated ? undefined : evidence.eitherMarkWithComma };
}

const spanOf = ({ shortYears: [first, last] }: DateFit): number => Math.max(0, last - first);

function likeliestOrder({ dates }: Evidence): DateOrder {
  const usual = dates.mdy.count > dates.dmy.count ? 'mdy' : 'dmy';
  const isYearFirst =
    dates.ymd.count > dates[usual].count ||
    (dates.ymd.count === dates[usual].count && spanOf(dates.ymd) + TELLING_YEARS <= spanOf(dates[usual]));
  return isYearFirst ? 'ymd' : usual;
}

function doubtAboutOrder(
  { dates, eitherOrder, values }: Evidence,
  order: DateOrder,
  where: (example: Example) => string,
): string | undefined {
  const { dmy, mdy, ymd, [order]: best } = dates;
  if (best.count * 2 < values) return undefined;
  const isRival = (fit: DateFit): boolean =>
    fit !== best &&
    fit.count === best.count &&
    !(fit === ymd && fit.mayBeVersion) &&
    spanOf(fit) < spanOf(best) + TELLING_YEARS;
  const isOpen = best.mayBeVersion || (best.inDigits && (order === 'ymd' ? [dmy, mdy] : [ymd]).some(isRival));
  if (best.shortYear && !best.misfit && isOpen)
    return `${where(best.shortYear)}, which may be a date with a two-digit year. If so, pass --date-order dmy, mdy or ymd.`;
  if (order === 'ymd' || dmy.count !== mdy.count || !eitherOrder) return undefined;
  return `${where(eitherOrder)}, whose day may come first or second. Pass --date-order dmy or --date-order mdy.`;
}
