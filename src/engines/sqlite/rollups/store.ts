/**
 * Reads the definitions of rollups. Each is a comment in the SQL of the rollup's log and of its insert trigger, so it outlasts
 * a tool that empties every table, one that drops keyfold's tables, and one that makes the app's table again.
 */

import { KeyfoldError } from '../../../common/errors.js';
import { foldName } from '../../../plan/columns.js';
import { OWN_PREFIX, ROLLUP_PREFIX } from '../../engine.js';
import type { Connection } from '../connection/connection.js';
import { legacyRecords } from './legacy.js';
import type { RollupRecord } from './record.js';

const FORMAT = 1;

/** The names of a rollup's tables start with the first, and those of its indexes and triggers with the second. */
export function prefixesOf({ id }: Pick<RollupRecord, 'id'>): [tables: string, others: string] {
  return [`${ROLLUP_PREFIX}${id}_`, `${OWN_PREFIX}log_${id}_`];
}

export function definitionComment(record: RollupRecord): string {
  const { id, name, table, by, columns, types, timeZones, states, environment } = record;
  const json = JSON.stringify({ format: FORMAT, id, name, table, by, columns, types, timeZones, states, environment });
  return `/* ${json.replace(/[*;']/g, (mark) => `\\u00${mark.charCodeAt(0).toString(16)}`)} */`;
}

/** Returns the records of all rollups, or of one table's. */
export async function recordsOf(connection: Connection, table?: string): Promise<RollupRecord[]> {
  const objects = await connection.query<{ sql: string }>(
    'select sql from main.sqlite_schema where name glob ? or name glob ?',
    [`${ROLLUP_PREFIX}[0-9]*_log`, `${OWN_PREFIX}log_[0-9]*_after_insert`],
  );
  const records = new Map<number, RollupRecord>();
  for (const { sql } of objects) {
    const [, json] = /\/\* (\{"format":.*?) \*\//s.exec(sql) ?? [];
    if (!json) continue;
    const { format, ...record } = JSON.parse(json);
    if (format > FORMAT)
      throw new KeyfoldError('NEWER_FORMAT', 'The database has a rollup from a newer keyfold. Upgrade keyfold.');
    records.set(record.id, record);
  }
  return [...records.values(), ...(await legacyRecords(connection))]
    .filter((record) => table === undefined || foldName(record.table) === foldName(table))
    .sort((a, b) => a.id - b.id);
}
