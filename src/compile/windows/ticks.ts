/**
 * A frame by time goes along a whole number, its ticks, in which the span has a fixed width. Ticks are days for dates, and
 * microseconds for timestamps. For a span of months they count as if every month had 31 days, so the month that ends on
 * 30 March starts after "30 February", which is with 1 March.
 */

import { partOf } from '../../functions/calendar.js';
import { call } from '../../functions/call.js';
import { type SpanOperands, spanOf } from '../../functions/extents.js';
import { isFixed, MONTHS, SECONDS } from '../../plan/durations.js';
import { type Call, type Expression, type Literal, literal } from '../../plan/expressions.js';
import { EPOCHS } from '../../plan/types.js';
import { type ByEngine, type Dialect, forEngine } from '../../sql/dialect.js';
import { BINDING, type Fragment, within } from '../../sql/fragment.js';
import { ownMarks } from '../../sql/marks.js';
import { type Sql, sql } from '../../sql/tree.js';
import { makeTerm, type Term } from '../query-block.js';

const MICROSECONDS_A_DAY = 86_400_000_000n;
const DAYS_A_MONTH = 31;

/** This is more than the years 0 to 9999 have, and small enough to add to any ticks. */
const MAX_WIDTH = 4n * 10n ** 17n;

/** Rows without a time stand here, where no other row's frame reaches. */
const NO_TIME = 2n * 10n ** 18n;

export const wholeNumber = (value: bigint): Sql => sql.raw(String(value));

const MICROSECONDS: ByEngine<(time: Fragment, dialect: Dialect) => Sql> = {
  // Whole seconds and their fraction are taken apart, since older servers give the epoch as a real.
  sql: ({ sql: time }) =>
    sql`(cast(extract(epoch from date_trunc('minute', ${time})) as bigint) * 1000000 + cast(extract(microseconds from ${time}) as bigint))`,
  sqlite: (time) => {
    const { epoch } = ownMarks(time.sql);
    return epoch
      ? sql`(${epoch.count} * ${sql.lit(1e6 / EPOCHS[epoch.epoch])})`
      : sql`(unixepoch(${time.sql}) * 1000000 + cast(round(('0' || substr(${time.sql}, 20)) * 1e6) as integer))`;
  },
  duckdb: (time) => sql`epoch_us(${time.sql})`,
  clickhouse: (time, dialect) => sql`toUnixTimestamp64Micro(${dialect.cast(time.sql, 'timestamp')})`,
};

const DAYS: ByEngine<(date: Sql) => Sql> = {
  sql: (date) => sql`(${date} - date '1970-01-01')`,
  sqlite: (date) => sql`(unixepoch(${date}) / 86400)`,
  clickhouse: (date) => sql`toInt64(toInt32(toDate32(${date})))`,
};

/** Returns the remainder of a division that rounds down, also for the ticks before 1970. */
export function remainderOf(ticks: Sql, width: bigint, { name }: Dialect): Sql {
  // ClickHouse takes a large constant as unsigned, and then the dividend too.
  const divisor = name === 'clickhouse' ? sql`toInt64(${wholeNumber(width)})` : wholeNumber(width);
  return sql`(${ticks} % ${divisor} + ${divisor}) % ${divisor}`;
}

export function ticksOf(time: Fragment, { unit }: SpanOperands, dialect: Dialect): Term {
  const isDate = time.type === 'date';
  const plain = isDate
    ? forEngine(DAYS, dialect)(within(BINDING.atom, time))
    : forEngine(MICROSECONDS, dialect)(time, dialect);
  const [year, month, day] = (['year', 'month', 'day'] as const).map((part) => partOf(part, time, dialect));
  const days = sql`((${year} * 12 + ${month}) * ${sql.lit(DAYS_A_MONTH)} + ${day})`;
  const byMonths = isDate
    ? days
    : sql`(${days} * ${wholeNumber(MICROSECONDS_A_DAY)} + ${remainderOf(plain, MICROSECONDS_A_DAY, dialect)})`;
  const ticks = isFixed(unit) ? plain : byMonths;
  // ClickHouse's range frames go wrong beside a null, and a sweep must add to the ticks.
  const filled = time.nullable ? sql`coalesce(${ticks}, ${dialect.cast(wholeNumber(NO_TIME), 'bigint')})` : ticks;
  return makeTerm('computed', { type: 'bigint', nullable: false }, { sql: filled });
}

/** Returns the width of a moving frame, in ticks or in rows. */
export function frameWidthOf(made: Call): bigint {
  const span = spanOf(made);
  if (!span) return BigInt(Number((made.operands[1] as Literal).value));
  const { count, unit, time } = span;
  const seconds = BigInt(count) * BigInt(isFixed(unit) ? SECONDS[unit] : MONTHS[unit] * DAYS_A_MONTH * SECONDS.day);
  const width = time?.type === 'date' ? seconds / BigInt(SECONDS.day) : seconds * 1_000_000n;
  return width < MAX_WIDTH ? width : MAX_WIDTH;
}

/** Returns the time that a span goes along. With a zone, that is the local time there. */
export function clockOf({ time, zone }: SpanOperands): Expression {
  if (!time) throw new Error('A checked plan has a span without its time.');
  return zone === undefined ? time : call('localTime', [time, literal(zone)]);
}
