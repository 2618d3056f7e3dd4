/** What only real processes can show: signals, locks, pipes and limits. */
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { Writable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { describe, expect, test, vi } from 'vitest';
import { main } from '../../src/cli/main.js';
import { BIN, json, keyfold, start } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';

const rows = (count) => `k,v\n${`${'new'.repeat(30)},2\n`.repeat(count)}`;
const OLD = [{ count: 1, v_sum: 1 }];

async function shop() {
  const file = scratch();
  const db = ['--db', file('shop.db')];
  await keyfold(['ingest', file('t.csv', 'k,v\nold,1\n'), ...db]);
  return { file, db, state: () => json(['query', 't', ...db, '--count', '--sum', 'v']) };
}

/** Resolves when the process has read nearly all of it, and is waiting for more. */
const feed = (child, text) => new Promise((resolve) => child.stdin.write(text, resolve));

describe.each(['--append', '--replace'])('a load with %s', (mode) => {
  test.each(['SIGINT', 'SIGKILL'])('shows readers the old table, and leaves it whole after %s', async (signal) => {
    const { file, db, state } = await shop();
    const { child, ended } = start(['ingest', '-', ...db, '--table', 't', mode]);
    await feed(child, rows(30_000));
    expect(await state()).toEqual(OLD);
    child.kill(signal);
    expect((await ended).signal).toBe(signal);
    expect(await state()).toEqual(OLD);
    expect(readdirSync(file()).sort()).toEqual(['shop.db', 't.csv']);
  });

  test.each(['wal', 'delete'])(
    'killed inside its transaction, in journal mode %s, is all or nothing',
    async (journal) => {
      const { file, db, state } = await shop();
      const handle = new Sqlite(file('shop.db'));
      handle.pragma(`journal_mode = ${journal}`);
      handle.close();
      const { child, ended } = start(['ingest', file('big.csv', rows(500_000)), ...db, '--table', 't', mode]);
      const size = () =>
        statSync(file(journal === 'wal' ? 'shop.db-wal' : 'shop.db'), { throwIfNoEntry: false })?.size ?? 0;
      while (size() < 1_000_000 && child.exitCode === null) await setTimeout(1);
      child.kill('SIGKILL');
      expect((await ended).signal).toBe('SIGKILL');
      const kept = mode === '--append' ? 1 : 0;
      expect([OLD, [{ count: 500_000 + kept, v_sum: 1_000_000 + kept }]]).toContainEqual(await state());
      expect((await keyfold(['ingest', file('t.csv'), ...db, '--replace'])).code).toBe(0);
    },
  );

  test('that runs out of disk says so, and changes nothing', async () => {
    const { file, db, state } = await shop();
    const limited = ['sh', '-c', 'ulimit -f 1000; exec "$@"', 'sh', process.execPath, BIN];
    const { ended } = start(['ingest', file('big.csv', rows(30_000)), ...db, '--table', 't', mode], limited);
    expect(await ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*full/) });
    expect(await state()).toEqual(OLD);
  });
});

describe('two writers', () => {
  test('both append whole', async () => {
    const { db, state } = await shop();
    const writers = [1, 2].map(() => start(['ingest', '-', ...db, '--table', 't', '--append']));
    await Promise.all(writers.map(({ child }) => feed(child, rows(20_000))));
    for (const { child } of writers) child.stdin.end();
    expect((await Promise.all(writers.map(({ ended }) => ended))).map(({ code }) => code)).toEqual([0, 0]);
    expect(await state()).toEqual([{ count: 40_001, v_sum: 80_001 }]);
  });

  test('the second waits for a lock, and gets a clear message if it stays', async () => {
    const { file, db, state } = await shop();
    const holder = new Sqlite(file('shop.db')).exec('begin immediate');
    const [patient, hasty] = ['60', '1'].map((seconds) =>
      start(['ingest', file('t.csv'), ...db, '--append', '--timeout', seconds]),
    );
    expect(await hasty.ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Another process is using .*shop.db.*--timeout/),
    });
    holder.exec('commit').close();
    expect((await patient.ended).code).toBe(0);
    expect(await state()).toEqual([{ count: 2, v_sum: 2 }]);
  });
});

describe('pipes', () => {
  test('a closed pipe ends quietly', async () => {
    const { child, ended } = start(['query', scratch()('big.csv', rows(50_000))]);
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });

  test('a reader that takes nothing holds the query back', async () => {
    const write = vi.fn();
    const stdout = new Writable({ write });
    const running = main(['query', scratch()('big.csv', rows(50_000))], { stdout, stderr: process.stderr, env: {} });
    await vi.waitFor(() => expect(write).toHaveBeenCalled(), 30_000);
    await setTimeout(100);
    expect(stdout.writableLength).toBeLessThan(200_000);
    write.mock.calls[0][2](Object.assign(new Error(), { code: 'EPIPE' }));
    expect(await running).toBe(0);
  });
});
