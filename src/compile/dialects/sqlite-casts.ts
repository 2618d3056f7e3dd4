/** SQLite's own casts never fail: '12abc' becomes 12, 'now' today and 1e30 the largest integer. These check first. */
import { sql } from 'kysely';
import type { Sql } from '../../combiners/combiner.js';
import { type DataType, isNumeric, isTemporal } from '../../plan/types.js';
import type { OperatorSql } from '../dialect.js';
import { BINDING, within } from '../fragment.js';

export const cast: OperatorSql = ([operand], { type }) => {
  const value = within(BINDING.atom, operand);
  return { sql: operand.type === 'text' ? fromText(value, type) : convert(value, operand.type, type) };
};

function fromText(text: Sql, to: DataType['type']): Sql {
  if (isNumeric(to)) {
    // The comparison converts the text only if all of it is a number.
    const number = sql`cast(${text} as numeric)`;
    return sql`case when ${number} = ${text} then ${convert(number, 'real', to)} end`;
  }
  if (!isTemporal(to)) return sql`case lower(${text}) when 'true' then 1 when 'false' then 0 end`;
  const moment = to === 'date' ? sql`date(${text})` : sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${text})`;
  return sql`case when date(substr(${text}, 1, 10)) = substr(${text}, 1, 10) then ${moment} end`;
}

function convert(value: Sql, from: DataType['type'], to: DataType['type']): Sql {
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
