/** The SQL that PostgreSQL and DuckDB both speak. */
import { sql } from 'kysely';
import type { Aggregates } from '../../combiners/combiner.js';
import { isWhole, type ScalarType } from '../../plan/types.js';
import type { Sql } from '../../sql/fragment.js';
import { orderedAggregate } from '../../sql/fragment.js';
import type { Dialect } from '../dialect.js';
import { storedType, wireValue } from './wire.js';

export const STANDARD_TYPES: Readonly<Record<ScalarType, string>> = {
  text: 'text',
  integer: 'bigint',
  bigint: 'bigint',
  real: 'double precision',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp',
};

export function cast(value: Sql, type: ScalarType): Sql {
  return sql`cast(${value} as ${sql.raw(STANDARD_TYPES[type])})`;
}

export const number = (value: Sql): Sql => sql`nullif(${value}, 'NaN')`;

export const STANDARD_AGGREGATES = {
  count: (counted) => counted,
  asReal: (value) => cast(value.sql, 'real'),
  // Integers add up in a wider type. The cast fails where the sum is past 64 bits.
  sum: (value) => (isWhole(value.type) ? cast(sql`sum(${value.sql})`, 'bigint') : number(sql`sum(${value.sql})`)),
} satisfies Partial<Aggregates>;

export const STANDARD_DIALECT = {
  infinity: cast(sql`'Infinity'`, 'real'),
  placeholder: (position) => `$${position}`,
  bind: (value, type) => cast(wireValue(value, type), type),
  missing: (type) => cast(sql`null`, storedType(type)),
  cast,
  asReal: (value) => cast(value, 'real'),
  number: (value) => ({ sql: number(value.sql) }),
} satisfies Partial<Dialect>;

/** The text of each value, gathered by the engine's own function. */
export function gathered(name: string, ...[value, order, filter]: Parameters<Aggregates['list']>): Sql {
  return orderedAggregate(name, cast(value.sql, 'text'), order, filter);
}
