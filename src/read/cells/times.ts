import { parseTimeOfDay } from '../../common/time.js';
import { DURATION_UNITS } from '../conventions/dates.js';

/** Parses times of day and durations, which have no type of their own. */

/** Rewrites a time with a two-digit, 24-hour clock, so that it sorts as text. Any seconds are kept. */
export function sortableClock(text: string): string | undefined {
  const time =
    text.length < 24 && text.includes(':') ? parseTimeOfDay(text.trim().replace(/([ap])\. ?m\./i, '$1m')) : undefined;
  if (!time || time.offset !== undefined) return undefined;
  return String(time.hour).padStart(2, '0') + /:[\d:]+(?:[.,]\d+)?/.exec(text)?.[0];
}

const CLOCK = /(\d+):([0-5]\d(?:[.,]\d+)?)(?::([0-5]\d(?:[.,]\d+)?))?$/;
const AMOUNT = /(\d+(?:[.,]\d+)?) ?([a-z]+)\.?,? */gy;

/** Parses `1:30:00`, `2 days 03:00:00`, `1h 30m` or `PT1H30M`. `lastUnit` is the unit of the 30 in `1:30`. */
export function secondsOfDuration(written: string, lastUnit: 60 | 1): number | undefined {
  const signed = written.trim().toLowerCase();
  // In ISO 8601, an M before the T is a month, which has no fixed length.
  if (signed.length > 80 || /^-?p[^t]*m/.test(signed)) return undefined;
  const text = signed.replace(/^-/, '').replace(/^p([\d.dw]*)t?/, '$1');
  const numberOf = (digits: string): number => Number(digits.replace(',', '.'));
  const [clock = '', ...parts] = CLOCK.exec(text) ?? [];
  const given = parts.filter((part) => part !== undefined);
  let seconds = given.reduce((sum, part) => sum * 60 + numberOf(part), 0) * (given.length === 2 ? lastUnit : 1);
  let length = clock.length;
  for (const [all, amount = '', unit = ''] of text.slice(0, text.length - length).matchAll(AMOUNT)) {
    seconds += numberOf(amount) * Number(DURATION_UNITS[unit]);
    length += all.length;
  }
  if (length === 0 || length < text.length || Number.isNaN(seconds)) return undefined;
  return Number((signed.startsWith('-') ? 0 - seconds : seconds).toFixed(9));
}
