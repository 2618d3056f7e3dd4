import zlib from 'node:zlib';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { enter, RELEASES } from '../release/stored.js';
import { keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';

const REPEATED = /already loaded into table/;
const append = async (db, args, stdin = '') => {
  const { code, stderr } = await keyfold(['ingest', ...args, '--db', db, '--table', 'weeks', '--append'], { stdin });
  expect(code, stderr).toBe(0);
  return REPEATED.test(stderr);
};

test('a repeat is known by every byte, whatever its name and however it arrives', async () => {
  const file = scratch();
  const [db, half] = [file('a.db'), 'a,1\n'.repeat(100_000)];
  const text = (digit) => `k,v\n${half}b,${digit}\n${half}`;
  expect(await append(db, [file('a.csv', text(1))])).toBe(false);
  expect(await append(db, [file('a.csv', text(2))])).toBe(false);
  expect(await append(db, [file('b.csv', text(1))])).toBe(true);
  expect(await append(db, ['-'], text(2))).toBe(true);
  expect(await append(db, [file('c.csv', 'k,v\nc,1\n'), file('d.csv', 'k,v\nc,1\n')])).toBe(true);
});

test('another sheet, another partition and a file without rows are no repeats', async () => {
  const file = scratch();
  const [db, sheets] = [file('a.db'), file('s.json', '{"a":[{"v":1}],"b":[{"v":2}]}')];
  for (const args of [
    [sheets, '--sheet', 'a'],
    [sheets, '--sheet', 'b'],
    [file('y=1/a.csv', 'v\n1\n')],
    [file('y=2/a.csv', 'v\n1\n')],
    [file('none.csv', 'v\n')],
    [file('none.csv')],
  ])
    expect(await append(db, args)).toBe(false);
  expect(await append(db, [sheets, '--sheet', 'b'])).toBe(true);
});

test('a Node without zlib.crc32 gives the same fingerprints', async () => {
  const file = scratch();
  await append(file('a.db'), [file('a.csv', 'v\n1\n')]);
  const own = Object.getOwnPropertyDescriptor(zlib, 'crc32');
  Object.defineProperty(zlib, 'crc32', { value: undefined, configurable: true });
  onTestFinished(() => void (own && Object.defineProperty(zlib, 'crc32', own)));
  expect(await append(file('a.db'), [file('a.csv')])).toBe(true);
});

test.each(RELEASES)('a database of %s gains fingerprints, and no new version', async (release) => {
  const path = enter(release)('new.csv', 'v\n1\n');
  expect([await append('shop.sqlite', [path]), await append('shop.sqlite', [path])]).toEqual([false, true]);
  const db = new Sqlite('shop.sqlite');
  expect(db.prepare('select version from _keyfold_format').pluck().get()).toBe(5);
  db.close();
});
