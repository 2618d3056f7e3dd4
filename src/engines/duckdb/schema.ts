/** DuckDB's catalog, types and definitions. */

import { cast, number, STANDARD_TYPES } from '../../compile/dialects/standard.js';
import { escapeByDoubling } from '../../compile/text.js';
import type { Sql } from '../../sql/tree.js';
import { sql } from '../../sql/tree.js';
import { altersReal, type Definitions, type NativeTable, type NativeType, type Query } from '../external/driver.js';

export const definitions: Definitions = {
  types: STANDARD_TYPES,
  rowType: 'bigint',
  retype: (table, column, type) => `alter table ${table} alter column ${column} type ${type}`,
  publish: (stage, table, exists) => [
    ...(exists ? [`drop table ${table}`] : []),
    `alter table ${stage} rename to ${table}`,
  ],
  comment: (table, text) => `comment on table ${table} is '${text.replaceAll("'", "''")}'`,
};

/** By way of text, since its own cast makes 1.1400000000000001 of a wide decimal's 1.14. */
const nearestReal = (decimal: Sql): Sql => cast(cast(decimal, 'text'), 'real');

const NATIVE: readonly (readonly [RegExp, NativeType | undefined])[] = [
  [/\]$|^(?:BLOB|STRUCT|MAP|UNION)/, undefined],
  [/^VARCHAR$/, { type: 'text' }],
  [/^BIGINT$/, { type: 'integer' }],
  [
    /^(?:U?(?:TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL\(\d+,0\))$/,
    { type: 'integer', read: (column) => cast(column, 'integer') },
  ],
  [/^DECIMAL/, { type: 'real', read: nearestReal, sumExactly: (column) => nearestReal(sql`sum(${column})`) }],
  [/^(?:DOUBLE|FLOAT)/, { type: 'real', read: (column) => number(cast(column, 'real')) }],
  [/^BOOLEAN$/, { type: 'boolean' }],
  [/^DATE$/, { type: 'date' }],
  [/^TIMESTAMP$/, { type: 'timestamp' }],
  [/^TIMESTAMP_/, { type: 'timestamp', read: (column) => cast(column, 'timestamp') }],
  [
    /^TIMESTAMP WITH/,
    {
      type: 'timestamp',
      zoned: true,
      read: (column) => sql`make_timestamp(epoch_us(${column}))`,
      write: (value) => `cast(${value} || '+00' as timestamptz)`,
    },
  ],
  [/^/, { type: 'text', read: (column) => cast(column, 'text') }],
];

function nativeType(name: string): NativeType | undefined {
  const native = NATIVE.find(([pattern]) => pattern.test(name))?.[1];
  return native?.type === 'real' && name !== 'DOUBLE' ? { ...native, alters: altersReal(name) } : native;
}

const HERE = 'database_name = current_database() and schema_name = current_schema()';
const TABLES = `
  select table_name, false as is_view, comment from duckdb_tables() where ${HERE}
  union all select view_name, true, comment from duckdb_views() where ${HERE} and not internal`;

export const TABLE_NAMES = `select table_name from (${TABLES})`;

export async function describe(
  all: (query: Query) => Promise<unknown[][]>,
  table: string,
): Promise<NativeTable | undefined> {
  const [[name, isView, comment] = []] = await all({
    sql: `from (${TABLES}) where lower(table_name) = lower($1)`,
    parameters: [table],
  });
  if (typeof name !== 'string') return undefined;
  const rows = await all({
    sql: `select column_name, column_type, "null" from (describe "${escapeByDoubling(name)}")`,
  });
  const columns = rows.map(([column, type, nullable]) => ({
    name: String(column),
    required: nullable === 'NO',
    native: nativeType(String(type)),
  }));
  const hasRowid = !isView && !columns.some((column) => /^rowid$/i.test(column.name));
  return { name, isView: Boolean(isView), comment: String(comment ?? ''), columns, order: hasRowid ? ['rowid'] : [] };
}
