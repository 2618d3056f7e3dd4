/**
 * Earlier releases recorded a rollup in the catalog, and their triggers merged each row into its group at once. Such a rollup
 * is read as it is, with no log, until keyfold's next write builds it again.
 */

import { BASIC_STATES } from '../../../aggregates/states.js';
import { among, foldName, namesOf } from '../../../plan/columns.js';
import type { Key } from '../../../syntax/name-lists.js';
import { printName } from '../../../syntax/print.js';
import { OWN_PREFIX } from '../../engine.js';
import { isReserved } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';
import { isAppTrigger, type SchemaObject, schemaObjects, traitsOf } from './eligibility.js';
import type { LegacyEntry, RollupRecord } from './record.js';

interface Stored {
  name: string;
  table: string;
  keys?: Key[];
  columns?: string[];
  parts?: string[];
  reading?: { types: Record<string, string>; timeZone?: string };
}

function recordOf(id: number, stored: Stored, schemaVersion?: number): RollupRecord {
  const { name, table, keys = [], columns = [], parts = [], reading } = stored;
  return {
    id,
    name,
    table,
    by: keys.map(({ column, bucket }) => (bucket ? `${bucket}(${printName(column)})` : printName(column))),
    columns: columns.map(printName),
    types: reading?.types ?? {},
    timeZones: [reading?.timeZone ?? null],
    states: reading ? parts : namesOf(BASIC_STATES),
    legacy: {
      storage: `${OWN_PREFIX}rollup_${id}`,
      isFirstRelease: !reading,
      ...(schemaVersion !== undefined && { schemaVersion }),
    },
  };
}

export async function legacyRecords(connection: Connection): Promise<RollupRecord[]> {
  const objects = await connection.query<{ name: string; owner: string; definition: string | null }>(
    `select name, tbl_name as owner, iif(type = 'table', sql, null) as definition from main.sqlite_schema
     where name glob '_keyfold_rollup_[0-9]*' or name = '_keyfold_rollups'`,
  );
  const hasCatalog = objects.some(({ name }) => name === '_keyfold_rollups');
  const records = (hasCatalog ? await connection.query('select * from _keyfold_rollups') : []).map((row) => {
    const fields = ['keys', 'columns', 'parts', 'reading'].flatMap((name) =>
      row[name] ? [[name, JSON.parse(String(row[name]))]] : [],
    );
    const stored = { name: row.name, table: row.table_name, ...Object.fromEntries(fields) };
    return recordOf(Number(row.id), stored, Number(row.schema_version));
  });
  // Another program may have deleted an entry and left the objects. The second release also kept the definition there.
  const idOf = ({ name }: { name: string }): number => Number(/\d+/.exec(name)?.[0] ?? 0);
  const lost = [...new Set(objects.map(idOf))].filter((id) => id > 0 && !records.some((record) => record.id === id));
  for (const id of lost) {
    const own = objects.filter((object) => idOf(object) === id);
    const [, json] = own.map(({ definition }) => /\/\* (.*?) \*\//s.exec(definition ?? '')).find(Boolean) ?? [];
    const table = own.find(({ owner }) => !isReserved(owner))?.owner ?? '';
    records.push(recordOf(id, json ? JSON.parse(json) : { name: `${table}_rollup_${id}`, table }));
  }
  return records;
}

/** Tests whether nothing is left of the rollup's definition but its table's name. */
export function isUndefined({ legacy }: RollupRecord): boolean {
  return Boolean(legacy?.isFirstRelease) && legacy?.schemaVersion === undefined;
}

/** Tests whether its triggers are sure to have seen every write. */
export async function isIntact(
  connection: Connection,
  table: string,
  { storage, isFirstRelease, schemaVersion = Number.NaN }: LegacyEntry,
  version: number,
): Promise<boolean> {
  const objects = await schemaObjects(connection);
  const onTable = objects.filter(({ owner }) => foldName(owner) === foldName(table));
  const positionOf = (name: string): number => onTable.findIndex((object) => object.name === `${storage}_${name}`);
  const updates = isFirstRelease ? ['update_from', 'update_to', 'insert_replaces', 'update_replaces'] : ['update'];
  const positions = ['insert', 'delete', ...updates].map(positionOf);
  // One change to the schema cannot both take a trigger away and put it back.
  if (![0, 1].includes(version - schemaVersion) || positions.includes(-1)) return false;
  const isHarmful = (object: SchemaObject): boolean => isAppTrigger(object) || /^create unique/i.test(object.sql);
  if (onTable.slice(Math.max(...positions)).some(isHarmful) || !namesOf(objects).includes(storage)) return false;
  return positionOf('before_update') >= 0 || !(await canBeInterrupted(connection, table, objects));
}

/** These tables can be changed by a foreign key action when a row of the given table changes. */
const CASCADED_TO = `with recursive
  actions as (
    select t.name as child, k."table" as parent from main.sqlite_schema t, pragma_foreign_key_list(t.name, 'main') k
    where t.type = 'table' and (k.on_update glob '[CS]*' or k.on_delete glob '[CS]*')
  ),
  reached(name) as (
    select child from actions where parent = ? collate nocase
    union
    select child from actions join reached on parent = name collate nocase
  )
  select name from reached`;

/** Those triggers needed to hear of writes in order, which a foreign key action or an app's trigger can prevent. */
async function canBeInterrupted(connection: Connection, table: string, all: readonly SchemaObject[]): Promise<boolean> {
  const isCascadedTo = among(namesOf(await connection.query<{ name: string }>(CASCADED_TO, [table])));
  const interrupts = ({ owner, sql }: SchemaObject): boolean => {
    const { writes, fails, isBefore } = traitsOf(sql);
    return isCascadedTo(foldName(owner)) ? writes || fails : foldName(owner) === foldName(table) && isBefore && writes;
  };
  return isCascadedTo(foldName(table)) || all.filter(isAppTrigger).some(interrupts);
}
