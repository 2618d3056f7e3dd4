import { sql } from 'kysely';
import type { Aggregates } from '../../combiners/combiner.js';
import { among } from '../../plan/columns.js';
import type { ScalarType } from '../../plan/types.js';
import { isScalar } from '../../plan/types.js';
import { toJsonText } from '../../plan/values.js';
import type { Sql } from '../../sql/fragment.js';
import { BINDING, type Fragment, infix, orderedAggregate } from '../../sql/fragment.js';
import type { Dialect } from '../dialect.js';
import { standardLayout } from '../layout.js';
import { escapeByDoubling } from '../text.js';

/** SQLite's names for a row's id. A column of the same name hides one. */
export const ROWID_NAMES = ['rowid', '_rowid_', 'oid'];

export const STORAGE: Readonly<Record<ScalarType, 'text' | 'integer' | 'real'>> = {
  text: 'text',
  integer: 'integer',
  bigint: 'integer',
  real: 'real',
  boolean: 'integer',
  date: 'text',
  timestamp: 'text',
};

const aggregates: Aggregates = {
  count: (counted) => counted,
  asReal: (value) => sql`cast(${value.sql} as real)`,
  sum: (value) => sql`sum(${value.sql})`,
  mean: (value) => sql`avg(${value.sql})`,
  extreme: (which, value) => sql`${sql.raw(which)}(${value.sql})`,
  list: (value, order, filter) => orderedAggregate('json_group_array', listElement(value), order, filter),
};

/** JSON.parse would round a large integer, so it travels as text. */
function listElement(value: Fragment): Sql {
  if (value.type === 'bigint') return sql`cast(${value.sql} as text)`;
  return isScalar(value.type) ? value.sql : sql`json(${value.sql})`;
}

/** One JSON parameter holds any number of rows, where a VALUES list stops at 32,766 parameters. */
const values: Dialect['values'] = ({ columns, rows }) => {
  const arrays = rows.map((row) => `[${columns.map(({ type }, index) => toJsonText(row[index] ?? null, type))}]`);
  return {
    from: sql`json_each(${`[${arrays}]`})`,
    column: (index) => sql`value ->> ${sql.lit(index)}`,
    position: sql`key`,
  };
};

export const sqlite: Dialect = {
  name: 'sqlite',
  aggregates,
  infinity: sql`9e999`,
  escapeName: escapeByDoubling,
  placeholder: () => '?',
  bind: (value, type, needsType) => {
    const parameter = sql`${sql.val(typeof value === 'boolean' ? Number(value) : value)}`;
    // better-sqlite3 binds every JavaScript number as a real.
    return needsType && (type === 'integer' || type === 'boolean') ? sql`cast(${parameter} as integer)` : parameter;
  },
  missing: () => sql`null`,
  values,
  cast: (value, type) => sql`cast(${value} as ${sql.raw(STORAGE[type])})`,
  asReal: (value) => sql`cast(${value} as real)`,
  number: (value) => value,
  rowOrder: (columnNames) => {
    const isTaken = among(columnNames);
    return ROWID_NAMES.filter((name) => !isTaken(name)).slice(0, 1);
  },
  layout: standardLayout((left, right) => infix(left, 'is', right, BINDING.comparison)),
};
