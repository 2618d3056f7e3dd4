/** Creates and drops a rollup's objects, fills them from the table, and merges the log into them. */

import { type Connection, quoteName } from '../connection/connection.js';
import { deleteEmptyGroups, groupIndexes, groupsTableSql, storeGroups } from './groups.js';
import {
  captureIndexes,
  captureTables,
  ledgerOf,
  ledgerRows,
  ledgerUpdates,
  lengthOf,
  logOf,
  MAX_LOG_ENTRIES,
  triggerSql,
} from './log.js';
import type { RollupRecord } from './record.js';
import type { Rollup } from './rollup.js';
import { run, type Text } from './sql-text.js';
import { prefixesOf } from './store.js';

const tablesOf = (rollup: Rollup): string[] => [groupsTableSql(rollup), ...captureTables(rollup)];
const indexesOf = (rollup: Rollup): string[] => [...groupIndexes(rollup), ...captureIndexes(rollup)];

/** Lists the SQL of all its objects. The last is a trigger on the app's table. */
export function objectsOf(rollup: Rollup): string[] {
  return [...tablesOf(rollup), ...indexesOf(rollup), ...triggerSql(rollup)];
}

/** `version` is the schema version at which the rollup is to count as intact. */
export async function build(connection: Connection, rollup: Rollup, version: number): Promise<void> {
  await loadFunctions(connection, rollup);
  await runAll(connection, [...tablesOf(rollup), ...fill(rollup), ...indexesOf(rollup), ...triggerSql(rollup)]);
  await restartLog(connection, rollup, version);
}

function fill(rollup: Rollup): Text[] {
  const ledger = rollup.traits.needsLedger ? [`insert into ${ledgerOf(rollup)} ${ledgerRows(rollup)}`] : [];
  return [...ledger, ...rollup.levels.map((level) => storeGroups(rollup, level, 'all'))];
}

/** Merges the log into the groups, or fills them again if the log has missed writes. It changes nothing in the schema. */
export async function catchUp(connection: Connection, rollup: Rollup, version: number): Promise<void> {
  const length = await logLength(connection, rollup);
  if (length === 0) return;
  await loadFunctions(connection, rollup);
  if (length < MAX_LOG_ENTRIES) {
    const intactAt = await versionWhenIntact(connection, rollup.record);
    const merges = rollup.levels.map((level) => storeGroups(rollup, level, 'touched'));
    await runAll(connection, [...merges, ...ledgerUpdates(rollup), deleteEmptyGroups(rollup)]);
    return restartLog(connection, rollup, intactAt ?? -2);
  }
  const tables = [logOf(rollup.record), rollup.groups, ...(rollup.traits.needsLedger ? [ledgerOf(rollup)] : [])];
  await runAll(connection, [...tables.map((table) => `delete from ${table}`), ...fill(rollup)]);
  await restartLog(connection, rollup, version);
}

function restartLog(connection: Connection, { record }: Rollup, version: number): Promise<void> {
  const log = logOf(record);
  return runAll(connection, [`delete from ${log}`, `insert into ${log} (entry, sign) values (0, ${version})`]);
}

export async function logLength(connection: Connection, rollup: Rollup): Promise<number> {
  if (rollup.record.legacy) return 0;
  return Number((await connection.query(`select ${lengthOf(rollup)} as entries`))[0]?.entries);
}

export async function versionWhenIntact(connection: Connection, record: RollupRecord): Promise<number | undefined> {
  const [row] = await connection.query(`select sign as version from ${logOf(record)} where entry = 0`);
  return row && Number(row.version);
}

/** A connection registers the functions for regular expressions when a compiled statement first needs them. */
export async function loadFunctions(connection: Connection, { levels }: Rollup): Promise<void> {
  const statement = levels[0].computed();
  if (statement.usesRegexp) await connection.withPrefix('', { ...statement, sql: 'select 1', parameters: [] });
}

/** Finds the objects by name, since triggers follow a table that is renamed. */
export async function dropObjects(connection: Connection, record: RollupRecord): Promise<void> {
  const storage = record.legacy?.storage;
  const patterns = storage ? [storage, `${storage}_*`] : prefixesOf(record).map((prefix) => `${prefix}*`);
  const objects = await connection.query<{ name: string; type: string }>(
    `select name, type from main.sqlite_schema
     where (name glob ? or name glob ?) and type in ('trigger', 'table') order by type desc`,
    patterns,
  );
  for (const { name, type } of objects) await connection.query(`drop ${type} main.${quoteName(name)}`);
}

async function runAll(connection: Connection, statements: readonly Text[]): Promise<void> {
  for (const statement of statements) await run(connection, statement);
}
