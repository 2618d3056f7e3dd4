import { formatKey } from '../../../syntax/name-lists.js';
import type { RollupInfo } from '../../engine.js';
import type { Connection } from '../connection.js';
import { summarize } from './inspect.js';
import { MISFITS, REFRESH, stateOf } from './state.js';
import { recordsOf, schemaVersion } from './store.js';

export async function listRollups(connection: Connection, names?: readonly string[]): Promise<RollupInfo[]> {
  const version = await schemaVersion(connection);
  const infos: RollupInfo[] = [];
  for (const record of await recordsOf(connection)) {
    if (names && !names.includes(record.name)) continue;
    const state = await stateOf(connection, record, version);
    const summary = state.status === 'idle' ? undefined : await summarize(connection, state.rollup);
    const problem =
      state.problem ??
      (summary?.hasMisfits
        ? MISFITS
        : state.status === 'unchecked'
          ? `The schema has changed, so each connection first checks it against the table. ${REFRESH}`
          : undefined);
    infos.push({
      name: record.name,
      table: record.table,
      by: record.keys.map(formatKey),
      columns: record.columns,
      status: summary?.hasMisfits ? 'idle' : state.status,
      groups: summary?.groups ?? 0,
      dirty: summary?.dirty ?? 0,
      problem,
    });
  }
  return infos;
}
