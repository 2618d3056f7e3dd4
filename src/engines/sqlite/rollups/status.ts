/** Decides from the schema whether a stored rollup can be trusted. */

import { KeyfoldError } from '../../../common/errors.js';
import { quote } from '../../../common/wording.js';
import { namesOf } from '../../../plan/columns.js';
import { findTable, type SqliteTable } from '../catalog/tables.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { legacyObjectsSql } from './legacy-objects.js';
import { isAppTrigger } from './nested-writes.js';
import { indexSql, tableSql, triggerSql } from './objects.js';
import { isRefusal, type Rollup, resolve, storageOf } from './rollup.js';
import { type RollupRecord, recordsOf } from './store.js';

export type RollupStatus =
  /** `unchecked`: its objects are in place, but the schema has changed since, so they may not always have been. */
  | { readonly status: 'live' | 'unchecked'; readonly rollup: Rollup; readonly problem?: undefined }
  /** With a `rollup`, a refresh can build it again. */
  | { readonly status: 'idle'; readonly rollup?: Rollup; readonly problem: string; readonly lacksTracking?: boolean };

export interface KnownRollup {
  readonly record: RollupRecord;
  readonly state: RollupStatus;
  /** Whether an unchecked rollup agreed with its table, once it has been compared. */
  agrees?: boolean;
}

interface SchemaObject {
  name: string;
  type: string;
  sql: string;
}

export const REFRESH = 'Run keyfold rollup refresh.';
const UNTRACKED = `A foreign key action or a trigger can interrupt a write to the table, which the rollup would not notice. ${REFRESH}`;
export const HAS_VIOLATIONS = "The table has a value that is not of its column's type.";

/** Lists a table's rollups, the smallest first. */
export async function lookUpRollups(connection: Connection, table: string, version: number): Promise<KnownRollup[]> {
  const records = await recordsOf(connection, table);
  const found: (KnownRollup & { groups: number })[] = [];
  for (const record of records) {
    const state = await statusOf(connection, record, version);
    const isCompared = records.length > 1 && state.status !== 'idle';
    const [row] = isCompared
      ? await connection.query(`select count(*) as groups from ${quoteName(storageOf(record))}`)
      : [];
    found.push({ record, state, groups: Number(row?.groups ?? 0) });
  }
  return found.sort((a, b) => a.groups - b.groups);
}

export async function statusOf(connection: Connection, record: RollupRecord, version: number): Promise<RollupStatus> {
  if (record.isLost)
    return { status: 'idle', problem: `Another program deleted its entry in _keyfold_rollups. ${REFRESH}` };
  const table = await findTable(connection, record.table);
  if (!table) return { status: 'idle', problem: `There is no table ${quote(record.table)} any more.` };
  const rollup = await resolve(connection, record, table).catch((error) =>
    isRefusal(error) ? error : Promise.reject(error),
  );
  if (rollup instanceof KeyfoldError)
    return {
      status: 'idle',
      problem: rollup.message + (rollup.code === 'UNKNOWN_COLUMN' && isValueGone(record, table) ? ` ${REFRESH}` : ''),
    };

  const objects = await connection.query<SchemaObject>(
    'select name, type, sql from main.sqlite_schema where tbl_name = ? collate nocase or name glob ? order by rowid',
    [table.name, `${rollup.storage}*`],
  );
  const wanted = record.reading
    ? [...tableSql(rollup), ...indexSql(rollup), ...triggerSql(rollup)]
    : legacyObjectsSql(rollup);
  const positionOf = (sql: string): number => objects.findIndex((object) => object.sql === sql);
  const positions = wanted.map(positionOf);
  const hasOtherTriggers = (): boolean =>
    !triggerSql({ ...rollup, interruptibleWrites: [] })
      .map(positionOf)
      .includes(-1);
  const lacksTracking =
    rollup.interruptibleWrites.length > 0 && (!record.reading || (positions.includes(-1) && hasOtherTriggers()));
  if (lacksTracking) return { status: 'idle', rollup, lacksTracking, problem: UNTRACKED };
  if (positions.includes(-1))
    return { status: 'idle', rollup, problem: `The table was altered or made again. ${REFRESH}` };
  // The newest trigger fires first, and could end a write, or change its row, before the rollup has seen it.
  const newer = objects.slice(positions.at(-1)).find(isAppTrigger);
  if (newer)
    return { status: 'idle', rollup, problem: `The trigger ${quote(newer.name)} is newer than the rollup. ${REFRESH}` };
  // One change to the schema, such as a vacuum, cannot both take a trigger away and put it back.
  const isSure = connection.isPrivate || [0, 1].includes(version - record.schemaVersion);
  return { status: isSure ? 'live' : 'unchecked', rollup };
}

function isValueGone({ keys }: RollupRecord, { columns }: SqliteTable): boolean {
  return keys.every(({ column }) => namesOf(columns).includes(column));
}
