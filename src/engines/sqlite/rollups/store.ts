/** Reads and writes the catalog's record of each rollup. */

import { BASIC_STATES } from '../../../aggregates/states.js';
import { foldName, namesOf } from '../../../plan/columns.js';
import type { Key } from '../../../syntax/name-lists.js';
import { Catalog } from '../catalog/catalog.js';
import { catalogVersion } from '../catalog/entries.js';
import { isReserved } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';

export interface RollupRecord {
  readonly id: number;
  readonly name: string;
  readonly table: string;
  readonly keys: readonly Key[];
  readonly columns: readonly string[];
  /** The names of the states that the rollup was built with, so that a state added later leaves it valid. */
  readonly parts: readonly string[];
  /** The declared types that the table would not give, and the buckets' time zone. The first release had neither. */
  readonly reading?:
    | { readonly types: Readonly<Record<string, string>>; readonly timeZone?: string | undefined }
    | undefined;
  /** Whether another program has deleted the rollup's catalog entry and left its objects. */
  readonly isLost?: boolean;
  /** SQLite's schema version when the rollup was last known to be intact. */
  readonly schemaVersion: number;
}

const FIRST_VERSION_WITH_ROLLUPS = 2;
const NOW = '(select schema_version from pragma_schema_version)';

/** Returns the records of all rollups, or of one table's. */
export async function recordsOf(connection: Connection, table?: string): Promise<RollupRecord[]> {
  const hasCatalog = (await catalogVersion(connection)) >= FIRST_VERSION_WITH_ROLLUPS;
  const rows = hasCatalog ? await connection.query('select * from _keyfold_rollups order by id') : [];
  const records = rows.map(
    (row): RollupRecord => ({
      id: Number(row.id),
      name: String(row.name),
      table: String(row.table_name),
      keys: JSON.parse(String(row.keys)),
      columns: JSON.parse(String(row.columns)),
      parts: row.reading ? JSON.parse(String(row.parts)) : namesOf(BASIC_STATES),
      reading: row.reading ? JSON.parse(String(row.reading)) : undefined,
      schemaVersion: Number(row.schema_version),
    }),
  );
  const all = [...records, ...(await lostRecords(connection, records))];
  return all.filter((record) => table === undefined || foldName(record.table) === foldName(table));
}

/** A rollup's table also has its definition, which outlasts a tool that empties every table. */
export function definitionComment({ name, table, keys, columns, parts, reading }: RollupRecord): string {
  const json = JSON.stringify({ name, table, keys, columns, parts, reading });
  return `/* ${json.replace(/[*;']/g, (mark) => `\\u00${mark.charCodeAt(0).toString(16)}`)} */`;
}

/** Recovers deleted records from the schema. For a rollup of the first release, only the table can be recovered. */
async function lostRecords(connection: Connection, known: readonly RollupRecord[]): Promise<RollupRecord[]> {
  const objects = await connection.query<{ name: string; owner: string; definition: string | null }>(
    `select name, tbl_name as owner, iif(type = 'table', sql, null) as definition from main.sqlite_schema
     where name glob '_keyfold_rollup_[0-9]*'`,
  );
  const idOf = ({ name }: { name: string }): number => Number(/\d+/.exec(name)?.[0]);
  const ids = [...new Set(objects.map(idOf))].filter((id) => !known.some((record) => record.id === id));
  return ids.map((id) => {
    const own = objects.filter((object) => idOf(object) === id);
    const [, json] = own.map(({ definition }) => /\/\* (.*?) \*\//s.exec(definition ?? '')).find(Boolean) ?? [];
    const table = own.find(({ owner }) => !isReserved(owner))?.owner ?? '';
    const blank = { name: `${table}_rollup_${id}`, table, keys: [], columns: [], parts: [] };
    return { ...blank, ...(json && JSON.parse(json)), id, isLost: true, schemaVersion: -1 };
  });
}

export async function saveRecord(connection: Connection, record: RollupRecord): Promise<void> {
  const { id, name, table, keys, columns, parts, reading, schemaVersion } = record;
  await new Catalog(connection).migrate();
  const [asKeys, asColumns, asParts, asReading] = [keys, columns, parts, reading].map((each) => JSON.stringify(each));
  const values = [id, name, table, asKeys, asColumns, schemaVersion, asParts, asReading];
  await connection.query('insert or replace into _keyfold_rollups values (?, ?, ?, ?, ?, ?, ?, ?)', values);
}

export async function deleteRecord(connection: Connection, { id }: RollupRecord): Promise<void> {
  await new Catalog(connection).migrate();
  await connection.query('delete from _keyfold_rollups where id = ?', [id]);
}

/** keyfold's own changes to the schema break no rollup, so those that were intact before them stay so. */
export async function carryForward(connection: Connection, versionBefore: number): Promise<void> {
  if ((await recordsOf(connection)).every(({ isLost }) => isLost)) return;
  await connection.query(`update _keyfold_rollups set schema_version = ${NOW} where schema_version = ?`, [
    versionBefore,
  ]);
}
