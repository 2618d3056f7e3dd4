/** Reads keyfold's own tables. Reading never creates or migrates them. */

import { KeyfoldError } from '../../../common/errors.js';
import type { ScalarType } from '../../../plan/types.js';
import type { LoadedFile, StoredColumn } from '../../engine.js';
import type { Connection } from '../connection/connection.js';

/** This is the number of migrations, which a test checks. Importing them would add Kysely to every bundle. */
export const CATALOG_VERSION = 5;

export interface ColumnEntry {
  table_name: string;
  name: string;
  type: ScalarType | null;
  nullable: number;
  why_text: string | null;
  /** This column is absent until the catalog is migrated. */
  conventions?: string | null;
}

export interface SourceEntry {
  id: number;
  table_name: string;
  source: string;
  loaded_at: string;
  /** This column is absent until a load has a fingerprint to store. */
  fingerprint?: string | null;
}

/** Returns 0 if there is no catalog, and refuses one that a newer keyfold wrote. */
export async function catalogVersion(connection: Connection): Promise<number> {
  const found = await connection.query(
    "select name from main.sqlite_schema where name in ('_keyfold_format', '_keyfold_rollups')",
  );
  if (!found.some(({ name }) => name === '_keyfold_format')) return 0;
  // A tool that empties every table, or copies only the schema, leaves the tables themselves to tell a version.
  // Later migrations only add columns, and can run again.
  const version = Number((await connection.query('select version from _keyfold_format'))[0]?.version ?? found.length);
  if (version <= CATALOG_VERSION) return version;
  throw new KeyfoldError(
    'NEWER_FORMAT',
    `The database has keyfold format version ${version}, and this keyfold reads up to ${CATALOG_VERSION}. Upgrade keyfold.`,
  );
}

async function entriesOf<Entry>(connection: Connection, from: string, table: string): Promise<Entry[]> {
  if ((await catalogVersion(connection)) === 0) return [];
  return connection.query(`select * from ${from} where table_name = ? collate nocase`, [table]);
}

export async function recordedColumns(connection: Connection, table: string): Promise<StoredColumn[]> {
  const rows = await entriesOf<ColumnEntry>(connection, '_keyfold_columns', table);
  return rows.map(({ name, type, nullable, why_text, conventions }) => ({
    name,
    type: type ?? 'text',
    nullable: Boolean(nullable),
    ...(type === null && { untyped: true }),
    ...(why_text !== null && { whyText: why_text }),
    ...(conventions && parseConventions(conventions)),
  }));
}

export async function recordedSources(connection: Connection, table: string): Promise<LoadedFile[]> {
  const rows = await entriesOf<SourceEntry>(connection, '_keyfold_sources', table);
  return rows
    .sort((a, b) => Number(a.id) - Number(b.id))
    .map(({ source, fingerprint }) => ({ name: source, fingerprint: fingerprint ?? undefined }));
}

/** The scale is stored among the conventions, so that a release without decimals still opens the database. */
function parseConventions(json: string): Pick<StoredColumn, 'conventions' | 'scale'> {
  const { scale, ...conventions } = JSON.parse(json);
  return { conventions, scale };
}
