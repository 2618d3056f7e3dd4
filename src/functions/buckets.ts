import { sql } from 'kysely';
import type { Bucket } from '../plan/expressions.js';
import { needing } from '../sql/clickhouse-settings.js';
import { BINDING, type Sql, within } from '../sql/fragment.js';
import { type ScalarFunction, TIME, TIMESTAMP, widened } from './function.js';

/** `modifiers` are those of SQLite's `date`, and `start` is ClickHouse's function. */
function dateBucket(unit: Bucket, modifiers: (value: Sql) => Sql, start: string): ScalarFunction {
  return {
    spelling: unit,
    takes: [TIME],
    gives: 'date',
    sql: ([value], words) => ({
      sql: words.cast(sql`date_trunc(${sql.lit(unit)}, ${widened(value, 'timestamp', words).sql})`, 'date'),
    }),
    sqlite: ([value]) => ({ sql: sql`date(${value.sql}${modifiers(value.sql)})` }),
    // By way of text, because its own functions round a time before 1970 upwards.
    clickhouse: ([value], { cast }) => {
      const date = value.type === 'date' ? value.sql : cast(sql`substring(toString(${value.sql}), 1, 10)`, 'date');
      return { sql: needing(unit !== 'day' && 'wideDates', sql`${sql.raw(start)}(${date})`) };
    },
  };
}

export const TIME_FUNCTIONS = {
  hour: {
    spelling: 'hour',
    takes: [TIMESTAMP],
    gives: 'timestamp',
    sql: ([time]) => ({ sql: sql`date_trunc('hour', ${time.sql})` }),
    sqlite: ([time]) => {
      const zone = sql`iif(${within(BINDING.sum, time)} like '%Z', '.000Z', '')`;
      return { sql: sql`strftime('%Y-%m-%dT%H:00:00' || ${zone}, ${time.sql})` };
    },
    clickhouse: ([time], { cast }) => ({
      sql: cast(sql`concat(substring(toString(${time.sql}), 1, 13), ':00:00')`, 'timestamp'),
    }),
  },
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
