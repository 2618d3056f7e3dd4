import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';

export const SECONDS = { second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800 } as const;
export const MONTHS = { month: 1, quarter: 3, year: 12 } as const;

export type FixedUnit = keyof typeof SECONDS;
export type TimeUnit = FixedUnit | keyof typeof MONTHS;
export const TIME_UNITS = [...Object.keys(SECONDS), ...Object.keys(MONTHS)] as TimeUnit[];

/** A fixed length of time, such as `'15 minutes'`. */
export type Duration = `${number} ${FixedUnit}${'' | 's'}`;

/** A length of time by the calendar, such as `'7 days'` or `'1 year'`. */
export type Span = `${number} ${TimeUnit}${'' | 's'}`;

export function isFixed(unit: TimeUnit): unit is FixedUnit {
  return unit in SECONDS;
}

/** Accepts any letter case, and plurals. */
export function unitNamed(text: unknown): TimeUnit | undefined {
  return TIME_UNITS.find((unit) => unit === String(text).toLowerCase().replace(/s$/, ''));
}

/** Parses text such as `'15 minutes'`, `'3 months'` or `'day'`. */
export function periodOf(text: unknown): { count: number; unit: TimeUnit } | undefined {
  const [, count = 1, name] = /^\s*(\d{1,6})?\s*([a-z]+)\s*$/i.exec(String(text)) ?? [];
  const unit = unitNamed(name);
  return unit && Number(count) > 0 ? { count: Number(count), unit } : undefined;
}

export function secondsIn(duration: unknown): number {
  const period = periodOf(duration);
  if (period && isFixed(period.unit)) return period.count * SECONDS[period.unit];
  const remedy = period ? ` Months differ in length: use the bucket ${period.unit}.` : '';
  throw invalid(
    `A length of time is a whole number of seconds, minutes, hours, days or weeks, as '15 minutes', not ${quote(duration)}.${remedy}`,
  );
}
