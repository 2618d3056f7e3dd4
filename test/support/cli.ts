import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { main } from '../../src/cli/main.js';
import { ROOT } from './fixtures.js';
import { currentTuning } from './tuning.js';

export const BIN = join(ROOT, 'dist/keyfold.cjs');

/** Runs the command in this process. With `columns`, its output is a terminal of that width. */
export async function keyfold(args, { stdin = '', columns = undefined, env = { NO_COLOR: '1' } } = {}) {
  const written = { stdout: '', stderr: '' };
  const capture = (name) => {
    const write = (chunk, _encoding, done) => {
      written[name] += chunk;
      done();
    };
    return Object.assign(new Writable({ write }), { isTTY: columns !== undefined, columns });
  };
  const code = await main(args, {
    stdin: Readable.from([stdin]),
    stdout: capture('stdout'),
    stderr: capture('stderr'),
    env,
    tuning: currentTuning(),
  });
  return { code, ...written };
}

export async function json(args, options?) {
  const { code, stdout, stderr } = await keyfold([...args, '--format', 'json'], options);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Starts the built command as a process of its own. */
export function start(args, command = [process.execPath, BIN]) {
  const child = spawn(command[0], [...command.slice(1), ...args]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const written = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      written[name] += text;
    });
  }
  child.stdin.on('error', () => {});
  return { child, ended: once(child, 'close').then(([code, signal]) => ({ code, signal, ...written })) };
}
