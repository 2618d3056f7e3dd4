/**
 * How finely an expression looks at a column. `month(at)` cannot tell the times of one month apart, nor `price > 3` the prices
 * above 3, so such rows can share their partial states. Both kinds of grouping are decided from this one description: the
 * stored buckets of a rollup, and the coarsened keys of an aggregation in memory.
 */

import type { Coarsening } from '../columnar/coarsen.js';
import { millisecondsOf } from '../common/time.js';
import { erasOf, offsetAt } from '../common/zones.js';
import { isCall } from '../functions/call.js';
import { COMPARISONS } from '../functions/comparison.js';
import { showsClock } from '../functions/format-date.js';
import { SECONDS, secondsIn } from '../plan/durations.js';
import {
  BUCKETS,
  type Bucket,
  type Call,
  type ColumnReference,
  columnsIn,
  type Expression,
  parameter,
} from '../plan/expressions.js';
import { isTemporal, type Scalar, type ScalarType } from '../plan/types.js';

export interface ColumnUse {
  readonly column: string;
  /** The smallest expression around the column that has this granularity. */
  readonly expression: Expression;
  readonly granularity: Granularity;
  /** The zone on whose clock it reads a time. */
  readonly timeZone?: string | undefined;
}

export type Granularity =
  | { readonly kind: 'exact' }
  /** The value changes only at multiples of so many seconds. `bucket` is present where the value is that bucket itself. */
  | { readonly kind: 'period'; readonly seconds: number; readonly bucket?: Bucket | undefined }
  /** It compares with constants. `isRange` marks `>=` and `<`. A parameter without a value is undefined. */
  | { readonly kind: 'bounds'; readonly values: readonly (Scalar | undefined)[]; readonly isRange: boolean };

export function exactUse(expression: ColumnReference): ColumnUse {
  return { column: expression.name, expression, granularity: { kind: 'exact' } };
}

export function columnUsesIn(expression: Expression): ColumnUse[] {
  if (expression.kind !== 'call') return expression.kind === 'column' ? [exactUse(expression)] : [];
  const use = coarseUse(expression);
  return use ? [use] : expression.operands.flatMap(columnUsesIn);
}

function coarseUse(expression: Call): ColumnUse | undefined {
  const [read, ...others] = expression.operands.filter((operand) => !('value' in operand));
  const isLocal = read !== undefined && isCall(read, 'localTime');
  const [column, clock] = isLocal ? read.operands : [read];
  if (column?.kind !== 'column' || others.length > 0 || (clock && !('value' in clock))) return undefined;
  const values = expression.operands.flatMap((operand) => ('value' in operand ? [operand.value] : []));
  const use = (granularity: Granularity, zone = clock?.value): ColumnUse => ({
    column: column.name,
    expression,
    granularity,
    timeZone: zone === undefined ? undefined : String(zone),
  });
  const inPeriods = (unit: unknown, bucket?: Bucket): ColumnUse =>
    use({ kind: 'period', seconds: unit === 'minute' || unit === 'hour' ? SECONDS[unit] : SECONDS.day, bucket });
  const bucket = BUCKETS.find((each) => each === expression.operator);
  const [first, zone] = values;
  if (bucket) return inPeriods(bucket, bucket);
  if (expression.operator === 'extract') return inPeriods(String(first).toLowerCase());
  if (expression.operator === 'formatDate' && !showsClock(first)) return inPeriods('day');
  if (isCall(expression, 'cast') && expression.type === 'date' && column.type === 'timestamp') return inPeriods('day');
  if (isCall(expression, 'timeBin') && !(isLocal && zone)) {
    const isHour = zone !== undefined && first === '1 hour';
    return use({ kind: 'period', seconds: secondsIn(first), bucket: isHour ? 'hour' : undefined }, zone);
  }
  if (!Object.hasOwn(COMPARISONS, expression.operator)) return undefined;
  const isRange = isCall(expression, 'gte', 'lt') && read === expression.operands[0] && isTemporal(column.type);
  return use({ kind: 'bounds', values, isRange });
}

/** Describes an expression that a bucket of a time can tell: one with a period, or a range. Its limit may be any date. */
export function periodUseOf(expression: Expression): ColumnUse | undefined {
  if (expression.kind !== 'call') return undefined;
  const [time, limit] = expression.operands;
  const isDated =
    isCall(expression, 'gte', 'lt') && limit?.type === 'date' && limit.kind === 'call' && columnsIn(limit).length === 0;
  const use = coarseUse(isDated ? { ...expression, operands: [time, parameter('limit', 'date')] } : expression);
  return use && (use.granularity.kind !== 'bounds' || use.granularity.isRange) ? { ...use, expression } : undefined;
}

/**
 * Returns the date since which the zone's clocks have changed only at the borders of periods of so many seconds, unless they
 * always have. With `isLocal` those are periods of the zone's own clock, so only a change of the offset matters.
 */
