/** These functions extract parts of dates, and do arithmetic on dates. */

import { checkChoice } from '../common/arguments.js';
import { isFixed, MONTHS, SECONDS, TIME_UNITS, type TimeUnit, unitNamed } from '../plan/durations.js';
import { type Expression, wrongOperand } from '../plan/expressions.js';
import type { Dialect } from '../sql/dialect.js';
import { BINDING, type Fragment, type SqlExpression, within } from '../sql/fragment.js';
import { timeArguments } from '../sql/instants.js';
import { addingMonths, datePart } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import { BUCKET_FUNCTIONS, secondsOf } from './buckets.js';
import { type ScalarFunction, sqlOf, TEXT, TIME, WHOLE, widened } from './function.js';

/** Each part has its standard SQL name, its SQLite format, and its ClickHouse function or position in a time's text. */
const PARTS = {
  year: ['year', '%Y', 'toYear'],
  isoyear: ['isoyear', '%G', 'toISOYear'],
  quarter: ['quarter', '%m', 'toQuarter'],
  month: ['month', '%m', 'toMonth'],
  week: ['week', '%V', 'toISOWeek'],
  day: ['day', '%d', 'toDayOfMonth'],
  weekday: ['isodow', '%u', 'toDayOfWeek'],
  hour: ['hour', '%H', 12],
  minute: ['minute', '%M', 15],
} as const;

export type DatePart = keyof typeof PARTS;

export const OUT_OF_RANGE = 'date_add has left the years 0 to 9999';

function wordIn(operand: Expression): unknown {
  return operand.kind === 'literal' ? String(operand.value).toLowerCase() : 'a computed text';
}

function checkUnit(operand: Expression): TimeUnit {
  return unitNamed(wordIn(operand)) ?? checkChoice(wordIn(operand), TIME_UNITS, 'A unit of time');
}

export const unitOf = ({ constant }: Fragment): TimeUnit => unitNamed(constant) as TimeUnit;
export const isWithinDays = (unit: TimeUnit): boolean => isFixed(unit) && SECONDS[unit] < SECONDS.day;

function startOf(unit: TimeUnit, time: Fragment, dialect: Dialect): Fragment {
  if (unit === 'second' || (unit === 'day' && time.type === 'date')) return time;
  const result = { type: isWithinDays(unit) ? 'timestamp' : 'date', nullable: time.nullable } as const;
  return time.type === 'date' && isWithinDays(unit)
    ? time
    : { ...result, ...sqlOf(BUCKET_FUNCTIONS[unit], [time], dialect, result) };
}

export function partOf(part: DatePart, time: Fragment, dialect: Dialect): Sql {
  const [standard, format, inClickHouse] = PARTS[part];
  if (dialect.name === 'sqlite') {
    const number = sql`cast(${datePart(format, timeArguments(time), dialect)} as integer)`;
    return part === 'quarter' ? sql`((${number} + 2) / 3)` : number;
  }
  if (dialect.name !== 'clickhouse')
    return dialect.cast(sql`extract(${sql.raw(standard)} from ${time.sql})`, 'integer');
  return dialect.cast(
    typeof inClickHouse === 'number'
      ? sql`toInt64(substring(toString(${time.sql}), ${sql.lit(inClickHouse)}, 2))`
      : sql`${sql.raw(inClickHouse)}(${startOf('day', time, dialect).sql})`,
    'integer',
  );
}

/** The dividend must be a multiple of the divisor. */
function exactQuotient(dividend: Sql, divisor: number, { name }: Dialect): SqlExpression {
  if (divisor === 1) return { sql: dividend, binding: BINDING.sum };
  if (name === 'clickhouse') return { sql: sql`intDiv(${dividend}, ${sql.lit(divisor)})` };
  return {
    sql: sql`(${dividend}) ${sql.raw(name === 'duckdb' ? '//' : '/')} ${sql.lit(divisor)}`,
    binding: BINDING.product,
  };
}

