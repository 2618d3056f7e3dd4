import type { RollupInfo } from '../../engine.js';
import type { Connection } from '../connection/connection.js';
import { schemaVersion } from '../schema-cache.js';
import { logLength } from './build.js';
import { describe } from './define.js';
import { countGroups, HAS_VIOLATIONS, isMet, violationGuard } from './inspect.js';
import { MAX_LOG_ENTRIES } from './log.js';
import { isRefusal } from './rollup.js';
import { LOG_IS_LOST } from './serve.js';
import { REFRESH, type RollupStatus, statusOf } from './status.js';
import { recordsOf } from './store.js';

const UNCHECKED = `The schema has changed, so each connection first checks it against the table. ${REFRESH}`;

type Health = Pick<RollupInfo, 'status' | 'groups' | 'dirty' | 'problem'>;

const idle = (problem: string): Health => ({ status: 'idle', groups: 0, dirty: 0, problem });

export async function listRollups(connection: Connection, names?: readonly string[]): Promise<RollupInfo[]> {
  const version = await schemaVersion(connection);
  const infos: RollupInfo[] = [];
  for (const record of await recordsOf(connection)) {
    if (names && !names.includes(record.name)) continue;
    const health = await healthOf(connection, await statusOf(connection, record, version)).catch((error) =>
      isRefusal(error) ? idle(error.message) : Promise.reject(error),
    );
    infos.push({ name: record.name, table: record.table, ...describe(record), ...health });
  }
  return infos;
}

async function healthOf(connection: Connection, state: RollupStatus): Promise<Health> {
  if (state.status === 'idle') return idle(state.problem);
  const { rollup, status } = state;
  if ((await logLength(connection, rollup)) >= MAX_LOG_ENTRIES) return idle(LOG_IS_LOST);
  const counts = await countGroups(connection, rollup);
  if (await isMet(connection, rollup, rollup.levels[0], violationGuard(rollup)))
    return { ...idle(HAS_VIOLATIONS), ...counts };
  return { status, ...counts, problem: status === 'unchecked' ? UNCHECKED : undefined };
}
