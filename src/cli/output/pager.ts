import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { quote } from '../../common/wording.js';
import type { Chunks } from '../../files/whole-file.js';
import { note } from '../io.js';
import { type Destination, writeText } from './destination.js';

/** Sends output that does not fit the screen to the pager. Rows are read only as far as the user pages. */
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

  // The pager handles Ctrl-C while it runs.
  const ignore = (): void => {};
  process.on('SIGINT', ignore);
  const [ended, input] = [once(pager, 'close'), (pager.stdin as Writable).on('error', ignore)];
  try {
    await writeText({ io: { ...destination.io, stdout: input } }, all);
  } catch (error) {
    // A closed pipe only means that the user has quit the pager.
    if (input.writable) throw error;
  } finally {
    input.end();
    await ended;
    process.off('SIGINT', ignore);
  }
}

/** Starts the pager, or returns undefined if it cannot be started. */
async function start(command: string | undefined, { io }: Destination): Promise<ChildProcess | undefined> {
  // less is sent UTF-8 and colours, whatever the locale and the user's own options say.
  const env = { LESSCHARSET: 'utf-8', ...io.env, LESS: `-R ${io.env.LESS ?? '-FX'}` };
  // A shell starts even if the program is missing, and the rows would be lost, so the program is looked up first.
  const program = /^\s*([\w./+-]+)(?:\s|$)/.exec(command ?? '')?.[1];
  const find = process.platform === 'win32' ? 'where' : 'command -v';
  if (program !== undefined && spawnSync(`${find} ${program}`, { shell: true, env }).status !== 0) {
    note(io, `The pager ${quote(program)} was not found. Set KEYFOLD_PAGER to another, or to nothing.`);
    return undefined;
  }
  const pager = spawn(command ?? 'less', {
    shell: command !== undefined,
    env,
    stdio: ['pipe', io.stdout.fd ?? 'inherit', 'inherit'],
  });
  // Only a failure to spawn, as on a machine without less, rejects this promise.
  return once(pager, 'spawn').then(
    () => pager,
    () => undefined,
  );
}
