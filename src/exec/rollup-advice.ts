/** Works out the rollup that would serve an aggregate, from the same analysis that decides whether one does. */

import { Declined, decline } from '../common/reason.js';
import { quote } from '../common/wording.js';
import type { RollupRequest, WantedRollup } from '../engines/engine.js';
import { requireTable } from '../engines/sqlite/catalog/tables.js';
import type { SqliteMetadata } from '../engines/sqlite/metadata.js';
import { define } from '../engines/sqlite/rollups/define.js';
import { isRefusal, resolve, stateNamesFor } from '../engines/sqlite/rollups/rollup.js';
import { type ColumnUse, isMadeOf } from '../optimizer/granularity.js';
import {
  type AggregateMatch,
  analyze,
  columnsRead,
  matchAggregates,
  type PartialAggregate,
  type StateCapabilities,
} from '../optimizer/partial-aggregate.js';
import { findColumn } from '../plan/columns.js';
import type { Bucket } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { storedTimeOf } from '../plan/types.js';
import { distinctKeys, formatKey, type Key } from '../syntax/name-lists.js';
import { selectFromRollup, storedStates } from './sources/rollup-select.js';

const EVERY_STATE: StateCapabilities = { statesOf: (_column, { merge }) => merge.states };

export async function wantedRollups(
  plan: Plan,
  metadata: SqliteMetadata,
  isWanted: (match: AggregateMatch) => boolean,
): Promise<(WantedRollup | Declined)[]> {
  const wanted: (WantedRollup | Declined)[] = [];
  for (const match of matchAggregates(plan).filter(isWanted)) wanted.push(await wantedRollup(match, metadata));
  return wanted;
}

async function wantedRollup(match: AggregateMatch, metadata: SqliteMetadata): Promise<WantedRollup | Declined> {
  const partial = analyze(match, EVERY_STATE);
  if (partial instanceof Declined) return partial;
  const attempt = (rangeBucket: Bucket): Promise<WantedRollup | Declined> =>
    tryRollup(match, requestFor(partial, rangeBucket), metadata).catch((error) =>
      isRefusal(error) ? decline('unsupported', error.message) : Promise.reject(error),
    );
  const byDay = await attempt('day');
  const byHour = byDay instanceof Declined ? await attempt('hour') : byDay;
  return byHour instanceof Declined ? byDay : byHour;
}

/** Defines the rollup without building it, and tests that it would serve. */
async function tryRollup(
  match: AggregateMatch,
  request: RollupRequest | Declined,
  { connection, compileOptions }: SqliteMetadata,
): Promise<WantedRollup | Declined> {
  if (request instanceof Declined) return request;
  const table = await requireTable(connection, match.table.name);
  const { keys, columns, reading } = await define(connection, table, request);
  const record = {
    id: 0,
    name: '',
    table: table.name,
    keys,
    columns,
    reading,
    parts: stateNamesFor(columns),
    schemaVersion: 0,
  };
  const rollup = await resolve(connection, record, table);
  const partial = analyze(match, { statesOf: (column, combiner) => storedStates(rollup, column, combiner) });
  const select = partial instanceof Declined ? partial : selectFromRollup(partial, rollup, compileOptions);
  if (select instanceof Declined) return select;
  const { types, timeZone } = reading;
  const more = { ...(Object.keys(types).length > 0 && { types }), ...(timeZone && { timeZone }) };
  return { table: table.name, by: keys.map(formatKey), columns, ...more };
}

/** `rangeBucket` is the bucket by which a range of times is to be cut. */
function requestFor(partial: PartialAggregate, rangeBucket: Bucket): RollupRequest | Declined {
  const bucketOf = ({ granularity }: ColumnUse): Bucket | undefined =>
    granularity.kind === 'period'
      ? granularity.bucket
      : granularity.kind === 'bounds' && granularity.isRange
        ? rangeBucket
        : undefined;
  const all = distinctKeys(partial.keys.map((use): Key => ({ column: use.column, bucket: bucketOf(use) })));
  const keys = all.filter(
    ({ column, bucket }) =>
      !bucket || !all.some((finer) => finer.column === column && finer.bucket && isMadeOf(bucket, finer.bucket)),
  );
  const columns = [...new Set(partial.states.flatMap(({ of }) => of?.name ?? []))];
  const declared = columnsRead(partial);
  const fine = keys.find(({ column, bucket }) => !bucket && /real|timestamp/.test(findColumn(declared, column).type));
  if (fine)
    return decline(
      'no_gain',
      `nearly every row has its own ${quote(fine.column)}, so a rollup by it would be as large as the table`,
    );
  return {
    by: keys.map(formatKey),
    columns,
    types: Object.fromEntries(declared.map((column) => [column.name, storedTimeOf(column) ?? column.type])),
    timeZone: partial.keys.find((use) => use.timeZone && bucketOf(use))?.timeZone,
  };
}
