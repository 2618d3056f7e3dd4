/** Decides from the schema whether a stored rollup can be trusted. */

import { KeyfoldError } from '../../../common/errors.js';
import { quote } from '../../../common/wording.js';
import { foldName } from '../../../plan/columns.js';
import { findTable } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';
import { loadFunctions, objectsOf, versionWhenIntact } from './build.js';
import { isAppTrigger, schemaObjects } from './eligibility.js';
import { isIntact } from './legacy.js';
import type { LegacyEntry, RollupRecord } from './record.js';
import { environmentOf, isRefusal, type Rollup, resolve } from './rollup.js';
import { recordsOf } from './store.js';

export type RollupStatus =
  /** `unchecked`: its objects are in place, but the schema has changed since, so they may not always have been. */
  | { readonly status: 'live' | 'unchecked'; readonly rollup: Rollup; readonly problem?: undefined }
  /** With a `rollup`, a refresh can build it again. */
  | { readonly status: 'idle'; readonly rollup?: Rollup; readonly problem: string };

/** What is known of a rollup under one version of the schema. */
export interface KnownRollup {
  readonly record: RollupRecord;
  readonly state: RollupStatus;
  /** The number of groups at each level, as far as a choice between rollups needs it. */
  readonly sizes: readonly number[];
  /** The guards that no group met when they were last tested. */
  readonly passed: Set<string>;
  /** Whether an unchecked rollup agreed with its table, once it has been compared. */
  agrees?: boolean;
}

export const REFRESH = 'Run keyfold rollup refresh.';

export async function lookUpRollups(connection: Connection, table: string, version: number): Promise<KnownRollup[]> {
  const records = await recordsOf(connection, table);
  const found: KnownRollup[] = [];
  for (const record of records) {
    const state = await statusOf(connection, record, version);
    const sizes: number[] = [];
    if (records.length > 1 && state.status !== 'idle')
      for (const { number } of state.rollup.levels) sizes.push(await sizeOf(connection, state.rollup, number));
    found.push({ record, state, sizes, passed: new Set() });
  }
  return found;
}

export const MANY_GROUPS = 100_000;

/** Counts the stored groups of a level, up to `MANY_GROUPS`. */
export async function sizeOf(connection: Connection, { groups, record }: Rollup, level: number): Promise<number> {
  const some = `select 1 from ${groups} where ${record.legacy ? 1 : `_keyfold_level = ${level}`} limit ${MANY_GROUPS}`;
  return Number((await connection.query(`select count(*) as size from (${some})`))[0]?.size);
}

export async function statusOf(connection: Connection, record: RollupRecord, version: number): Promise<RollupStatus> {
  const table = await findTable(connection, record.table);
  if (!table) return { status: 'idle', problem: `There is no table ${quote(record.table)} any more.` };
  const rollup = await resolve(connection, record, table)
    .then(async (resolved) => loadFunctions(connection, resolved).then(() => resolved))
    .catch((error) => (isRefusal(error) ? error : Promise.reject(error)));
  if (rollup instanceof KeyfoldError) {
    const [problem] = rollup.message.split('\n');
    return { status: 'idle', problem: `${problem}${rollup.code === 'UNKNOWN_COLUMN' ? ` ${REFRESH}` : ''}` };
  }
  if (record.legacy) return legacyStatus(connection, rollup, record.legacy, version);
  const idle = (problem: string): RollupStatus => ({ status: 'idle', rollup, problem: `${problem} ${REFRESH}` });

  const objects = await schemaObjects(connection);
  const positions = objectsOf(rollup).map((sql) => objects.findIndex((object) => object.sql === sql));
  if (positions.includes(-1))
    return idle("The table was altered or made again, or another program changed the rollup's tables or the triggers.");
  // The newest trigger fires first, and could end a write before the rollup has seen it.
  const newer = objects
    .slice(positions.at(-1))
    .find((object) => isAppTrigger(object) && foldName(object.owner) === foldName(table.name));
  if (newer) return idle(`The trigger ${quote(newer.name)} is newer than the rollup.`);
  const environment = await environmentOf(connection, rollup);
  if (environment !== record.environment)
    return idle(
      `It was built with other time zone rules or maths functions (${record.environment}) than are here (${environment}).`,
    );
  // One change to the schema cannot both take a trigger away and put it back. But a vacuum may renumber bare row ids.
  const changes = version - ((await versionWhenIntact(connection, record)) ?? Number.NaN);
  const { needsLedger, hasBareRowid } = rollup.traits;
  const isSure = connection.isPrivate || changes === 0 || (changes === 1 && !(needsLedger && hasBareRowid));
  return { status: isSure ? 'live' : 'unchecked', rollup };
}

async function legacyStatus(
  connection: Connection,
  rollup: Rollup,
  entry: LegacyEntry,
  version: number,
): Promise<RollupStatus> {
  // The first release took times for text, whatever their offsets.
  const ignoresOffsets =
    entry.isFirstRelease && rollup.inputs.some(({ type, real }) => type === 'timestamp' && !real.recorded);
  if (!ignoresOffsets && (await isIntact(connection, rollup.table.name, entry, version)))
    return { status: 'live', rollup };
  return {
    status: 'idle',
    rollup,
    problem: `An earlier release made it, and its triggers may have missed writes. ${REFRESH}`,
  };
}
