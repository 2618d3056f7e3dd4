/** PostgreSQL and DuckDB share this SQL. */

import type { ScalarType } from '../../plan/types.js';
import { type Sql, sql } from '../../sql/tree.js';
import type { StatementDialect } from '../statement-dialect.js';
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

export const STANDARD_DIALECT = {
  infinity: cast(sql`'Infinity'`, 'real'),
  placeholder: (position) => `$${position}`,
  bind: (value, type) => cast(wireValue(value, type), type),
  missing: (type) => cast(sql`null`, storedType(type)),
  cast,
  realResult: number,
  asReal: (value) => cast(value, 'real'),
  number: (value) => ({ sql: number(value.sql) }),
} satisfies Partial<StatementDialect>;
