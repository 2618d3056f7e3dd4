import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import type { Chunks, Destination } from './destination.js';
import { writeText } from './destination.js';

/** What does not fit on a terminal's screen goes to the pager. Rows are read only as far as the reader pages. */
export async function writePaged(destination: Destination, chunks: Chunks): Promise<void> {
  const { stdout, env } = destination.io;
  const command = env.KEYFOLD_PAGER ?? env.PAGER;
  if (destination.path !== undefined || !stdout.isTTY || !stdout.rows || command === '' || env.TERM === 'dumb')
    return writeText(destination, chunks);

  const rest = (async function* () {
    yield* chunks;
  })();
  let first = '';
  for (let next = await rest.next(); !next.done; next = await rest.next()) {
    first += next.value;
    if (first.split('\n').length > stdout.rows) break;
  }
  const all = (async function* () {
    try {
      yield first;
      yield* rest;
    } finally {
      await rest.return();
    }
  })();
  const pager = first.split('\n').length > stdout.rows ? await start(command, destination) : undefined;
  if (!pager) return writeText(destination, all);

  // Ctrl-C is the pager's while it runs.
  const ignore = (): void => {};
  process.on('SIGINT', ignore);
  const [ended, input] = [once(pager, 'close'), (pager.stdin as Writable).on('error', ignore)];
  try {
    await writeText({ io: { ...destination.io, stdout: input } }, all);
  } catch (error) {
    // The reader has left.
    if (input.writable) throw error;
  } finally {
    input.end();
    await ended;
    process.off('SIGINT', ignore);
  }
}

/** Nothing, where there is no `less`. */
async function start(command: string | undefined, { io }: Destination): Promise<ChildProcess | undefined> {
  const env = { LESS: 'FRX', ...io.env };
  const pager = spawn(command ?? 'less', {
    shell: command !== undefined,
    env,
    stdio: ['pipe', io.stdout.fd ?? 'inherit', 'inherit'],
  });
  return once(pager, 'spawn').then(
    () => pager,
    () => undefined,
  );
}
