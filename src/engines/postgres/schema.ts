/** PostgreSQL's catalog, types and definitions. */

import { postgres } from '../../compile/dialects/postgres.js';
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

/** Quotes text where no parameter can be bound. An escape string reads the same under every setting. */
const stringLiteral = (text: string): string => `E'${text.replace(/['\\]/g, '\\$&')}'`;

export const definitions: Definitions = {
  types: STANDARD_TYPES,
  decimal(scale) {
    const typeName = `numeric(${PRECISION},${scale})`;
    return { typeName, native: asDecimal(typeName) };
  },
  rowType: 'bigint',
  retype: (table, column, type) =>
    `alter table ${table} alter column ${column} type ${type} using cast(${column} as ${type})`,
  publish: (stage, table, name, exists) => [
    ...(exists ? [`drop table ${table}`] : []),
    `alter table ${stage} rename to ${name}`,
    `analyze ${table}`,
  ],
  comment: (table, text) => [`comment on table ${table} is ${stringLiteral(text)}`],
  // Locking the table itself takes the right to update it.
  lock: (table) => `select pg_advisory_xact_lock(hashtext('keyfold'), hashtext(${stringLiteral(table)}))`,
  schemas: 'select nspname::text from pg_namespace',
  temporarySchema: 'pg_temp',
};

const asText: NativeType = { type: 'text', read: (column) => cast(column, 'text') };
const asInteger: NativeType = { type: 'integer', read: (column) => cast(column, 'integer'), matching: DIRECT_MATCH };
const asNumeric = (column: Sql): Sql => sql`cast(${column} as numeric)`;
const sumExactly: NativeType['sumExactly'] = (column) => number(cast(sql`sum(${number(asNumeric(column))})`, 'real'));
const asDecimal = (name: string): NativeType => ({
  ...decimalType(name),
  type: 'real',
  read: (column) => number(cast(column, 'real')),
  sumExactly,
  matching: { isKey: true },
  isWide: name === 'numeric',
});
/** Reads a type that keyfold has no match for as text. */
const asForeign = (name: string): NativeType => ({
  ...asText,
  foreign: name,
  write: (value) => `cast(${value} as ${name})`,
});
const precisionOf = (name: string): NativeType['alters'] =>
  /\(\d\)/.test(name) ? altersAs(name, name.replace(/\(\d\)/, '')) : undefined;

