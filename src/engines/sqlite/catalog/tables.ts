/** Describes tables and their columns from SQLite's schema and keyfold's catalog together. */
import { STORAGE } from '../../../compile/dialects/sqlite.js';
import type { ScalarType } from '../../../plan/types.js';
import { OWN_PREFIX, ROLLUP_PREFIX, type StoredColumn, type StoredTable } from '../../engine.js';
import { unknownTable } from '../../errors.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { recordedColumns } from './entries.js';

type Affinity = 'integer' | 'text' | 'real' | 'numeric' | 'none';

export interface SqliteColumn extends StoredColumn {
  readonly affinity: Affinity;
  /** Whether its type comes from keyfold's catalog. */
  readonly recorded: boolean;
  /** Whether SQLite itself keeps out values of another storage class. */
  readonly enforced: boolean;
  readonly blob: boolean;
  readonly generated: boolean;
  readonly defaultSql: string | undefined;
  /** Whether it is the first column of a non-partial index with the binary collation. */
  readonly startsIndex: boolean;
  /** Its type in the table's definition. */
  readonly typeName: string;
}

export interface SqliteTable extends StoredTable {
  readonly schema: string;
  readonly kind: 'table' | 'view' | 'virtual' | 'shadow';
  readonly columns: readonly SqliteColumn[];
  readonly hasRowid: boolean;
  readonly primaryKey: readonly string[];
  /** Whether keyfold created the table. */
  readonly ingested: boolean;
}

interface ListedTable {
  schema: string;
  name: string;
  type: SqliteTable['kind'];
  wr: number;
  strict: number;
}

interface ListedColumn {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}

export function pathOf({ schema, name }: { schema: string; name: string }): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

export type Definition = { readonly name: string; readonly type: ScalarType };

export function definitionOf({ name, type }: Definition): string {
  return `${quoteName(name)} ${STORAGE[type]}`;
}

/** No column is `not null`: that one file had no gaps says nothing of the next. */
export function createTableSql(path: string, columns: readonly Definition[]): string {
  return `create table ${path} (${columns.map(definitionOf).join(', ')}) strict`;
}

/** D1 lists these tables of its own, and forbids reading them. */
const D1_TABLES = ['_cf_KV', '_cf_METADATA'];

export async function tableNames(connection: Connection): Promise<string[]> {
  const rows = await connection.query<ListedTable>(
    "select name from pragma_table_list where schema = 'main' and type <> 'shadow' order by name",
  );
  return rows.map(({ name }) => name).filter((name) => !isReserved(name) && !D1_TABLES.includes(name));
}

export function isReserved(name: string): boolean {
  return [OWN_PREFIX, ROLLUP_PREFIX, 'sqlite_'].some((prefix) => name.toLowerCase().startsWith(prefix));
}

