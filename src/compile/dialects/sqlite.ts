import { among } from '../../plan/columns.js';
import type { ScalarType } from '../../plan/types.js';
import { formatReal, toJsonText } from '../../plan/values.js';
import { type Capabilities, FULL } from '../../sql/capabilities.js';
import { BINDING, infix } from '../../sql/fragment.js';
import { sql } from '../../sql/tree.js';
import { standardLayout } from '../layout.js';
import type { StatementDialect } from '../statement-dialect.js';
import { escapeByDoubling } from '../text.js';

/** SQLite's names for a row's id. A column of the same name hides one. */
export const ROWID_NAMES = ['rowid', '_rowid_', 'oid'];

export const MAX_COLUMNS = FULL.maxColumns;

export const STORAGE: Readonly<Record<ScalarType, 'text' | 'integer' | 'real'>> = {
  text: 'text',
  integer: 'integer',
  bigint: 'integer',
  real: 'real',
  boolean: 'integer',
  date: 'text',
  timestamp: 'text',
};

/** One JSON parameter holds any number of rows, whereas a VALUES list stops at 32,766 parameters. */
const values: StatementDialect['values'] = ({ columns, rows }) => {
  const arrays = rows.map((row) => `[${columns.map(({ type }, index) => toJsonText(row[index] ?? null, type))}]`);
  return {
    from: sql`json_each(${sql.val(`[${arrays}]`)})`,
    column: (index) => sql`value ->> ${sql.lit(index)}`,
    position: sql`key`,
  };
};

export const sqlite: StatementDialect = {
  name: 'sqlite',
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
  realResult: (aggregate) => aggregate,

  layout: standardLayout((left, right) => infix(left, 'is', right, BINDING.comparison)),
};

/** A remote connection carries neither a 64-bit integer nor an infinity as a parameter. */
const bindRemotely: StatementDialect['bind'] = (value, type, needsType) => {
  if (typeof value === 'bigint') return sql`cast(${sql.val(String(value))} as integer)`;
  return value === Infinity || value === -Infinity
    ? sql.raw(`(${formatReal(value)})`)
    : sqlite.bind(value, type, needsType);
};

export function sqliteWith(capabilities: Capabilities): StatementDialect {
  return { ...sqlite, capabilities, bind: capabilities.isRemote ? bindRemotely : sqlite.bind };
}

/** Returns a name by which a table with these columns gives its row ids, unless its columns hide all three. */
export function rowidOf(columnNames: readonly string[]): string[] {
  const isTaken = among(columnNames);
  return ROWID_NAMES.filter((name) => !isTaken(name)).slice(0, 1);
}
