import { type Moment, momentOf, parseIso } from '../../common/time.js';
import { FILLERS, ZONES } from '../conventions/dates.js';
import type { DateOrder } from '../options.js';
import { isWeekday, monthNamed } from './month-names.js';

export interface WrittenDate extends Moment {
  /** The year had two digits, so its century and even its position are guesses. */
  readonly shortYear?: boolean;
}

const LONGEST_DATE = 80;
const TIME = '(?:(?:,? |T| - )(\\d\\d?:.+))?';
const YEAR = '(\\d{4}|\\d\\d)';
const WORD = '(\\p{L}{3,14})\\.?';
/** The cases are spelled out, because a case-insensitive pattern with Unicode letters is slow to compile. */
const ORDINAL = 'st|nd|rd|th|ST|ND|RD|TH|St|Nd|Rd|Th';
/** Every date has a year of four digits, or two runs of digits. Most codes have neither. */
const MAY_BE_DATE = /(?<!\d)\d{4}(?!\d)|\d\D+\d/;
const IN_DIGITS = new RegExp(`^(\\d{4}|\\d\\d?)([-/.]) ?(\\d\\d?)\\2 ?(\\d{4}|\\d\\d?)(?:(?<=\\. ?\\d+)\\.)?${TIME}$`);
const DAY_THEN_NAME = new RegExp(`^(\\d\\d?)(?:${ORDINAL}|er|ER|º|\\.)?[- /]?${WORD},?[- /]?${YEAR}${TIME}$`, 'u');
const NAME_THEN_DAY = new RegExp(`^${WORD}[- ](\\d\\d?)(?:${ORDINAL})?(?:,? |-)${YEAR}${TIME}$`, 'u');
const YEAR_THEN_NAME = new RegExp(`^(\\d{4})\\.?[- /]${WORD}(?:[- /](\\d\\d?)\\.?${TIME})?$`, 'u');
const MONTH_AND_YEAR = new RegExp(`^(?:${WORD},?[- /]|(\\d\\d?)/)((?:19|20)\\d\\d)$`, 'u');
/** `03.2024` is also a number, so it is a date only on request. */
export const MONTH_POINT_YEAR = /^(0?[1-9]|1[0-2])\.(19[5-9]\d|20[0-4]\d)$/;
const WEEKDAY = /^([\p{L}-]{2,14})\.?,? (?=\d\d?\D.*\d|\p{L}+\.? \d\d?\D)/u;

/** These normalize other spellings to the forms above. */
const REWRITES: readonly (readonly [RegExp, string | ((...parts: string[]) => string)])[] = [
  [/[\u00a0\u202f]| {2,}/g, ' '],
  [/ \([\p{L} ]+\)$/u, ''],
  // An offset from GMT may have one digit for its hours, as in `GMT-5` or `(UTC+5:30)`.
  [
    /\(?(?:GMT|UTC) ?([+−-])(\d\d?)(?::?(\d\d))?\)?(?=$| \d{4}$)/i,
    (_all, sign, hours = '', minutes = '00') => `${sign === '+' ? '+' : '-'}${hours.padStart(2, '0')}${minutes}`,
  ],
  [new RegExp(` (?:${FILLERS.join('|').replaceAll('.', '\\.')})(?=,? |$)`, 'g'), ''],
  [/([ap])\. ?m\./i, '$1m'],
  [
    /^(\d{4}) ?[年년] ?(\d\d?) ?[月월](?: ?(\d\d?) ?[日일])?/,
    (_all, year, month, day = '1') => `${year}/${month}/${day}`,
  ],
  // The `date` command writes the year last.
  [/^(.* \d\d?) (\d\d?:\d\d:\d\d(?: [A-Z]+| [+-]\d{4})?) (\d{4})$/, '$1 $3 $2'],
  [/(?<=:\d\d.*) ([A-Z]{3,4})$/, (all, name) => (Object.hasOwn(ZONES, name) ? ` ${ZONES[name]}` : all)],
];
/** POSIX puts the years 69 to 99 in the 1900s. */
export const FIRST_SHORT_YEAR_OF_1900S = 69;

