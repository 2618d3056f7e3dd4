/** Divides a SQL scan into rowid ranges, for several threads. Only the table's size sets them, so no sum depends on the threads. */

import type { GroupsSpec, PackedGroups } from '../../columnar/groups.js';
import { type Declined, decline } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import type { Connection } from '../../engines/sqlite/connection/connection.js';
import type { VirtualTables } from '../../engines/sqlite/connection/virtual-tables.js';
import { PooledWorker } from '../../threads/pool.js';
import type { ScanStatement } from './scan-blocks.js';
import {
  maxGroupsFor,
  type RangeGroups,
  type RangeWork,
  type RowidRange,
  scanRanges,
  unclaimedRanges,
} from './scan-ranges.js';

/** Each range has its own groups, so the scan gives up with more keys than the processor's cache holds. */
const MAX_KEYS = 20_000;
const MAX_RANGES = 16;

const CHANGES = 'select data_version, schema_version, total_changes() from pragma_data_version, pragma_schema_version';

/** Returns the groups of each range, in order. */
export async function aggregateRanges(
  connection: Connection,
  virtualTables: VirtualTables,
  statement: ScanStatement,
  spec: GroupsSpec,
  rowids: RowidRange,
  thresholds: Thresholds,
): Promise<PackedGroups[] | Declined> {
  const { first, last } = rowids;
  const size = Number(last - first) + 1;
  const count = Math.min(Math.ceil(size / thresholds.rowidRangeRows), MAX_RANGES);
  const border = (index: number): bigint => first + ((last - first + 1n) * BigInt(index)) / BigInt(count);
  const work: RangeWork = {
    statement,
    spec,
    maxGroups: Math.min(maxGroupsFor(rowids, thresholds), MAX_KEYS),
    ranges: Array.from({ length: count }, (_, at) => ({ first: border(at), last: border(at + 1) - 1n })),
    begun: new Int32Array(new SharedArrayBuffer(4)),
  };
  const changes = async (): Promise<string> => JSON.stringify(await connection.query(CHANGES));
  const before = await changes();
  const code = size >= thresholds.parallelTableRows && (await import('#threads/scan-ranges')).code;
  const path = connection.sharedPath?.();
  const helpers =
    code && path
      ? Array.from({ length: thresholds.threads - 1 }, () => PooledWorker.acquire([{ code, data: path }]))
      : [];
  const others = helpers.map((helper) => helper.run<RangeGroups>(work));
  const all: RangeGroups = new Map();
  try {
    const declined = scanRanges(virtualTables, work, unclaimedRanges(work), all);
    if (declined) return declined;
    for (const other of others) for (const [index, groups] of (await other) ?? []) all.set(index, groups);
  } finally {
    await Promise.all(helpers.map((helper) => helper.release()));
  }
  // This thread does what another has left undone, and so meets the same reason or the same error.
  const undone = [...work.ranges.keys()].filter((index) => !all.has(index));
  const declined = undone.length > 0 ? scanRanges(virtualTables, work, undone, all) : undefined;
  if (declined) return declined;
  if (before !== (await changes())) return decline('stale', 'the table was written to during the scan');
  return [...all].sort(([a], [b]) => a - b).map(([, groups]) => groups);
}
