/** DuckDB's catalog, types and definitions. */

import { duckdb } from '../../compile/dialects/duckdb.js';
import { cast, number, STANDARD_TYPES } from '../../compile/dialects/standard.js';
import { type Sql, sql } from '../../sql/tree.js';
import {
  altersAs,
  altersReal,
  type Definitions,
  DIRECT_MATCH,
  decimalType,
  matchingUuid,
  type NativeTable,
  type NativeType,
  PRECISION,
  type Query,
  quoted,
  type TableRef,
} from '../external/driver.js';
import { withinCalendar } from '../external/infinite-times.js';

export const definitions: Definitions = {
  types: STANDARD_TYPES,
  decimal(scale) {
    const typeName = `DECIMAL(${PRECISION},${scale})`;
    return { typeName, native: { ...DECIMAL, ...decimalType(typeName) } };
  },
  rowType: 'bigint',
  retype: (table, column, type) => `alter table ${table} alter column ${column} type ${type}`,
  publish: (stage, table, name, exists) => [
    ...(exists ? [`drop table ${table}`] : []),
    `alter table ${stage} rename to ${name}`,
  ],
  comment: (table, text) => [`comment on table ${table} is '${text.replaceAll("'", "''")}'`],
  schemas: 'select schema_name from duckdb_schemas() where database_name = current_database()',
};

/** Converts through text, since DuckDB's own cast turns a wide decimal's 1.14 into 1.1400000000000001. */
const nearestReal = (decimal: Sql): Sql => cast(cast(decimal, 'text'), 'real');

const DECIMAL: NativeType = {
  type: 'real',
  read: nearestReal,
  matching: { isKey: true },
  sumExactly: (column) => nearestReal(sql`sum(${column})`),
};

const TIMESTAMP = withinCalendar('timestamp');

const NATIVE: readonly (readonly [RegExp, NativeType | undefined])[] = [
  [/\]$|^(?:BLOB|STRUCT|MAP|UNION)/, undefined],
  [/^VARCHAR$/, { type: 'text' }],
  [/^BIGINT$/, { type: 'integer' }],
  [
    /^(?:U?(?:TINY|SMALL)INT|U?INTEGER)$/,
    { type: 'integer', read: (column) => cast(column, 'integer'), matching: DIRECT_MATCH },
  ],
  [
    /^(?:U(?:BIG|HUGE)INT|HUGEINT|DECIMAL\(\d+,0\))$/,
    { type: 'integer', isWide: true, read: (column) => cast(column, 'integer') },
  ],
  [/^(?:BIGNUM|VARINT)$/, { type: 'integer', isWide: true, read: (column) => cast(cast(column, 'text'), 'integer') }],
  [/^DECIMAL/, DECIMAL],
  [/^DOUBLE/, { type: 'real', read: number, matching: DIRECT_MATCH }],
  [/^FLOAT/, { type: 'real', read: (column) => number(nearestReal(column)) }],
  [/^BOOLEAN$/, { type: 'boolean' }],
  [/^DATE$/, withinCalendar('date')],
  [/^TIMESTAMP$/, TIMESTAMP],
  // Reading cuts nanoseconds, so the stored values can be neither keys nor bounds.
  [/^TIMESTAMP_/, { type: 'timestamp', read: (column) => TIMESTAMP.read(cast(column, 'timestamp')) }],
  [
    /^TIMESTAMP WITH/,
    {
      ...withinCalendar('timestamp', {
        read: (column) => sql`make_timestamp(epoch_us(${column}))`,
        write: (value) => sql`cast(${cast(value, 'text')} || '+00' as timestamptz)`,
      }),
      zoned: true,
      write: (value) => `cast(${value} || '+00' as timestamptz)`,
    },
  ],
  [
    /^UUID$/,
    {
      type: 'text',
      read: (column) => cast(column, 'text'),
      matching: matchingUuid((text) => sql`cast(${text} as uuid)`),
    },
  ],
  [/^/, { type: 'text', read: (column) => cast(column, 'text') }],
];

function nativeType(name: string): NativeType | undefined {
  const native = NATIVE.find(([pattern]) => pattern.test(name))?.[1];
  if (native === DECIMAL) return { ...native, ...decimalType(name) };
  if (name.startsWith('TIMESTAMP_')) return native && { ...native, alters: altersAs(name, 'timestamp') };
  if (native?.type === 'text' && !/^(?:VARCHAR|UUID|TIME|JSON)$/.test(name))
    return { ...native, foreign: name.replace(/\(.*/s, '') };
  return native?.type === 'real' && name !== 'DOUBLE' ? { ...native, alters: altersReal(name) } : native;
}

const HERE = 'database_name = current_database()';
const TABLES = `
  select schema_name, table_name, false as is_view, comment from duckdb_tables() where ${HERE}
  union all select schema_name, view_name, true, comment from duckdb_views() where ${HERE} and not internal`;

export const TABLE_NAMES = `select table_name from (${TABLES}) where schema_name = current_schema()`;

export async function describe(
  all: (query: Query) => Promise<unknown[][]>,
  table: TableRef,
): Promise<NativeTable | undefined> {
  const [[schema, name, isView, comment] = []] = await all({
    sql: `from (${TABLES}) where lower(table_name) = lower($1) and lower(schema_name) = lower(coalesce(nullif($2, ''), current_schema()))`,
    parameters: [table.name, table.schema ?? ''],
  });
  if (typeof name !== 'string') return undefined;
  const rows = await all({
    sql: `select column_name, column_type, "null" from (describe ${quoted({ dialect: duckdb }, { schema: table.schema, name })})`,
  });
  const columns = rows.map(([column, type, nullable]) => ({
    name: String(column),
    required: nullable === 'NO',
    native: nativeType(String(type)),
  }));
  const hasRowid = !isView && !columns.some((column) => /^rowid$/i.test(column.name));
  return {
    name,
    schema: table.schema && String(schema),
    isView: Boolean(isView),
    comment: String(comment ?? ''),
    columns,
    order: hasRowid ? ['rowid'] : [],
  };
}
