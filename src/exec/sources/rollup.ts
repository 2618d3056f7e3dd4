/** Partial states from a rollup, which stores them and keeps them current. */

import { asSentence, Declined, decline, type Reason } from '../../common/reason.js';
import { quote } from '../../common/wording.js';
import type { SqliteTable } from '../../engines/sqlite/catalog/tables.js';
import type { SqliteMetadata } from '../../engines/sqlite/metadata.js';
import { agreesWithTable, checkGroups } from '../../engines/sqlite/rollups/inspect.js';
import type { KnownRollup } from '../../engines/sqlite/rollups/status.js';
import { lookUpRollups, REFRESH } from '../../engines/sqlite/rollups/status.js';
import type { StateSource } from '../../optimizer/state-source.js';
import { selectFromRollup, storedStates } from './rollup-select.js';

/** Lists a table's rollups, the smallest first. */
export async function rollupSources(table: SqliteTable, metadata: SqliteMetadata): Promise<StateSource[]> {
  const rollups = await metadata.rollupsOf(table, lookUpRollups);
  return rollups.map((known) => rollupSource(known, metadata));
}

function rollupSource(known: KnownRollup, { connection, compileOptions, schemaVersion }: SqliteMetadata): StateSource {
  const { rollup, status, problem = '' } = known.state;
  const { name } = known.record;
  const idle = decline('stale', problem);
  return {
    kind: 'rollup',
    name,
    check: () => (rollup ? undefined : idle),
    statesOf: (column, combiner) => (rollup ? storedStates(rollup, column, combiner) : idle),
    describeRefusal: (reason) => `Rollup ${quote(name)} is not used. ${describeForRollup(reason)}`,
    async offer(partial) {
      if (!rollup) return idle;
      const select = selectFromRollup(partial, rollup, compileOptions);
      if (select instanceof Declined) return select;
      if (status === 'idle') return idle;
      if (status === 'unchecked') {
        // What is learnt in a transaction may be rolled back, and checking for each query would cost more than it saves.
        if (!connection.inTransaction) known.agrees ??= await agreesWithTable(connection, rollup);
        if (!known.agrees) return decline('stale', MISSED_WRITES);
      }
      const declined = await checkGroups(connection, rollup, select.needs, select.guards);
      return declined ?? { ...select, schemaVersion, description: `Uses rollup ${quote(name)}.` };
    },
  };
}

const MISSED_WRITES = `It may have missed writes, during a change of the schema or a write that was interrupted. ${REFRESH}`;

export function describeForRollup(reason: Reason): string {
  return reason.aggregate ? `No rollup keeps what ${reason.aggregate} needs.` : asSentence(reason);
}
