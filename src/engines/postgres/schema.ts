/** PostgreSQL's catalog, types and definitions. */

import { storedName } from '../../compile/dialects/postgres.js';
import { cast, number, STANDARD_TYPES } from '../../compile/dialects/standard.js';
import { sql } from '../../sql/tree.js';
import { altersReal, type Definitions, type NativeTable, type NativeType, type Query } from '../external/driver.js';

export const definitions: Definitions = {
  types: STANDARD_TYPES,
  rowType: 'bigint',
  retype: (table, column, type) =>
    `alter table ${table} alter column ${column} type ${type} using cast(${column} as ${type})`,
  publish: (stage, table, exists) => [
    ...(exists ? [`drop table ${table}`] : []),
    `alter table ${stage} rename to ${table}`,
    `analyze ${table}`,
  ],
  // A comment takes no parameter. This kind of string reads the same under every setting.
  comment: (table, text) => `comment on table ${table} is E'${text.replace(/['\\]/g, '\\$&')}'`,
  lock: (table) => `lock table ${table} in share row exclusive mode`,
};

const asText: NativeType = { type: 'text', read: (column) => cast(column, 'text') };
const asInteger: NativeType = { type: 'integer', read: (column) => cast(column, 'integer') };
const asReal: NativeType = { type: 'real', read: (column) => number(cast(column, 'real')) };

const sumExactly: NativeType['sumExactly'] = (column) => number(cast(sql`sum(${number(column)})`, 'real'));

const NATIVE: readonly (readonly [RegExp, NativeType | undefined])[] = [
  [/\[\]$|^bytea$/, undefined],
  [/^text$/, { type: 'text' }],
  [/^bigint$/, { type: 'integer' }],
  [/^(?:smallint|integer|numeric\(\d+,0\))$/, asInteger],
  [/^double precision$/, { type: 'real', read: number }],
  [/^(?:real|numeric(?:\(.*\))?)$/, asReal],
  [/^boolean$/, { type: 'boolean' }],
  [/^date$/, { type: 'date' }],
  [/^timestamp.* without time zone$/, { type: 'timestamp' }],
  [
    /^timestamp.* with time zone$/,
    {
      type: 'timestamp',
      zoned: true,
      read: (column) => sql`(${column} at time zone 'UTC')`,
      write: (value) => `${value} at time zone 'UTC'`,
    },
  ],
];

/** Any other type, such as an enum or a uuid, is read as its text. */
function nativeType(name: string): NativeType | undefined {
  const match = NATIVE.find(([pattern]) => pattern.test(name));
  if (match?.[1] === asReal) return { ...asReal, alters: altersReal(name), ...(name !== 'real' && { sumExactly }) };
  return match
    ? match[1]
    : { ...asText, write: (value) => (name.startsWith('character') ? value : `cast(${value} as ${name})`) };
}

const DESCRIBE = `
  select c.relkind::text as kind, coalesce(obj_description(c.oid, 'pg_class'), '') as comment, a.attname::text as name,
    format_type(coalesce(nullif(t.typbasetype, 0), t.oid), greatest(a.atttypmod, t.typtypmod)) as type,
    a.attnotnull::text as required, array_position(k.conkey, a.attnum)::text as key_place
  from pg_class c
  join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
  join pg_type t on t.oid = a.atttypid
  left join pg_constraint k on k.conrelid = c.oid and k.contype = 'p'
  where c.oid = to_regclass(quote_ident($1)) and c.relkind in ('r', 'p', 'v', 'm', 'f')
  order by a.attnum`;

export async function describe(
  all: (query: Query) => Promise<unknown[][]>,
  table: string,
): Promise<NativeTable | undefined> {
  const rows = await all({ sql: DESCRIBE, parameters: [storedName(table)] });
  const [kind, comment] = rows[0] ?? [];
  if (!kind) return undefined;
  const key = rows.filter((row) => row[5] !== null).sort((a, b) => Number(a[5]) - Number(b[5]));
  return {
    name: table,
    isView: kind !== 'r' && kind !== 'p',
    comment: String(comment),
    columns: rows.map(([, , name, type, required]) => ({
      name: String(name),
      required: required === 'true',
      native: nativeType(String(type)),
    })),
    order: key.length > 0 ? key.map((row) => String(row[2])) : kind === 'r' ? ['ctid'] : [],
  };
}

export const TABLE_NAMES = `
  select relname::text from pg_class
  where relkind in ('r', 'p', 'v', 'm', 'f') and not relispartition and pg_table_is_visible(oid)
    and relnamespace not in ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`;
