/** Makes sure, just before a query runs, that a rollup can serve it. A long log is merged then, if the connection can write. */

import { hasCode } from '../../../common/errors.js';
import { type Declined, decline } from '../../../common/reason.js';
import { grouped } from '../../../common/wording.js';
import { capabilitiesOf } from '../connection/capabilities.js';
import type { Connection } from '../connection/connection.js';
import { schemaVersion } from '../schema-cache.js';
import { catchUp, logLength } from './build.js';
import { UNFIT } from './groups.js';
import { agreesWithTable, type GroupGuard, isMet } from './inspect.js';
import { MAX_LOG_ENTRIES } from './log.js';
import { isRefusal, type Level, type Rollup } from './rollup.js';
import { type KnownRollup, REFRESH } from './status.js';

export const LOG_IS_LOST = `Its log has missed writes: it passed ${grouped(MAX_LOG_ENTRIES)} entries, another program emptied it, or a write chose its own row id. ${REFRESH}`;
const MISSED_WRITES = `It may have missed writes during a change of the schema. ${REFRESH}`;

export interface Serving {
  readonly known: KnownRollup;
  readonly rollup: Rollup;
  readonly level: Level;
  readonly guards: readonly GroupGuard[];
  /** The schema version under which all this was looked up. */
  readonly version: number;
}

/** The statement tests the guards again as it reads the groups, so each is tested here only until it has passed once. */
export async function prepareToServe(
  connection: Connection,
  serving: Serving,
  longLog: number,
): Promise<Declined | undefined> {
  const { known, rollup, level, guards, version } = serving;
  try {
    const length = await logLength(connection, rollup);
    const hasCaughtUp = length >= longLog && (await tryCatchUp(connection, rollup, version));
    if (length >= MAX_LOG_ENTRIES) {
      if (!hasCaughtUp) return decline('stale', LOG_IS_LOST);
      known.agrees = true;
    }
    // What is learnt in a transaction may be rolled back, and comparing for each query would cost more than it saves.
    if (known.state.status === 'unchecked') {
      if (!connection.inTransaction) known.agrees ??= await agreesWithTable(connection, rollup);
      if (!known.agrees) return decline('stale', MISSED_WRITES);
    }
    for (const guard of guards) {
      const key = `${level.number} ${guard.test}`;
      if (!known.passed.has(key) && (await isMet(connection, rollup, level, guard)))
        return decline('stale', guard.reason);
      known.passed.add(key);
    }
    return undefined;
  } catch (error) {
    const declined = unfitBecause(known, error);
    if (declined) return declined;
    if (version === (await schemaVersion(connection))) throw error;
    return decline('stale', 'another process changed the database meanwhile');
  }
}

/** A rollup computes its expressions for every row, so it can fail on one that the query's own filter would leave out. */
export function unfitBecause(known: KnownRollup, error: unknown): Declined | undefined {
  const isGuard = hasCode(error, 'ENGINE_ERROR') && error.message.includes(UNFIT);
  if (!isGuard && !isRefusal(error)) return undefined;
  known.passed.clear();
  return decline(
    'stale',
    isGuard ? 'a write has made it unfit for this query' : `It cannot be computed for some row. ${error.message}`,
  );
}

/** The query is right without the merge, so it does not wait for another writer, nor write in the app's transaction. */
async function tryCatchUp(outer: Connection, rollup: Rollup, version: number): Promise<boolean> {
  if (outer.inTransaction) return false;
  try {
    await checkWriteLock(outer);
    return await outer.transaction(async (connection) => {
      if (version !== (await schemaVersion(connection))) return false;
      await catchUp(connection, rollup, version);
      return true;
    });
  } catch (error) {
    if (hasCode(error, 'BUSY', 'READ_ONLY', 'DISK_FULL', 'FILE_ERROR') || isRefusal(error)) return false;
    throw error;
  }
}

/** Fails at once if the connection cannot write now. Statements on a pool may each reach another connection, so one must wait. */
async function checkWriteLock(connection: Connection): Promise<void> {
  if (connection.appKysely || (await capabilitiesOf(connection)).isRemote) return;
  const [{ timeout } = {}] = await connection.query('pragma busy_timeout');
  // These are all sent before any is awaited, so that no statement of the app's comes between them.
  const outcomes = await Promise.allSettled(
    ['pragma busy_timeout = 0', 'pragma incremental_vacuum(1)', `pragma busy_timeout = ${timeout}`].map((sql) =>
      connection.query(sql),
    ),
  );
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
