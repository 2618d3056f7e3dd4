/** Dates may stand for longer periods, as the first of each month does in a monthly report. */

import { millisecondsOf } from '../../common/time.js';
import { isFixed, MONTHS, SECONDS, type TimeUnit } from '../../plan/durations.js';

/** So many values of a column are enough to show what it is not. */
export const FIRST_VALUES = 200;

const DAY = SECONDS.day * 1000;

/** Measures a time in a unit, so that the difference of two counts the units between them. */
export function inUnits(time: string, unit: TimeUnit): number {
  if (isFixed(unit)) return millisecondsOf(time) / 1000 / SECONDS[unit];
  return Math.floor((Number(time.slice(0, 4)) * 12 + Number(time.slice(5, 7)) - 1) / MONTHS[unit]);
}

/** Finds the longest period that the dates each stand for. Returns undefined if they are too few to tell. */
export function periodAmong(values: readonly unknown[]): 'day' | 'week' | 'month' | 'quarter' | 'year' | undefined {
  const dates = [...new Set(values)].filter((value) => typeof value === 'string');
  const isFirst = (days: number) => (date: string) => new Date(millisecondsOf(date) + days * DAY).getUTCDate() === 1;
  const areApart = (unit: TimeUnit, step: number): boolean =>
    dates.length > 2 && dates.every((date) => (inUnits(date, unit) - inUnits(dates[0] ?? date, unit)) % step === 0);
  if (dates.length < 2) return undefined;
  if (dates.every(isFirst(0)) || dates.every(isFirst(1)))
    return areApart('month', 12) ? 'year' : areApart('month', 3) ? 'quarter' : 'month';
  return areApart('day', 7) ? 'week' : 'day';
}
