import { formatKey } from '../../../syntax/name-lists.js';
import type { RollupInfo } from '../../engine.js';
import type { Connection } from '../connection/connection.js';
import { schemaVersion } from '../schema-cache.js';
import { checkGroups, countGroups } from './inspect.js';
import { REFRESH, statusOf } from './status.js';
import { recordsOf } from './store.js';

const UNCHECKED = `The schema has changed, or a write was interrupted, so each connection first checks it against the table. ${REFRESH}`;

export async function listRollups(connection: Connection, names?: readonly string[]): Promise<RollupInfo[]> {
  const version = await schemaVersion(connection);
  const infos: RollupInfo[] = [];
  for (const record of await recordsOf(connection)) {
    if (names && !names.includes(record.name)) continue;
    const state = await statusOf(connection, record, version);
    const trouble = state.status === 'idle' ? undefined : await checkGroups(connection, state.rollup, [], []);
    const isUnchecked = state.status === 'unchecked';
    const { types = {}, timeZone } = record.reading ?? {};
    infos.push({
      name: record.name,
      table: record.table,
      by: record.keys.map(formatKey),
      columns: record.columns,
      ...(Object.keys(types).length > 0 && { types }),
      ...(timeZone && { timeZone }),
      status: trouble ? 'idle' : state.status,
      ...(state.status === 'idle' ? { groups: 0, dirty: 0 } : await countGroups(connection, state.rollup)),
      problem: state.problem ?? trouble?.reason.message ?? (isUnchecked ? UNCHECKED : undefined),
    });
  }
  return infos;
}
