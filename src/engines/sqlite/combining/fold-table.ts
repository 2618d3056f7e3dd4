/** Divides the fold of a table among threads. */

import { availableParallelism } from 'node:os';
import type { GroupsRecipe, PackedGroups } from '../../../bulk/groups.js';
import { Helper } from '../../../threads/helper.js';
import type { Connection } from '../connection.js';
import type { Exchange } from './exchange.js';
import type { Selecting } from './row-blocks.js';
import type { Folded, Stretch, StretchWork } from './stretches.js';
import { foldStretches } from './stretches.js';

/** In rows. Tests shrink them. */
export const SCANNING = {
  leastRows: 50_000,
  stretch: 60_000,
  threadsFrom: 500_000,
  threads: Math.min(availableParallelism(), 8),
};
/** Each stretch has its own groups, so it gives up with more keys than the processor's cache holds. */
const MOST_KEYS = 20_000;
const MOST_STRETCHES = 16;

const CHANGES = 'select data_version, schema_version, total_changes() from pragma_data_version, pragma_schema_version';

/** The groups of each stretch, in order. It throws where the plain statement should do the work. */
export async function foldTable(
  connection: Connection,
  statement: Selecting,
  recipe: GroupsRecipe,
  { first, last }: Stretch,
  mostGroups: number,
): Promise<PackedGroups[]> {
  const size = Number(last - first) + 1;
  const count = Math.min(Math.ceil(size / SCANNING.stretch), MOST_STRETCHES);
  const border = (index: number): bigint => first + ((last - first + 1n) * BigInt(index)) / BigInt(count);
  const work: StretchWork = {
    statement,
    recipe,
    mostGroups: Math.min(mostGroups, MOST_KEYS),
    stretches: Array.from({ length: count }, (_, at) => ({ first: border(at), last: border(at + 1) - 1n })),
    begun: new Int32Array(new SharedArrayBuffer(4)),
  };

  const changes = async (): Promise<string> => JSON.stringify(await connection.query(CHANGES));
  const before = await changes();
  const code = size >= SCANNING.threadsFrom && (await import('#threads/stretch')).code;
  const path = connection.sharedPath?.();
  const helpers = Array.from({ length: code && path ? SCANNING.threads - 1 : 0 }, () =>
    Helper.hire([{ code: code as string, data: path }]),
  );
  const others = helpers.map((helper) => helper.run<Folded[]>(work));
  const folded: Folded[] = [];
  try {
    folded.push(...foldStretches(connection.exchange as Exchange, work));
  } finally {
    for (const other of others) folded.push(...((await other) ?? []));
    await Promise.all(helpers.map((helper) => helper.release()));
  }
  if (folded.length < count) throw new Error('Another thread could not fold its rows.');
  if (before !== (await changes())) throw new Error('After a write, the stretches are of different moments.');
  return folded.sort(([a], [b]) => a - b).map(([, groups]) => groups);
}