/** The patterns match `format_type` names in full, since the name of an app's own type may start alike. */
const NATIVE: readonly (readonly [RegExp, (name: string) => NativeType | undefined])[] = [
  [/\[\]$|^bytea$/, () => undefined],
  [/^text$/, () => ({ type: 'text' })],
  [/(?:^|\.)citext$/, () => ({ type: 'text', collation: 'citext' })],
  [/^character varying(?:\(\d+\))?$/, (name) => ({ ...asText, alters: altersAs(name, 'text') })],
  [
    /^(?:character\(\d+\)|bpchar|"char"|name)$/,
    (name) => ({ ...asText, alters: (value) => `cast(cast(${value} as ${name}) as text) <> rtrim(${value})` }),
  ],
  [
    /^uuid$/,
    () => ({
      ...asText,
      write: (value) => `cast(${value} as uuid)`,
      matching: matchingUuid((text) => sql`cast(${text} as uuid)`),
    }),
  ],
  [/^bigint$/, () => ({ type: 'integer' })],
  [
    /^(?:smallint|integer|oid)$/,
    (name) => ({ ...asInteger, ...(name === 'oid' && { matching: undefined, isWide: true }) }),
  ],
  [/^numeric\(\d+,0\)$/, (name) => ({ ...asInteger, isWide: /\((?:19|[2-9]\d|\d{3,})/.test(name) })],
  [/^double precision$/, () => ({ type: 'real', read: number, matching: DIRECT_MATCH })],
  // The value is converted through text, since 0.1 would widen to 0.10000000149011612.
  [
    /^real$/,
    (name) => ({
      type: 'real',
      read: (column) => number(cast(cast(column, 'text'), 'real')),
      alters: altersReal(name),
    }),
  ],
  [/^numeric(?:\(\d+,-?\d+\))?$/, asDecimal],
  [
    /^money$/,
    () => ({
      type: 'real',
      isWide: true,
      read: (column) => cast(asNumeric(column), 'real'),
      sumExactly,
      write: (value) => `cast(cast(cast(${value} as text) as numeric) as money)`,
      alters: (value) =>
        `cast(cast(cast(cast(${value} as text) as numeric) as money) as numeric) <> cast(cast(${value} as text) as numeric)`,
    }),
  ],
  [/^boolean$/, () => ({ type: 'boolean' })],
  [/^date$/, () => withinCalendar('date')],
  [
    /^timestamp(?:\(\d\))? without time zone$/,
    (name) => ({ ...withinCalendar('timestamp'), alters: precisionOf(name) }),
  ],
  [
    /^timestamp(?:\(\d\))? with time zone$/,
    (name) => ({
      ...withinCalendar('timestamp', {
        read: (column) => sql`(${column} at time zone 'UTC')`,
        write: (value) => sql`${value} at time zone 'UTC'`,
      }),
      zoned: true,
      write: (value) => `${value} at time zone 'UTC'`,
      alters: precisionOf(name.replace('with', 'without')),
    }),
  ],
  [
    /^time(?:\(\d\))? with(?:out)? time zone$/,
    (name) => ({ ...asForeign(name), foreign: undefined, alters: precisionOf(name) }),
  ],
  [/^bit(?: varying)?\(\d+\)$/, (name) => ({ ...asForeign(name), alters: altersAs(name, 'bit varying') })],
  [/^interval[ (]/, (name) => ({ ...asForeign(name), alters: altersAs(name, 'interval') })],
  [/^/, asForeign],
];

/** A domain may stand on another, and any of them may give the type its length. */
const DESCRIBE = `
  select c.relkind::text as kind, coalesce(obj_description(c.oid, 'pg_class'), '') as comment, a.attname::text as name,
    (with recursive base(id, modifier, depth) as (
      select a.atttypid, a.atttypmod, 0
      union all select t.typbasetype, greatest(modifier, t.typtypmod), depth + 1 from base join pg_type t on t.oid = id and t.typtype = 'd'
    ) select format_type(id, modifier) from base order by depth desc limit 1) as type,
    a.attnotnull::text as required, array_position(k.conkey, a.attnum)::text as key_place,
    n.nspname::text as schema, pg_has_role(c.relowner, 'usage')::text as is_own
  from pg_class c
  join pg_namespace n on n.oid = c.relnamespace
  join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
  left join pg_constraint k on k.conrelid = c.oid and k.contype = 'p'
  where c.oid = to_regclass($1) and c.relkind in ('r', 'p', 'v', 'm', 'f')
  order by a.attnum`;

export async function describe(
  all: (query: Query) => Promise<unknown[][]>,
  table: TableRef,
): Promise<NativeTable | undefined> {
  const rows = await all({ sql: DESCRIBE, parameters: [quoted({ dialect: postgres }, table)] });
  const [kind, comment, , , , , schema, isOwn] = rows[0] ?? [];
  if (!kind) return undefined;
  const key = rows.filter((row) => row[5] !== null).sort((a, b) => Number(a[5]) - Number(b[5]));
  return {
    name: table.name,
    schema: String(schema),
    isView: kind !== 'r' && kind !== 'p',
    hasOtherOwner: isOwn !== 'true',
    comment: String(comment),
    columns: rows.map(([, , name, type, required]) => ({
      name: String(name),
      required: required === 'true',
      native: NATIVE.find(([pattern]) => pattern.test(String(type)))?.[1](String(type)),
    })),
    order: key.length > 0 ? key.map((row) => String(row[2])) : kind === 'r' ? ['ctid'] : [],
  };
}

export const TABLE_NAMES = `
  select relname::text from pg_class
  where relkind in ('r', 'p', 'v', 'm', 'f') and not relispartition and pg_table_is_visible(oid)
    and relnamespace not in ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`;
