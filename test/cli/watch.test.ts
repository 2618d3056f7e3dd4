import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keyfold } from '../support/cli.js';
import { ROOT, SALES_CSV, scratch } from '../support/fixtures.js';

const PATIENT = { timeout: 30_000 };

function watching(...flags) {
  const path = scratch()('shop.db');
  const app = new Sqlite(path).exec('create table t (n integer); insert into t values (5)');
  const args = ['query', 't', '--db', path, '--sum', 'n', '--watch', ...flags];
  const child = spawn(process.execPath, [join(ROOT, 'dist/keyfold.cjs'), ...args]);
  onTestFinished(() => [app.close(), child.kill()]);
  const chunks = [];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => chunks.push(chunk));
  return { app, child, printed: () => chunks.join('') };
}

test('--watch prints each new result, and ends cleanly on an interrupt', async () => {
  const { app, child, printed } = watching();
  await vi.waitFor(() => expect(printed()).toBe('n_sum\n5\n\n'), PATIENT);
  app.exec('insert into t values (2)');
  await vi.waitFor(() => expect(printed()).toBe('n_sum\n5\n\nn_sum\n7\n\n'), PATIENT);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test.each(['live.json', 'live.html'])('--watch replaces %s', async (name) => {
  const output = scratch()(name);
  const { app } = watching('--output', output);
  await vi.waitFor(() => expect(readFileSync(output, 'utf8')).toMatch(/[:>] ?5\b/), PATIENT);
  app.exec('insert into t values (336)');
  await vi.waitFor(() => expect(readFileSync(output, 'utf8')).toMatch(/[:>] ?341\b/), PATIENT);
});

test('--watch needs a database', async () => {
  const result = await keyfold(['query', SALES_CSV, '--count', '--watch']);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('needs --db') });
});