export function regularSince(zone: string, seconds: number, isLocal: boolean): string | undefined {
  const eras = erasOf(zone);
  const base = isLocal ? (eras[0]?.offset ?? 0) : 0;
  const isBorder = (time: string): boolean =>
    (millisecondsOf(`1970-01-01T${time.slice(-8)}`) / 1000 + base) % seconds === 0;
  const fits = (offset: number): boolean => (offset - base) % seconds === 0;
  for (const [place, { start, offset, season }] of eras.entries()) {
    const isRegular =
      fits(offset) &&
      (!season || (fits(season.offset) && [season.from, season.until].every(({ earliest }) => isBorder(earliest))));
    const until = isRegular ? start && !isBorder(start) && start : (eras[place - 1]?.start ?? '9999-12-30');
    if (until) return new Date(millisecondsOf(until.slice(0, 10)) + SECONDS.day * 1000).toISOString().slice(0, 10);
  }
  return undefined;
}

/** For each bucket, the coarser ones that are made of whole buckets of it. */
const COARSER: Readonly<Record<Bucket, readonly Bucket[]>> = {
  minute: ['hour', 'day', 'week', 'month', 'quarter', 'year'],
  hour: ['day', 'week', 'month', 'quarter', 'year'],
  day: ['week', 'month', 'quarter', 'year'],
  week: [],
  month: ['quarter', 'year'],
  quarter: ['year'],
  year: [],
};

export function isMadeOf(bucket: Bucket, finer: Bucket): boolean {
  return COARSER[finer].includes(bucket);
}

/** These match the start of each bucket, as `toISOString` writes it. */
const STARTS: Readonly<Record<Bucket, RegExp>> = {
  minute: /:00\.000Z/,
  hour: /:00:00\.000Z/,
  day: /T00:00:00\.000Z/,
  week: /T00:00:00\.000Z/,
  month: /-01T00:00:00\.000Z/,
  quarter: /-(?:01|04|07|10)-01T00:00:00\.000Z/,
  year: /-01-01T00:00:00\.000Z/,
};

/** Returns the date of the bucket that starts at the time, if one does. With a zone, the time is an instant on that clock. */
export function bucketStartingAt(time: string, bucket: Bucket, zone?: string): string | undefined {
  const clockAt = (instant: number): Date => new Date(instant + (zone ? offsetAt(zone, instant) * 1000 : 0));
  const clock = clockAt(millisecondsOf(time));
  // A clock that goes back at one shows midnight twice.
  const isFirst = clockAt(millisecondsOf(time) - 1) < clock;
  const starts = STARTS[bucket].test(clock.toISOString()) && (bucket !== 'week' || clock.getUTCDay() === 1);
  return isFirst && starts ? clock.toISOString().slice(0, 10) : undefined;
}

/** Before this year, many zones were an odd number of seconds ahead of UTC. */
const FIRST_REGULAR_YEAR = 1980;
const MAX_CUTS = 30;

/** Returns the coarsest keys that all these uses of one column allow. Nothing means that every value must stay apart. */
export function coarseningFor(uses: readonly ColumnUse[], type: ScalarType): Coarsening | undefined {
  if (type === 'timestamp') {
    const period = uses.flatMap(changesOf).reduce(greatestCommonDivisor, SECONDS.day);
    const firstYear = uses.some(({ timeZone }) => timeZone) ? FIRST_REGULAR_YEAR : 0;
    return period % 60 === 0 ? { minutes: period / 60, firstYear } : undefined;
  }
  const values = uses.flatMap(({ granularity }) => (granularity.kind === 'bounds' ? granularity.values : [undefined]));
  const cuts = values.flatMap((value) => (typeof value === 'number' && Math.abs(value) < 2 ** 52 ? value + 0 : []));
  const distinct = [...new Set(cuts)].sort((low, high) => low - high);
  const isCoarse = (type === 'integer' || type === 'real') && cuts.length === values.length;
  return isCoarse && distinct.length <= MAX_CUTS ? { cuts: distinct } : undefined;
}

/** Lists offsets in seconds. The use of a time can change its value only at multiples of their common divisor. */
function changesOf({ granularity, timeZone }: ColumnUse): number[] {
  if (granularity.kind === 'exact') return [1];
  const secondsOf = (value: Scalar | undefined): number =>
    typeof value === 'string' ? millisecondsOf(value) / 1000 : 1;
  const own = granularity.kind === 'period' ? [granularity.seconds] : granularity.values.map(secondsOf);
  const all = timeZone === undefined ? own : [...own, ...clockChangesOf(timeZone)];
  return all.map((seconds) => (Number.isInteger(seconds) ? Math.abs(seconds) : 1));
}

/** A period must hold no change of the clock, and must still start where others do once it is moved by an offset. */
function clockChangesOf(zone: string): number[] {
  const eras = erasOf(zone);
  const recent = eras.slice(0, eras.findIndex(({ start }) => start < String(FIRST_REGULAR_YEAR)) + 1);
  const secondsOfDay = (time: string): number => millisecondsOf(`1970-01-01T${time.slice(-8)}`) / 1000;
  return recent.flatMap(({ start, offset, season }) => [
    offset,
    start < String(FIRST_REGULAR_YEAR) ? 0 : secondsOfDay(start),
    ...(season ? [season.offset, secondsOfDay(season.from.earliest), secondsOfDay(season.until.earliest)] : []),
  ]);
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
