/**
 * Caches a database's schema until it or the catalog changes, so a write costs the next query nothing. All databases
 * that `open` has made of one connection share the cache.
 */

import type { Capabilities } from '../../sql/capabilities.js';
import type { SqliteTable } from './catalog/tables.js';
import { capabilitiesOf } from './connection/capabilities.js';
import type { Connection } from './connection/connection.js';
import type { KnownRollup } from './rollups/status.js';

export class SchemaCache {
  /** The content of keyfold's catalog, as text. */
  readonly catalog: string;
  /** SQLite's schema version. */
  readonly version: number;
  readonly capabilities: Capabilities;
  readonly tables = new Map<string, SqliteTable>();
  readonly rollups = new Map<SqliteTable, KnownRollup[]>();
  isUtf16: boolean | undefined;
  /** Changes with each write. It is empty where the count cannot tell: inside a transaction, and on a remote connection. */
  writes = '';

  constructor(catalog: string, version: number, capabilities: Capabilities) {
    this.capabilities = capabilities;
    this.catalog = catalog;
    this.version = version;
  }
}

export async function schemaVersion(connection: Connection): Promise<number> {
  return Number((await connection.query('select schema_version as version from pragma_schema_version'))[0]?.version);
}

const textOf = (schema: string): string => `(select group_concat(sql) from ${schema}.sqlite_schema)`;
const STAMP = `select schema_version as version, ${textOf('temp')} as text from pragma_schema_version`;
/** After a rollback, one version can come to stand for another schema. */
const STAMP_IN_TRANSACTION = STAMP.replace(textOf('temp'), `json_array(${textOf('temp')}, ${textOf('main')})`);
const STAMP_WITHOUT_PRAGMAS = `select -1 as version, ${textOf('main')} as text`;
const WRITES = "select data_version || ' ' || total_changes() as writes from pragma_data_version";
const CATALOG_TABLES = "select name from main.sqlite_schema where name in ('_keyfold_columns', '_keyfold_rollups')";

/** Each connection has one entry outside a transaction, and one inside. */
const CACHES = new WeakMap<object, { stamp: string; catalogTables: string[]; cache: SchemaCache }[]>();

export async function schemaCacheOf(connection: Connection): Promise<SchemaCache> {
  const { inTransaction, identity } = connection;
  const slots = CACHES.get(identity) ?? [];
  const capabilities = slots[0]?.cache.capabilities ?? (await capabilitiesOf(connection));
  CACHES.set(identity, slots);
  const [{ version, text } = {}] = await connection.query(
    capabilities.isRestricted ? STAMP_WITHOUT_PRAGMAS : inTransaction ? STAMP_IN_TRANSACTION : STAMP,
  );
  const stamp = `${version} ${text}`;
  const last = slots[Number(inTransaction)]?.stamp === stamp ? slots[Number(inTransaction)] : undefined;
  const catalogTables = last?.catalogTables ?? (await connection.query(CATALOG_TABLES)).map(({ name }) => String(name));
  const hasCatalog = catalogTables.length > 0;
  const writes =
    hasCatalog && !inTransaction && !capabilities.isRemote ? String((await connection.query(WRITES))[0]?.writes) : '';
  if (last && (!hasCatalog || (writes && last.cache.writes === writes))) return last.cache;
  let catalog = '';
  for (const table of catalogTables)
    catalog += JSON.stringify(await connection.query(`select * from ${table}`), withoutBigints);
  const cache = last?.cache.catalog === catalog ? last.cache : new SchemaCache(catalog, Number(version), capabilities);
  cache.writes = writes;
  slots[Number(inTransaction)] = { stamp, catalogTables, cache };
  return cache;
}

function withoutBigints(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
