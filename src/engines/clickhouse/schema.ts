/** ClickHouse's catalog, types and definitions. */

import { CLICKHOUSE_TYPES, clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import type { ScalarType } from '../../plan/types.js';
import { sql } from '../../sql/tree.js';
import type { Definitions, NativeTable, NativeType } from '../external/driver.js';

/** For what takes no parameter: a comment, and any value on a server that has no parameters. */
function stringLiteral(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

export const definitions: Definitions = {
  types: Object.fromEntries(
    Object.entries(CLICKHOUSE_TYPES).map(([type, name]) => [type, `Nullable(${name})`]),
  ) as Record<ScalarType, string>,
  rowType: 'Int64',
  tableOptions: (rowColumn) => ` engine = MergeTree order by ${rowColumn}`,
  retype: (table, column, type) => `alter table ${table} modify column ${column} ${type}`,
  // After an exchange the old table has the stage's name, and is dropped as the stage.
  publish: (stage, table, exists) => [
    exists ? `exchange tables ${stage} and ${table}` : `rename table ${stage} to ${table}`,
  ],
  comment: (table, text) => `alter table ${table} modify comment ${stringLiteral(text)}`,
};

/** By way of text, since dividing by the scale would round twice. */
const sumExactly: NativeType['sumExactly'] = (column) => clickhouse.cast(sql`toString(sum(${column}))`, 'real');

const NATIVE: readonly (readonly [RegExp, NativeType | undefined])[] = [
  [/^(?:Array|Tuple|Map|Nested|AggregateFunction|Variant|Dynamic|JSON)/, undefined],
  [/^String$/, { type: 'text' }],
  [/^Int64$/, { type: 'integer' }],
  [/^U?Int(?:8|16|32)$/, { type: 'integer', read: (column) => sql`toInt64(${column})` }],
  [/^U?Int|^Decimal\(\d+, 0\)/, { type: 'integer', read: (column) => sql`accurateCast(${column}, 'Nullable(Int64)')` }],
  [/^Float/, { type: 'real', read: (column) => sql`if(isNaN(${column}), null, toFloat64(${column}))` }],
  [/^Decimal/, { type: 'real', read: (column) => sql`toFloat64(${column})`, sumExactly }],
  [/^Bool$/, { type: 'boolean' }],
  [/^Date32$/, { type: 'date' }],
  [/^Date$/, { type: 'date', read: (column) => sql`toDate32(${column})` }],
  [/^DateTime/, { type: 'timestamp', zoned: true, read: (column) => sql`toDateTime64(${column}, 6, 'UTC')` }],
  [/^/, { type: 'text', read: (column) => sql`toString(${column})` }],
];

function nativeType(name: string): NativeType | undefined {
  const native = NATIVE.find(([pattern]) => pattern.test(name))?.[1];
  if (!native || name === CLICKHOUSE_TYPES[native.type]) return native;
  // A real goes by way of its text, since 19.99 itself would be cut to the decimal 19.98.
  const write = (value: string): string =>
    `cast(${native.type === 'real' ? `toString(${value})` : value} as Nullable(${name}))`;
  const back = (value: string): string =>
    native.type === 'real' ? `toFloat64OrNull(toString(${write(value)}))` : write(value);
  return {
    ...native,
    write,
    alters: (value) => (native.type === 'text' ? `isNull(${write(value)})` : `ifNull(${back(value)} != ${value}, 1)`),
  };
}

export const TABLE_NAMES =
  "select name from system.tables where database = currentDatabase() and name not like '.inner%'";

type Fields = Record<string, unknown>;

export async function describe(
  objects: (sql: string) => Promise<Fields[]>,
  table: string,
): Promise<NativeTable | undefined> {
  const here = (column: string): string => `where database = currentDatabase() and ${column} = ${stringLiteral(table)}`;
  const [[found], rows] = await Promise.all([
    // Not every version has a comment to select by name.
    objects(`select * from system.tables ${here('name')}`),
    objects(`select name, type from system.columns ${here('table')}`),
  ]);
  if (!found) return undefined;
  const columns = rows.map(({ name, type }) => {
    const inner = String(type).replace(/^LowCardinality\((.*)\)$/, '$1');
    const base = inner.replace(/^Nullable\((.*)\)$/, '$1');
    return {
      name: String(name),
      required: base === inner,
      native: nativeType(base),
    };
  });
  return {
    name: table,
    isView: /View$/.test(String(found.engine)),
    comment: String(found.comment ?? ''),
    columns,
    order: [],
  };
}
