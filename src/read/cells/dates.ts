import { type Moment, momentOf, parseIso } from '../../plan/time.js';
import type { DateOrder } from '../options.js';

export interface WrittenDate extends Moment {
  /** The year had two digits, so its century, and even its place, is a guess. */
  readonly shortYear?: boolean;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const LONGEST_DATE = 64;
const TIME = '(?:(?:,? |T)(\\d\\d?:.+))?';
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const YEAR = '(\\d{4}|\\d\\d)';
const IN_DIGITS = new RegExp(`^(\\d{4}|\\d\\d?)([-/.])(\\d\\d?)\\2(\\d{4}|\\d\\d?)${TIME}$`);
const DAY_THEN_NAME = new RegExp(
  `^${WEEKDAY}(\\d\\d?)(?:st|nd|rd|th|\\.)?[- /]?([a-z]{3,9})\\.?,?[- /]?${YEAR}${TIME}$`,
  'i',
);
const NAME_THEN_DAY = new RegExp(`^${WEEKDAY}([a-z]{3,9})\\.? (\\d\\d?)(?:st|nd|rd|th)?,? ${YEAR}${TIME}$`, 'i');

/** POSIX's rule: 69 to 99 are of the 1900s. */
const FIRST_SHORT_YEAR_OF_1900S = 69;

const PLAIN_DATE = /^\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))$/;

/** The fast path for most ISO dates: those that need no calendar to check. */
export function isPlainDate(text: string): boolean {
  return text.length === 10 && PLAIN_DATE.test(text);
}

/** `order` decides only where the spelling leaves it open, as in 02/03/2024. */
export function parseDate(written: string, order: DateOrder): WrittenDate | undefined {
  if (written.length > LONGEST_DATE) return undefined;
  const text = written.trim();
  return parseIso(text) ?? inDigits(text, order) ?? withMonthName(text);
}

function inDigits(text: string, order: DateOrder): WrittenDate | undefined {
  const [, first = '', , second = '', third = '', time] = IN_DIGITS.exec(text) ?? [];
  if (first.length === 4 || order === 'ymd')
    return third.length > 2 ? undefined : dateOf(first, Number(second), third, time);
  return order === 'dmy' ? dateOf(third, Number(second), first, time) : dateOf(third, Number(first), second, time);
}

function withMonthName(text: string): WrittenDate | undefined {
  const dayFirst = DAY_THEN_NAME.exec(text);
  const [, first = '', second = '', year = '', time] = dayFirst ?? NAME_THEN_DAY.exec(text) ?? [];
  const [day, name] = dayFirst ? [first, second] : [second, first];
  return dateOf(year, MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1, day, time);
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
