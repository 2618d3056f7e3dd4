/**
 * Caches a database's schema until it or the catalog changes, so a write costs the next query nothing. All databases
 * that `open` has made of one connection share the cache.
 */

import type { SqliteTable } from './catalog/tables.js';
import type { Connection } from './connection/connection.js';
import type { KnownRollup } from './rollups/status.js';

export class SchemaCache {
  /** The content of keyfold's catalog, as text. */
  readonly catalog: string;
  /** SQLite's schema version. */
  readonly version: number;
  readonly hasCatalog: boolean;
  readonly tables = new Map<string, SqliteTable>();
  readonly rollups = new Map<SqliteTable, KnownRollup[]>();
  isUtf16: boolean | undefined;
  /** Changes with each write. It is empty inside a transaction, where a rollback takes writes back without moving their count. */
  writes = '';

  constructor(catalog: string, version: number, hasCatalog: boolean) {
    this.catalog = catalog;
    this.version = version;
    this.hasCatalog = hasCatalog;
  }
}

export async function schemaVersion(connection: Connection): Promise<number> {
  return Number((await connection.query('select schema_version as version from pragma_schema_version'))[0]?.version);
}

const textOf = (schema: string): string => `(select group_concat(sql) from ${schema}.sqlite_schema)`;
const STAMP = `select schema_version as version, ${textOf('temp')} as text from pragma_schema_version`;
/** After a rollback, one version can come to stand for another schema. */
const STAMP_IN_TRANSACTION = STAMP.replace(textOf('temp'), `json_array(${textOf('temp')}, ${textOf('main')})`);
const WRITES = "select data_version || ' ' || total_changes() as writes from pragma_data_version";
const CATALOG_TABLES = "select name from main.sqlite_schema where name in ('_keyfold_columns', '_keyfold_rollups')";

/** Each connection has one entry outside a transaction, and one inside. */
const CACHES = new WeakMap<object, { stamp: string; catalogTables: string[]; cache: SchemaCache }[]>();

export async function schemaCacheOf(connection: Connection): Promise<SchemaCache> {
  const { inTransaction, identity } = connection;
  const slots = CACHES.get(identity) ?? [];
  CACHES.set(identity, slots);
  const [{ version, text } = {}] = await connection.query(inTransaction ? STAMP_IN_TRANSACTION : STAMP);
  const stamp = `${version} ${text}`;
  const last = slots[Number(inTransaction)]?.stamp === stamp ? slots[Number(inTransaction)] : undefined;
  const catalogTables = last?.catalogTables ?? (await connection.query(CATALOG_TABLES)).map(({ name }) => String(name));
  const hasCatalog = catalogTables.length > 0;
  const writes = hasCatalog && !inTransaction ? String((await connection.query(WRITES))[0]?.writes) : '';
  if (last && (!hasCatalog || (writes && last.cache.writes === writes))) return last.cache;
  let catalog = '';
  for (const table of catalogTables)
    catalog += JSON.stringify(await connection.query(`select * from ${table}`), withoutBigints);
  const cache = last?.cache.catalog === catalog ? last.cache : new SchemaCache(catalog, Number(version), hasCatalog);
  cache.writes = writes;
  slots[Number(inTransaction)] = { stamp, catalogTables, cache };
  return cache;
}

function withoutBigints(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