/** Resolves a name as SQLite does, with temporary tables first. Without `samples`, it reads no row. */
export async function findTable(
  connection: Connection,
  name: string,
  samples = true,
): Promise<SqliteTable | undefined> {
  const [listed] = await connection.query<ListedTable>(
    "select * from pragma_table_list(?) order by schema <> 'temp', schema <> 'main'",
    [name],
  );
  if (!listed) return undefined;
  const all = await connection.query<ListedColumn>('select * from pragma_table_xinfo(?, ?)', [
    listed.name,
    listed.schema,
  ]);
  const indexed = await connection.query<{ name: string }>(
    `select c.name from pragma_index_list(?, ?) i, pragma_index_xinfo(i.name, ?) c
     where c.seqno = 0 and not i.partial and c.coll = 'BINARY'`,
    [listed.name, listed.schema, listed.schema],
  );
  const isStrict = Boolean(listed.strict);
  const recorded = isStrict && listed.schema === 'main' ? await recordedColumns(connection, listed.name) : [];
  const byName = new Map(recorded.map((column) => [column.name, column]));
  const primaryKey = all.filter(({ pk }) => pk > 0).sort((a, b) => Number(a.pk) - Number(b.pk));

  const columns: SqliteColumn[] = [];
  for (const column of all.filter(({ hidden }) => Number(hidden) !== 1)) {
    const affinity = isStrict && /^any$/i.test(column.type) ? 'none' : affinityOf(column.type);
    const isRowid = !listed.wr && primaryKey.length === 1 && column.pk > 0 && /^integer$/i.test(column.type);
    const required = Boolean(column.notnull) || isRowid;
    const entry = byName.get(column.name);
    // An entry can outlive its column, where another program dropped the table and made its own.
    const known = entry && STORAGE[entry.type] === affinity ? entry : undefined;
    columns.push({
      name: column.name,
      type: known?.type ?? (await inferType(samples && connection, listed, column, affinity)),
      nullable: !required,
      ...known,
      required,
      affinity,
      isSampled: !known && (affinity === 'numeric' || affinity === 'none'),
      recorded: known !== undefined,
      enforced: isRowid || (isStrict && affinity !== 'none'),
      blob: isBlob(listed, column),
      generated: column.hidden > 1,
      defaultSql: column.dflt_value ?? undefined,
      startsIndex: isRowid || indexed.some(({ name }) => name === column.name),
      typeName: column.type,
    });
  }
  const { schema, type: kind } = listed;
  const ingested = columns.some((column) => column.recorded);
  return {
    schema,
    name: listed.name,
    kind,
    columns,
    ingested,
    hasRowid: kind === 'table' && !listed.wr,
    primaryKey: primaryKey.map((key) => key.name),
  };
}

export async function requireTable(connection: Connection, name: string, samples = true): Promise<SqliteTable> {
  const table = await findTable(connection, name, samples);
  if (!table) throw unknownTable(name, await tableNames(connection));
  return table;
}

/** Applies SQLite's affinity rules in SQLite's order. */
function affinityOf(declared: string): Affinity {
  if (/int/i.test(declared)) return 'integer';
  if (/char|clob|text/i.test(declared)) return 'text';
  if (/blob|^$/i.test(declared)) return 'none';
  return /real|floa|doub/i.test(declared) ? 'real' : 'numeric';
}

/** Where the declared type leaves it open, a value decides: Prisma, for one, keeps numbers in a DATETIME. */
async function inferType(
  connection: Connection | false,
  table: ListedTable,
  { name, type }: ListedColumn,
  affinity: Affinity,
): Promise<ScalarType> {
  if (affinity !== 'numeric' && affinity !== 'none') return affinity;
  if (/bool/i.test(type)) return 'boolean';
  if (isBlob(table, { type }) || /json/i.test(type)) return 'text';
  if (/num|dec|money/i.test(type)) return 'real';
  const column = quoteName(name);
  const sample = `select typeof(${column}) as stored from ${pathOf(table)} where ${column} is not null limit 1000`;
  const stored = new Set((connection ? await connection.query(sample) : []).map((row) => row.stored));
  if (stored.size > 0 && !stored.has('text')) return stored.has('real') ? 'real' : 'integer';
  return /datetime|timestamp/i.test(type) ? 'timestamp' : /date/i.test(type) ? 'date' : 'text';
}

/** A view calls every column a blob that has no type. */
function isBlob(table: ListedTable, { type }: Pick<ListedColumn, 'type'>): boolean {
  return table.type !== 'view' && /blob/i.test(type);
}

/** Returns a type name that gives another column the same affinity. */
export function affinityName({ affinity }: SqliteColumn): string {
  return affinity.replace('none', 'blob');
}

/** Returns a column's non-binary collation. No pragma reports it, but a union takes it from its first member. */
export async function collationOf(
  connection: Connection,
  table: SqliteTable,
  { name, affinity }: SqliteColumn,
): Promise<string | undefined> {
  if (affinity === 'integer' || affinity === 'real') return undefined;
  const probe = `select ${quoteName(name)} as x from ${pathOf(table)} where 0 union all select 'a'`;
  const [row] = await connection.query<{ rule: string | null }>(
    `select case x when 'A' then 'nocase' when 'a ' then 'rtrim' end as rule from (${probe})`,
  );
  return row?.rule ?? undefined;
}
