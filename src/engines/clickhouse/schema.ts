/** ClickHouse's catalog, types and definitions. */

import { CLICKHOUSE_TYPES, clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import type { ScalarType } from '../../plan/types.js';
import { type Sql, sql } from '../../sql/tree.js';
import {
  type Definitions,
  DIRECT_MATCH,
  decimalType,
  matchingUuid,
  type NativeTable,
  type NativeType,
  PRECISION,
  type TableRef,
} from '../external/driver.js';

/** Quotes text where no parameter can be bound: in a comment, or on a server without parameters. */
function stringLiteral(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

export const definitions: Definitions = {
  types: Object.fromEntries(
    Object.entries(CLICKHOUSE_TYPES).map(([type, name]) => [type, `Nullable(${name})`]),
  ) as Record<ScalarType, string>,
  decimal(scale) {
    const name = `Decimal(${PRECISION}, ${scale})`;
    return { typeName: `Nullable(${name})`, native: withWrites(DECIMAL, name) };
  },
  rowType: 'Int64',
  tableOptions: (rowColumn) => ` engine = MergeTree order by ${rowColumn}`,
  retype: (table, column, type) => `alter table ${table} modify column ${column} ${type}`,
  // After an exchange the old table has the stage's name, and is dropped as the stage.
  publish: (stage, table, _name, exists) => [
    exists ? `exchange tables ${stage} and ${table}` : `rename table ${stage} to ${table}`,
  ],
  comment: (table, text) => [`alter table ${table} modify comment ${stringLiteral(text)}`],
  schemas: 'select name from system.databases',
};

/** Converts through text, as dividing by a decimal's scale would round twice, and a short float would grow digits. */
const nearestReal = (number: Sql): Sql => clickhouse.cast(sql`toString(${number})`, 'real');

const DECIMAL: NativeType = {
  type: 'real',
  read: nearestReal,
  sumExactly: (column) => nearestReal(sql`sum(${column})`),
};

const NATIVE: readonly (readonly [RegExp, NativeType | undefined])[] = [
  [/^(?:Array|Tuple|Map|Nested|AggregateFunction|Variant|Dynamic|JSON)/, undefined],
  [/^String$/, { type: 'text' }],
  [/^Int64$/, { type: 'integer' }],
  [/^U?Int(?:8|16|32)$/, { type: 'integer', read: (column) => sql`toInt64(${column})`, matching: DIRECT_MATCH }],
  [
    /^U?Int\d|^Decimal\(\d+, 0\)/,
    {
      type: 'integer',
      isWide: true,
      read: (column) => sql`accurateCast(${column}, 'Nullable(Int64)')`,
      matching: DIRECT_MATCH,
    },
  ],
  [
    /^Float64/,
    { type: 'real', read: (column) => sql`if(isNaN(${column}), null, toFloat64(${column}))`, matching: DIRECT_MATCH },
  ],
  [/^B?Float/, { type: 'real', read: (column) => sql`if(isNaN(${column}), null, ${nearestReal(column)})` }],
  [/^Decimal/, DECIMAL],
  [/^Bool$/, { type: 'boolean' }],
  [/^Date32$/, { type: 'date' }],
  [/^Date$/, { type: 'date', read: (column) => sql`toDate32(${column})`, matching: DIRECT_MATCH }],
  [
    /^DateTime/,
    {
      type: 'timestamp',
      zoned: true,
      read: (column) => sql`toDateTime64(${column}, 6, 'UTC')`,
      matching: DIRECT_MATCH,
    },
  ],
  [
    /^UUID$/,
    {
      type: 'text',
      read: (column) => sql`toString(${column})`,
      matching: matchingUuid((text) => sql`toUUID(${text})`),
    },
  ],
  [/^/, { type: 'text', read: (column) => sql`toString(${column})` }],
];

function nativeType(name: string): NativeType | undefined {
  const native = NATIVE.find(([pattern]) => pattern.test(name))?.[1];
  return !native || name === CLICKHOUSE_TYPES[native.type] ? native : withWrites(native, name);
}

function withWrites(native: NativeType, name: string): NativeType {
  // A real goes by way of its text, since 19.99 itself would be cut to the decimal 19.98.
  const write = (value: string): string =>
    `cast(${native.type === 'real' ? `toString(${value})` : value} as Nullable(${name}))`;
  const back = (value: string): string =>
    native.type === 'real' ? `toFloat64OrNull(toString(${write(value)}))` : write(value);
  const alters = (value: string): string =>
    native.type === 'text' ? `isNull(${write(value)})` : `ifNull(${back(value)} != ${value}, 1)`;
  return {
    ...native,
    write,
    ...(native.type === 'text' && !/^(?:UUID|FixedString)/.test(name) && { foreign: name.replace(/\(.*/s, '') }),
    alters,
    ...(native === DECIMAL && decimalType(name, write, alters)),
  };
}

export const TABLE_NAMES =
  "select name from system.tables where database = currentDatabase() and name not like '.inner%'";

export type Fields = Record<string, unknown>;

/** These table engines keep an old row beside its successor until a merge. */
const MERGES_ROWS = /(?:Replacing|Collapsing|Summing|Aggregating|Coalescing|Graphite)MergeTree$/;
/** These table engines keep plain rows on one server. On ClickHouse Cloud, every table is Shared. */
const PLAIN = /^(?:(?:Shared)?MergeTree|Memory|\w*Log)$/;
const KEEPS_ROWS = /^(?:(?:Shared|Replicated)?MergeTree|\w*Log)$/;
const ARGUMENT = String.raw`\s*('(?:[^'\\]|\\.)*'|\x60[^\x60]*\x60|[^,)]+)`;
const DISTRIBUTED = new RegExp(`^Distributed\\(${ARGUMENT},${ARGUMENT},${ARGUMENT}`);

/** Picks a table's rows from a system table, whose `column` has the table's name. */
export function whereTable({ schema, name }: TableRef, column: string): string {
  return `where database = ${schema ? stringLiteral(schema) : 'currentDatabase()'} and ${column} = ${stringLiteral(name)}`;
}

export async function describe(
  objects: (sql: string) => Promise<Fields[]>,
  table: TableRef,
): Promise<NativeTable | undefined> {
  const [[found], rows] = await Promise.all([
    // Not every version has a comment to select by name.
    objects(`select * from system.tables ${whereTable(table, 'name')}`),
    objects(`select name, type, default_kind from system.columns ${whereTable(table, 'table')}`),
  ]);
  if (!found) return undefined;
  const columns = rows.map(({ name, type, default_kind }) => {
    const inner = String(type)
      .replace(/^SimpleAggregateFunction\([^,]+, (.*)\)$/, '$1')
      .replace(/^LowCardinality\((.*)\)$/, '$1');
    const base = inner.replace(/^Nullable\((.*)\)$/, '$1');
    return {
      name: String(name),
      required: base === inner,
      native: nativeType(base),
      fillsZero: base === inner && !default_kind,
    };
  });

  const [cluster, schema, name] =
    DISTRIBUTED.exec(String(found.engine_full))
      ?.slice(1)
      .map((each) => each.replace(/^['`](.*)['`]$/s, '$1').replace(/\\(.)/g, '$1')) ?? [];
  const shards = cluster && name ? { cluster, schema, name } : undefined;
  // With no database named, each shard has its own.
  const where = shards && (schema ? whereTable(shards, 'name') : `where name = ${stringLiteral(shards.name)}`);
  const enginesIn = (from: string): Promise<Fields[]> => objects(`select engine, engine_full from ${from} ${where}`);
  let engines = shards ? await enginesIn('system.tables') : [found];
  if (shards && engines.length === 0)
    engines = await enginesIn(`cluster(${stringLiteral(shards.cluster)}, system, tables)`);
  const engine = String(found.engine);
  return {
    ...table,
    columns,
    shards,
    isView: /View$/.test(engine),
    comment: String(found.comment ?? ''),
    order: [],
    fixedBy: PLAIN.test(engine) ? undefined : engine,
    dropsRows: engines.some((each) => !KEEPS_ROWS.test(String(each.engine)) || / TTL /.test(String(each.engine_full))),
    needsFinal: engines.some((each) => MERGES_ROWS.test(String(each.engine))),
  };
}