const PLAIN_DATE = /^\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))$/;
const PLAIN_CLOCK = /^.{10}[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d$/;

/** The fast path for most ISO dates: those that need no calendar to check. */
export function isPlainDate(text: string): boolean {
  return text.length === 10 && PLAIN_DATE.test(text);
}

/** The fast path for ISO timestamps without a zone. */
export function isPlainTimestamp(text: string): boolean {
  return text.length === 19 && PLAIN_CLOCK.test(text) && PLAIN_DATE.test(text.slice(0, 10));
}

/** `order` decides only where the spelling leaves it open, as in 02/03/2024. */
export function parseDate(written: string, order: DateOrder): WrittenDate | undefined {
  if (written.length > LONGEST_DATE) return undefined;
  const plain = written.trim();
  const direct = parseIso(plain) ?? inDigits(plain, order);
  if (direct || !MAY_BE_DATE.test(plain) || !/[\p{L}/\u00a0\u202f]/u.test(plain)) return direct;
  const text = REWRITES.reduce((each, [from, to]) => each.replace(from, to as string), plain);
  const dated = (rest: string): WrittenDate | undefined =>
    parseIso(rest) ?? inDigits(rest, order) ?? withMonthName(rest);
  const [start = '', weekday = ''] = WEEKDAY.exec(text) ?? [];
  const afterWeekday = start ? dated(text.slice(start.length)) : undefined;
  return afterWeekday && isWeekday(weekday) ? afterWeekday : dated(text);
}

/** Parses digits that are a date only if the user says so, such as `20240314`, `14032024`, `2024-03` or an epoch. */
export function parseForcedDate(text: string, statedOrder: DateOrder | undefined): Moment | undefined {
  const [, monthAlone, itsYear] = MONTH_POINT_YEAR.exec(text) ?? [];
  if (itsYear) return dateOf(itsYear, Number(monthAlone), '1', undefined);
  const packed = /^(\d\d)(\d\d)((?:19|20)\d\d)$/.exec(text);
  const stated = packed && statedOrder && inDigits(packed.slice(1).join('/'), statedOrder);
  if (stated) return stated;
  const [, year, month, day = '01', hour, minute, second = '00', zone = ''] =
    /^(\d{4})-?(\d\d)(?:(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?)?)?$/.exec(text) ?? [];
  const compact =
    /^(?:19|20)/.test(text) &&
    momentOf(Number(year), Number(month), Number(day), hour && `${hour}:${minute}:${second}${zone}`);
  if (compact || !/^(?:\d{9,10}(?:\.\d+)?|\d{12,13})$/.test(text)) return compact || undefined;
  return parseIso(new Date(Math.round(Number(text) * (Number(text) < 1e11 ? 1000 : 1))).toISOString());
}

function inDigits(text: string, order: DateOrder): WrittenDate | undefined {
  const [, first = '', , second = '', third = '', time] = IN_DIGITS.exec(text) ?? [];
  if (first.length === 4 || order === 'ymd')
    return third.length > 2 ? undefined : dateOf(first, Number(second), third, time);
  return order === 'dmy' ? dateOf(third, Number(second), first, time) : dateOf(third, Number(first), second, time);
}

function withMonthName(text: string): WrittenDate | undefined {
  const [, day, name, year, time] = DAY_THEN_NAME.exec(text) ?? [];
  if (day && name && year) return dateOf(year, monthNamed(name), day, time);
  const [, first, second, last, clock] = NAME_THEN_DAY.exec(text) ?? [];
  if (first && second && last) return dateOf(last, monthNamed(first), second, clock);
  const [, leading, named, date = '1', at] = YEAR_THEN_NAME.exec(text) ?? [];
  if (leading && named) return dateOf(leading, monthNamed(named), date, at);
  const [, month, digits, of] = MONTH_AND_YEAR.exec(text) ?? [];
  return of ? dateOf(of, month ? monthNamed(month) : Number(digits), '1', undefined) : undefined;
}

function dateOf(year: string, month: number, day: string, time: string | undefined): WrittenDate | undefined {
  if (year.length === 4) return momentOf(Number(year), month, Number(day), time);
  if (year.length !== 2) return undefined;
  const moment = momentOf(
    Number(year) + (Number(year) < FIRST_SHORT_YEAR_OF_1900S ? 2000 : 1900),
    month,
    Number(day),
    time,
  );
  return moment && { ...moment, shortYear: true };
}
