/** `--watch`: shows a result, and shows it again whenever it changes. */

import type { Collection, Database, RunOptions } from '../../index.js';
import type { Batches } from '../../present/headings.js';
import type { Io } from '../io.js';
import { type Destination, writeText } from './destination.js';

const CLEAR_SCREEN = '\x1b[H\x1b[2J';

/** A file is replaced each time. A terminal is cleared, and in a pipe an empty line ends each result. */
export async function showEachResult(
  db: Database,
  result: Collection,
  options: RunOptions,
  destination: Destination,
  show: (batches: Batches, io: Io) => Promise<void>,
): Promise<void> {
  const { io, path } = destination;
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) io.once?.(signal, () => stop.abort());
  // A pager would hold back every later result.
  const unpaged: Io = { stdin: io.stdin, stdout: io.stdout, stderr: io.stderr, env: { ...io.env, KEYFOLD_PAGER: '' } };
  const isTerminal = Boolean(io.stdout.isTTY);
  for await (const rows of db.watch(result, { ...options, signal: stop.signal })) {
    const batch = rows.map((row) => result.columns.map(({ name }) => row[name]));
    if (path === undefined && isTerminal) await writeText(destination, [CLEAR_SCREEN]);
    await show([batch], unpaged);
    if (path === undefined && !isTerminal) await writeText(destination, ['\n']);
  }
}
