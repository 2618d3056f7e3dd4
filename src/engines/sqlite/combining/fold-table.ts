/** Divides the fold of a table among threads. */

import { availableParallelism } from 'node:os';
import type { GroupsRecipe, PackedGroups } from '../../../bulk/groups.js';
import { startThread } from '../../../threads/start.js';
import type { Connection } from '../connection.js';
import type { Draining, Exchange } from './exchange.js';
import type { Folded, Stretch, StretchWork } from './stretches.js';
import { foldStretches } from './stretches.js';

/** In rows. Tests shrink them. */
export const SCANNING = {
  leastRows: 50_000,
  stretch: 60_000,
  threadsFrom: 500_000,
  threads: Math.min(availableParallelism(), 8),
};
/** It gives up with fewer rows a key than this, or with more keys than the processor's cache holds. */
const [ROWS_A_KEY, MOST_KEYS] = [8, 20_000];
const MOST_STRETCHES = 16;

const CHANGES = 'select data_version, schema_version, total_changes() from pragma_data_version, pragma_schema_version';

/** The groups of each stretch, in order. It throws where the plain statement should do the work. */
export async function foldTable(
  connection: Connection,
  statement: Draining,
  recipe: GroupsRecipe,
  { first, last }: Stretch,
  mayShare: boolean,
): Promise<PackedGroups[]> {
  const [exchange, size] = [connection.exchange as Exchange, Number(last - first) + 1];
  const workOf = (stretches: readonly Stretch[]): StretchWork => ({
    statement,
    recipe,
    mostGroups: Math.min(size / ROWS_A_KEY, MOST_KEYS),
    stretches,
    begun: new Int32Array(new SharedArrayBuffer(4)),
  });
  const count = Math.min(Math.ceil(size / SCANNING.stretch), MOST_STRETCHES);
  const border = (index: number): bigint => first + ((last - first + 1n) * BigInt(index)) / BigInt(count);
  const work = workOf(Array.from({ length: count }, (_, at) => ({ first: border(at), last: border(at + 1) - 1n })));

  const changes = async (): Promise<string> => JSON.stringify(await connection.query(CHANGES));
  const before = await changes();
  const code = mayShare && size >= SCANNING.threadsFrom && (await import('#threads/stretch')).default;
  const path = connection.sharedPath?.();
  const others = Array.from({ length: code && path ? SCANNING.threads - 1 : 0 }, () =>
    foldBeside(code as string, { path, work }),
  );
  const folded: Folded[] = [];
  try {
    folded.push(...foldStretches(exchange, work));
  } finally {
    for (const other of others) folded.push(...(await other));
  }
  if (folded.length < count) throw new Error('Another thread could not fold its rows.');
  if (before === (await changes())) return folded.sort(([a], [b]) => a - b).map(([, groups]) => groups);
  // After a write the stretches are of different moments. One statement reads one.
  return foldStretches(exchange, workOf([{ first: -(2n ** 63n), last: 2n ** 63n - 1n }])).map(([, groups]) => groups);
}

/** Ends when the thread has closed its connection. One that fails brings nothing. */
function foldBeside(code: string, data: { path: string | undefined; work: StretchWork }): Promise<Folded[]> {
  let folded: Folded[] = [];
  return new Promise((end) => {
    startThread(code, data)
      .on('message', (message) => {
        folded = message;
      })
      .on('error', () => {})
      .on('exit', () => end(folded));
  });
}
