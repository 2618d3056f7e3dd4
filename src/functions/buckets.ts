import { checkZone } from '../common/zones.js';
import { SECONDS, secondsIn } from '../plan/durations.js';
import type { Bucket } from '../plan/expressions.js';
import { needing } from '../sql/clickhouse-settings.js';
import type { Dialect } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import { hasZone, isInstant, timeArguments } from '../sql/instants.js';
import { type Sql, sql } from '../sql/tree.js';
import { fixedText, type ScalarFunction, sqlOf, TEXT, TIME, TIMESTAMP, widened } from './function.js';
import { localTime } from './local-time.js';

/** The seconds from the year 0 to 1970, rounded up. */
const YEAR_ZERO = 7e10;

/** `modifiers` are those of SQLite's `date`, and `start` is ClickHouse's function. */
function dateBucket(unit: Bucket, modifiers: (value: Sql) => Sql, start: string): ScalarFunction {
  return {
    spelling: unit,
    takes: [TIME],
    gives: 'date',
    sql: ([value], dialect) => ({
      sql: dialect.cast(sql`date_trunc(${sql.lit(unit)}, ${widened(value, 'timestamp', dialect).sql})`, 'date'),
    }),
    sqlite: ([value]) => ({ sql: sql`date(${timeArguments(value)}${modifiers(timeArguments(value))})` }),
    // The value goes through text, because ClickHouse's functions round a time before 1970 upwards.
    clickhouse: ([value], { cast }) => {
      const date = value.type === 'date' ? value.sql : cast(sql`substring(toString(${value.sql}), 1, 10)`, 'date');
      return { sql: needing(unit !== 'day' && 'wideDates', sql`${sql.raw(start)}(${date})`) };
    },
  };
}

/** Returns whole seconds since 1970. */
export function secondsOf(time: Fragment, dialect: Dialect): Sql {
  if (dialect.name === 'sqlite') return sql`unixepoch(${timeArguments(time)})`;
  const moment = widened(time, 'timestamp', dialect).sql;
  const exact =
    dialect.name === 'clickhouse'
      ? sql`toUnixTimestamp64Micro(${moment}) / 1000000`
      : sql`extract(epoch from ${moment})`;
  return dialect.cast(sql`floor(${exact})`, 'integer');
}

/** Returns SQLite's format for a whole second, with a zone if the time has one. */
function formatLike(time: Fragment, format: string): Sql {
  if (isInstant(time)) return sql.lit(`${format}.000Z`);
  return sql`${sql.lit(format)} || iif(${hasZone(time)}, '.000Z', '')`;
}

/** `rest` is the text that replaces the dropped minutes and seconds. */
function clockBucket(unit: Bucket, rest: ':00:00' | ':00'): ScalarFunction {
  return {
    spelling: unit,
    takes: [TIMESTAMP],
    gives: 'timestamp',
    sql: ([time]) => ({ sql: sql`date_trunc(${sql.lit(unit)}, ${time.sql})` }),
    sqlite: ([time]) => ({
      sql: sql`strftime(${formatLike(time, '%Y-%m-%dT%H:%M:%S'.slice(0, -rest.length) + rest)}, ${timeArguments(time)})`,
    }),
    clickhouse: ([time], { cast }) => ({
      sql: cast(
        sql`concat(substring(toString(${time.sql}), 1, ${sql.lit(19 - rest.length)}), ${sql.lit(rest)})`,
        'timestamp',
      ),
    }),
  };
}

/**
 * In a zone, a bin of up to an hour starts at an instant, because a clock that goes back repeats an hour. A longer bin
 * starts at a local time.
 */
function isLocalBin([, width, zone]: readonly Fragment[]): boolean {
  return zone !== undefined && secondsIn(width?.constant) > SECONDS.hour;
}

const timeBin: ScalarFunction = {
  spelling: 'bin',
  takes: [TIME, TEXT, TEXT],
  count: [2, 3],
  hasSubquery: true,
  gives: ([time, width, zone]) => {
    if (zone) checkZone(fixedText(zone));
    return secondsIn(fixedText(width)) % SECONDS.day === 0 && time.type === 'date' ? 'date' : 'timestamp';
  },
  isZoned: (operands) => Boolean(operands[0].zoned) && !isLocalBin(operands),
  sql: (operands, dialect, { type }) => {
    const [time, given, zone] = operands;
    const width = secondsIn(given.constant);
    const local =
      zone && time.type === 'timestamp' ? { ...time, ...sqlOf(localTime, [time, zone], dialect, time) } : time;
    // Bins count from the start of 1970, and weeks from a Monday. Moving that far back keeps the remainder positive.
    const origin = (width % SECONDS.week === 0 ? 4 * SECONDS.day : 0) - Math.ceil(YEAR_ZERO / width) * width;
    const past = sql`(${secondsOf(local, dialect)} + ${sql.lit(-origin)}) % ${sql.lit(width)}`;
    const start = sql`${secondsOf(isLocalBin(operands) ? local : time, dialect)} - ${past}`;
    if (dialect.name === 'sqlite') {
      const format = isLocalBin(operands) ? sql`'%Y-%m-%dT%H:%M:%S'` : formatLike(time, '%Y-%m-%dT%H:%M:%S');
      return {
        sql: type === 'date' ? sql`date(${start}, 'unixepoch')` : sql`strftime(${format}, ${start}, 'unixepoch')`,
      };
    }
    const moment =
      dialect.name === 'clickhouse'
        ? sql`toDateTime64(${start}, 6, 'UTC')`
        : sql`(timestamp '1970-01-01' + (${start}) * interval '1 second')`;
    return { sql: type === 'date' ? dialect.cast(moment, 'date') : moment };
  },
};

export const BUCKET_FUNCTIONS = {
  timeBin,
  minute: clockBucket('minute', ':00'),
  hour: clockBucket('hour', ':00:00'),
  day: dateBucket('day', () => sql``, 'toDate32'),
  week: dateBucket('week', () => sql`, '-6 days', 'weekday 1'`, 'toMonday'),
  month: dateBucket('month', () => sql`, 'start of month'`, 'toStartOfMonth'),
  quarter: dateBucket(
    'quarter',
    (value) => sql`, 'start of month', -((strftime('%m', ${value}) - 1) % 3) || ' months'`,
    'toStartOfQuarter',
  ),
  year: dateBucket('year', () => sql`, 'start of year'`, 'toStartOfYear'),
} satisfies Record<string, ScalarFunction>;
