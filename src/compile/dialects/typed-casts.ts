/** Casts for engines whose own fail on text that spells no such value. These give a missing value there. */
import { sql } from 'kysely';
import type { Sql } from '../../combiners/combiner.js';
import { type DataType, isNumeric, isWhole, type ScalarType } from '../../plan/types.js';
import type { OperatorSql } from '../dialect.js';
import { BINDING, within } from '../fragment.js';

export interface Casts {
  /** The engine's own, which fails where a number does not fit. */
  cast(value: Sql, type: ScalarType): Sql;
  matches(text: Sql, pattern: Sql): Sql;
  /** ISO text that ends in a zone, as UTC. */
  fromZoned(text: Sql): Sql;
}

// No backslashes: the engines disagree on what they mean in a string.
const INTEGER = '^[+-]?[0-9]{1,18}$';
const NUMBER = '^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,2})?$';
const LEAP_YEAR = '([0-9]{2}(0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00)';
const DATE = `^([1-9][0-9]{3}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)|${LEAP_YEAR}-02-29)`;
const TIME = '[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?';

export function castFor({ cast, matches, fromZoned }: Casts): OperatorSql {
  const convert = (value: Sql, from: DataType['type'], to: ScalarType): Sql => {
    if (from === 'boolean') {
      const [yes, no] = to === 'text' ? [sql`'true'`, sql`'false'`] : [sql`1`, sql`0`];
      return cast(sql`case when ${value} then ${yes} when not ${value} then ${no} end`, to);
    }
    if (to === 'boolean') return sql`(${value} <> 0)`;
    if (from === 'timestamp' && to === 'text') return sql`replace(${cast(value, to)}, ' ', 'T')`;
    return cast(from === 'real' && isWhole(to) ? sql`trunc(${value})` : value, to);
  };

  const fromText = (text: Sql, to: ScalarType): Sql => {
    const when = (pattern: string, result: Sql): Sql => sql`when ${matches(text, sql.lit(pattern))} then ${result}`;
    if (to === 'boolean') return sql`case when lower(${text}) in ('true', 'false') then lower(${text}) = 'true' end`;
    if (to === 'real') return sql`case ${when(NUMBER, cast(text, to))} end`;
    if (isNumeric(to))
      return sql`case ${when(INTEGER, cast(text, to))} ${when(NUMBER, convert(cast(text, 'real'), 'real', to))} end`;
    const zoned = when(`${DATE}${TIME}(Z|[+-](0[0-9]|1[0-4]):[0-5][0-9])$`, fromZoned(text));
    return cast(sql`case ${when(`${DATE}(${TIME})?$`, cast(text, 'timestamp'))} ${zoned} end`, to);
  };

  return ([operand], call) => {
    const [value, to] = [within(BINDING.atom, operand), call.type as ScalarType];
    return {
      sql:
        operand.type === 'text'
          ? fromText(isNumeric(to) ? sql`trim(${value})` : value, to)
          : convert(value, operand.type, to),
    };
  };
}