/** Converts a count of the unit to seconds, days or months, which all engines add alike. */
function stepsOf(unit: TimeUnit, count: Fragment): { amount: Sql; of: 'second' | 'day' | 'month' } {
  const of = isWithinDays(unit) ? 'second' : isFixed(unit) ? 'day' : 'month';
  const factor = isFixed(unit) ? SECONDS[unit] / (of === 'day' ? SECONDS.day : 1) : MONTHS[unit];
  const amount = within(BINDING.atom, count);
  return { of, amount: factor === 1 ? amount : sql`(${amount} * ${sql.lit(factor)})` };
}

export const CALENDAR = {
  extract: {
    spelling: null,
    takes: [TEXT, TIME],
    gives: ([given, time]) => {
      const part = checkChoice(wordIn(given), Object.keys(PARTS), 'A part of a date');
      if (time?.type === 'date' && (part === 'hour' || part === 'minute'))
        throw wrongOperand(`The ${part}`, 'timestamps', time);
      return 'integer';
    },
    sql: ([part, time], dialect) => ({ sql: partOf(String(part.constant).toLowerCase() as DatePart, time, dialect) }),
  },
  dateDiff: {
    spelling: 'date_diff',
    takes: [TEXT, TIME, TIME],
    gives: ([unit]) => checkUnit(unit) && 'integer',
    sql: ([given, from, to], dialect) => {
      const unit = unitOf(given);
      if (isFixed(unit)) {
        const [start, end] = [from, to].map((time) => secondsOf(startOf(unit, time, dialect), dialect));
        return exactQuotient(sql`${end} - ${start}`, SECONDS[unit], dialect);
      }
      const apart = (part: DatePart): Sql => sql`${partOf(part, to, dialect)} - ${partOf(part, from, dialect)}`;
      const ofYears = sql`(${apart('year')}) * ${sql.lit(12 / MONTHS[unit])}`;
      return { sql: unit === 'year' ? apart('year') : sql`${ofYears} + ${apart(unit)}`, binding: BINDING.sum };
    },
  },
  dateAdd: {
    spelling: 'date_add',
    takes: [TEXT, WHOLE, TIME],
    gives: ([unit, , time]) => (isWithinDays(checkUnit(unit)) || time?.type !== 'date' ? 'timestamp' : 'date'),
    sql: ([unit, count, time], dialect, { type }) => {
      const { amount, of } = stepsOf(unitOf(unit), count);
      const moved = sql`${within(BINDING.sum, time)} + ${amount} * interval ${sql.lit(`1 ${of}`)}`;
      return type === 'date' ? { sql: dialect.cast(moved, 'date') } : { sql: moved, binding: BINDING.sum };
    },
    sqlite: ([unit, count, time], dialect, { type }) => {
      const { amount, of } = stepsOf(unitOf(unit), count);
      const modifiers =
        of === 'month' ? addingMonths(time.sql, amount, dialect) : sql`${amount} || ${sql.lit(` ${of}s`)}`;
      // A time keeps the form in which it is written: a space before the clock, its decimals and its zone.
      const format = sql`iif(substr(${time.sql}, 11, 1) = ' ', '%F %T', '%FT%T')`;
      const moved =
        type === 'date'
          ? sql`date(${time.sql}, ${modifiers})`
          : sql`(strftime(${format}, substr(${time.sql}, 1, 19), ${modifiers}) || substr(${time.sql}, 20))`;
      // SQLite gives null past its last year. An invalid JSON path makes it fail instead.
      const failure = sql`json_extract('{}', ${sql.lit(OUT_OF_RANGE)} || substr(${within(BINDING.atom, time)} || ${amount}, 1, 0))`;
      return { sql: sql`coalesce(${moved}, ${failure})` };
    },
    clickhouse: ([unit, count, time], dialect, { type }) => {
      const { amount, of } = stepsOf(unitOf(unit), count);
      const add = { second: 'addSeconds', day: 'addDays', month: 'addMonths' }[of];
      return { sql: sql`${sql.raw(add)}(${widened(time, type, dialect).sql}, ${amount})` };
    },
  },
} satisfies Record<string, ScalarFunction>;
