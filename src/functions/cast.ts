/**
 * Text that spells no value of the type becomes missing. No engine does that by itself: SQLite reads '12abc' as 12,
 * 'now' as today and 1e30 as the largest integer, and the others fail. So each cast checks first.
 */

import { type DataType, type Epoch, isNumeric, isTemporal, isWhole, type ScalarType } from '../plan/types.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, within } from '../sql/fragment.js';
import { fromEpoch } from '../sql/instants.js';
import { realAsText } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import { SCALAR, type ScalarFunction, WHOLE } from './function.js';

// These patterns have no backslashes, because the engines disagree on what those mean in a string.
const INTEGER = '^[+-]?[0-9]{1,18}$';
const NUMBER = '^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,2})?$';
const LEAP_YEAR = '([0-9]{2}(0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00)';
const DATE = `^([1-9][0-9]{3}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)|${LEAP_YEAR}-02-29)`;
const TIME = '[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?';

const MATCHES: ByEngine<(text: Sql, pattern: Sql) => Sql> = {
  sql: (text, pattern) => sql`${text} ~ ${pattern}`,
  duckdb: (text, pattern) => sql`regexp_matches(${text}, ${pattern})`,
  clickhouse: (text, pattern) => sql`match(${text}, ${pattern})`,
};

/** Converts ISO text that ends in a zone to UTC. */
const FROM_ZONED: ByEngine<(text: Sql) => Sql> = {
  sql: (text) => sql`(cast(${text} as timestamptz) at time zone 'UTC')`,
  duckdb: (text) => sql`make_timestamp(epoch_us(cast(${text} as timestamptz)))`,
  clickhouse: (text) => sql`parseDateTime64BestEffortOrNull(${text}, 6, 'UTC')`,
};

/** The result has whichever type was asked for, so `castTo` builds these calls. */
export const cast: ScalarFunction<null> = {
  spelling: null,
  block: 'cast',
  takes: [SCALAR],
  gives: 'text',
  isNullable: ([value]) => Boolean(value?.nullable) || value?.type === 'text',
  // Text is cast to a timestamp in UTC.
  isZoned: ([value]) => value.type === 'text' || Boolean(value.zoned),
  sql: ([operand], dialect, { type }) => {
    const [value, to] = [within(BINDING.atom, operand), type as ScalarType];
    if (operand.type !== 'text') return { sql: convert(value, operand.type, to, dialect) };
    return { sql: fromText(isNumeric(to) ? sql`trim(${value})` : value, to, dialect) };
  },
  sqlite: ([operand], dialect, { type }) => {
    const value = within(BINDING.atom, operand);
    if (operand.type === 'real' && type === 'text') return { sql: realAsText(value, dialect) };
    return {
      sql: operand.type === 'text' ? fromTextInSqlite(value, type) : convertInSqlite(value, operand.type, type),
    };
  },
};

function epochCast(epoch: Epoch): ScalarFunction<null> {
  return {
    spelling: null,
    takes: [WHOLE],
    gives: 'timestamp',
    isZoned: () => true,
    sql: ([count], dialect) => ({ sql: fromEpoch(count, epoch, dialect) }),
  };
}

export const EPOCH_CASTS = { epochSeconds: epochCast('epochSeconds'), epochMillis: epochCast('epochMillis') };

function convert(value: Sql, from: DataType['type'], to: ScalarType, dialect: Dialect): Sql {
  if (from === 'boolean') {
    const [yes, no] = to === 'text' ? [sql`'true'`, sql`'false'`] : [sql`1`, sql`0`];
    return dialect.cast(sql`case when ${value} then ${yes} when not ${value} then ${no} end`, to);
  }
  if (to === 'boolean') return sql`(${value} <> 0)`;
  if (from === 'timestamp' && to === 'text') return sql`replace(${dialect.cast(value, to)}, ' ', 'T')`;
  return dialect.cast(from === 'real' && isWhole(to) ? sql`trunc(${value})` : value, to);
}

function fromText(text: Sql, to: ScalarType, dialect: Dialect): Sql {
  const as = (type: ScalarType): Sql => dialect.cast(text, type);
  const when = (pattern: string, result: Sql): Sql =>
    sql`when ${forEngine(MATCHES, dialect)(text, sql.lit(pattern))} then ${result}`;
  if (to === 'boolean') return sql`case when lower(${text}) in ('true', 'false') then lower(${text}) = 'true' end`;
  if (to === 'real') return sql`case ${when(NUMBER, as(to))} end`;
  if (isNumeric(to))
    return sql`case ${when(INTEGER, as(to))} ${when(NUMBER, convert(as('real'), 'real', to, dialect))} end`;
  const zoned = when(`${DATE}${TIME}(Z|[+-](0[0-9]|1[0-4]):[0-5][0-9])$`, forEngine(FROM_ZONED, dialect)(text));
  return dialect.cast(sql`case ${when(`${DATE}(${TIME})?$`, as('timestamp'))} ${zoned} end`, to);
}

function fromTextInSqlite(text: Sql, to: DataType['type']): Sql {
  if (isNumeric(to)) {
    // The comparison converts the text only if all of it is a number.
    const number = sql`cast(${text} as numeric)`;
    return sql`case when ${number} = ${text} then ${convertInSqlite(number, 'real', to)} end`;
  }
  if (!isTemporal(to)) return sql`case lower(${text}) when 'true' then 1 when 'false' then 0 end`;
  const moment = to === 'date' ? sql`date(${text})` : sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${text})`;
  return sql`case when date(substr(${text}, 1, 10)) = substr(${text}, 1, 10) then ${moment} end`;
}

function convertInSqlite(value: Sql, from: DataType['type'], to: DataType['type']): Sql {
  switch (to) {
    case 'text':
      return from === 'boolean'
        ? sql`case ${value} when 1 then 'true' when 0 then 'false' end`
        : sql`cast(${value} as text)`;
    case 'real':
      return sql`cast(${value} as real)`;
    case 'boolean':
      return sql`(${value} <> 0)`;
    case 'date':
      return sql`date(${value})`;
    case 'timestamp':
      return sql`(${value} || 'T00:00:00')`;
    default:
      // A real past 64 bits stays real, which is reported as an overflow when the row is read.
      return from === 'real'
        ? sql`iif(abs(${value}) < 9223372036854775807, cast(${value} as integer), ${value})`
        : value;
  }
}
