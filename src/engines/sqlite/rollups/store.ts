/** The catalog's record of each rollup. */

import { BASIC_PARTS } from '../../../aggregates/parts.js';
import { namesOf } from '../../../plan/columns.js';
import type { Key } from '../../../syntax/name-lists.js';
import { Catalog } from '../catalog.js';
import type { Connection } from '../connection.js';

export interface RollupRecord {
  readonly id: number;
  readonly name: string;
  readonly table: string;
  readonly keys: readonly Key[];
  readonly columns: readonly string[];
  /** The names of the parts that it was made with, so that a part which is invented later leaves it whole. */
  readonly parts: readonly string[];
  /** SQLite's schema version when the rollup was last known to be whole. */
  readonly schemaVersion: number;
}

const FIRST_VERSION_WITH_ROLLUPS = 2;
const NOW = '(select schema_version from pragma_schema_version)';

export async function schemaVersion(connection: Connection): Promise<number> {
  return Number((await connection.query(`select ${NOW} as version`))[0]?.version);
}

/** All of them, or those of one table. */
export async function recordsOf(connection: Connection, table?: string): Promise<RollupRecord[]> {
  if ((await new Catalog(connection).version()) < FIRST_VERSION_WITH_ROLLUPS) return [];
  const rows = await connection.query(
    'select * from _keyfold_rollups where table_name = coalesce(?, table_name) collate nocase order by id',
    [table ?? null],
  );
  return rows.map((row) => ({
    id: Number(row.id),
    name: String(row.name),
    table: String(row.table_name),
    keys: JSON.parse(String(row.keys)),
    columns: JSON.parse(String(row.columns)),
    parts: row.parts ? JSON.parse(String(row.parts)) : namesOf(BASIC_PARTS),
    schemaVersion: Number(row.schema_version),
  }));
}

export async function saveRecord(
  connection: Connection,
  { id, name, table, keys, columns, parts, schemaVersion }: RollupRecord,
): Promise<void> {
  await new Catalog(connection).migrate();
  const values = [id, name, table, JSON.stringify(keys), JSON.stringify(columns), schemaVersion, JSON.stringify(parts)];
  await connection.query('insert or replace into _keyfold_rollups values (?, ?, ?, ?, ?, ?, ?)', values);
}

export async function deleteRecord(connection: Connection, { id }: RollupRecord): Promise<void> {
  await connection.query('delete from _keyfold_rollups where id = ?', [id]);
}

/** keyfold's own changes to the schema break no rollup, so those that were whole before them are whole after. */
export async function carryForward(connection: Connection, versionBefore: number): Promise<void> {
  if ((await recordsOf(connection)).length === 0) return;
  await connection.query(`update _keyfold_rollups set schema_version = ${NOW} where schema_version = ?`, [
    versionBefore,
  ]);
}
