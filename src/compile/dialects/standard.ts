/** The SQL that PostgreSQL and DuckDB both speak. */
import { sql } from 'kysely';
import type { Aggregates, Sql } from '../../combiners/combiner.js';
import { isWhole, type ScalarType } from '../../plan/types.js';
import type { Dialect } from '../dialect.js';
import { BINDING, condition, infix, orderedAggregate } from '../fragment.js';
import { clampByCase, storedType, type Vocabulary, wireValue } from './typed.js';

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

const number = (value: Sql): Sql => sql`nullif(${value}, 'NaN')`;

export const STANDARD_WORDS = {
  cast,
  number,
  startOf: (bucket, value) => {
    const start = sql`date_trunc(${sql.lit(bucket)}, ${value.type === 'date' ? cast(value.sql, 'timestamp') : value.sql})`;
    return bucket === 'hour' ? start : cast(start, 'date');
  },
} satisfies Partial<Vocabulary>;

export const STANDARD_MATCHES = {
  contains: ([text, part]) => condition(sql`strpos(${text.sql}, ${part.sql}) > 0`),
  startsWith: ([text, part]) => ({ sql: sql`starts_with(${text.sql}, ${part.sql})` }),
  endsWith: ([text, part]) =>
    infix({ sql: sql`right(${text.sql}, length(${part.sql}))` }, '=', part, BINDING.comparison),
} satisfies Partial<Vocabulary['textMatches']>;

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
  clamp: clampByCase,
} satisfies Partial<Dialect>;

/** The text of each value, gathered by the engine's own function. */
export function gathered(name: string, ...[value, order, filter]: Parameters<Aggregates['list']>): Sql {
  return orderedAggregate(name, cast(value.sql, 'text'), order, filter);
}
