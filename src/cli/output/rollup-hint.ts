import { escapeControls } from '../../common/wording.js';
import type { Collection, Database } from '../../index.js';
import { type Io, note } from '../io.js';
import type { DatabaseFlags, ResultFlags } from '../options/flags.js';

const SLOW_MILLISECONDS = 500;

/** Suggests the rollup that would have served a slow query. It writes only to a terminal. */
export async function suggestRollup(
  db: Database,
  result: Collection,
  elapsed: number,
  flags: DatabaseFlags & ResultFlags,
  io: Io,
): Promise<void> {
  if (elapsed < SLOW_MILLISECONDS || !io.stderr.isTTY || flags.db === undefined || flags.rollups === false) return;
  const { passedOver, wanted } = (await db.explain(result, { combine: false })).rollups;
  for (const reason of passedOver) note(io, reason);
  for (const { table, by, columns, types = {}, timeZone } of wanted) {
    const declared = Object.entries(types).map((pair) => pair.join('='));
    const given = { '--by': by, '--columns': columns, '--type': declared, '--time-zone': timeZone ? [timeZone] : [] };
    const lists = Object.entries(given).flatMap(([flag, names]) => (names.length > 0 ? [flag, names.join(',')] : []));
    const words = ['keyfold', 'rollup', 'add', table, '--db', flags.db, ...lists];
    note(
      io,
      `That took ${(elapsed / 1000).toFixed(1)} s. A rollup would keep its aggregate ready: ${escapeControls(words.map(shellWord).join(' '))}`,
    );
  }
}

function shellWord(word: string): string {
  return /^[\w./,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
