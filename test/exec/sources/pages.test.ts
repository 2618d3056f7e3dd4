/** Tables that are combined from their pages, which SQLite has written here. */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { Groups } from '../../../src/columnar/groups.js';

import { Combine, Count, open, table } from '../../../src/index.js';
import { database, ROOT, scratch } from '../../support/fixtures.js';
import { withAnyTableLarge } from '../../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 150);
const SCHEMA = { note: 'text?', k: 'text?', n: 'integer?', x: 'real?', at: 'timestamp?' };
const t = table('t', SCHEMA);
const counts = t.apply(Count.perKey('k'));

afterEach(() => void vi.restoreAllMocks());

/** 200 rows, after which `change` has had its way with another client. */
async function stored(change = () => {}) {
  withAnyTableLarge();
  const path = scratch()('t.db');
  const loader = await open(path);
  const rows = Array.from({ length: 199 }, (_, n) => ({
    k: 'ab'[n % 2],
    n,
    x: n / 4,
    at: `2024-03-0${1 + (n % 2)} 10:30`,
  }));
  const types = Object.fromEntries(Object.entries(SCHEMA).map(([name, type]) => [name, type.slice(0, -1)]));
  await loader.ingest([{ note: null }, ...rows], { table: 't', types });
  await loader.close();
  const other = new Sqlite(path, { timeout: 0 });
  onTestFinished(() => void other.close());
  other.pragma('synchronous = off');
  change(other);
  other.pragma('wal_checkpoint(truncate)');
  return { path, other, db: await database(path) };
}

/** Holds the outcome to that of the plain statement, and returns whether the pages gave it. */
async function isFromPages(db, query) {
  const outcome = (options) => db.run(query, options).catch(({ message }) => message);
  const expected = await outcome({ combine: false });
  expect(await outcome({})).toEqual(expected);
  return (await db.explain(query)).combined.join().includes('as its pages are read');
}

test(
  'gives the rows of the plain statement, whatever the size of pages, records, numbers and row ids',
  async () => {
    const row = fc.tuple(
      fc.option(fc.nat(200).map((length) => 'é'.repeat(length >> 1))),
      fc.constantFrom(null, '', 'a', 'a\0b', 'Köln', 'x'.repeat(70)),
      fc.option(
        fc.oneof(
          fc.integer({ min: -2, max: 2 }),
          fc.integer({ min: 0, max: 46 }).chain((bits) => fc.constantFrom(2 ** bits, -(2 ** bits) - 1)),
        ),
      ),
      fc.option(
        fc.oneof(
          fc.integer().map((cents) => cents / 100),
          fc.integer(),
        ),
      ),
    );
    const tables = fc.record({
      rows: fc.array(row, { minLength: 1, maxLength: 600, size: 'max' }),
      pageBytes: fc.constantFrom(512, 4096, 65_536),
      firstRowid: fc.constantFrom(-(2n ** 63n), -100n, 1n, 2n ** 40n, 2n ** 62n),
    });
    const query = t.apply(
      Combine.perKey('k', [
        'rows = count()',
        'notes = count(note)',
        'total = sum(n)',
        'low = min(n)',
        'money = sum(x)',
        'high = max(x)',
      ]),
    );
    const property = fc.asyncProperty(tables, async ({ rows, pageBytes, firstRowid }) => {
      const { db } = await stored((other) => {
        other.exec(`pragma journal_mode = delete; pragma page_size = ${pageBytes}; vacuum; begin`);
        other.prepare('update t set rowid = rowid + 1000').run();
        other.prepare('update t set rowid = rowid - 1001 + ?').run(firstRowid);
        const insert = other.prepare('insert into t values (?, ?, ?, ?, ?)');
        // The last field overflows, and nothing asks for it.
        for (const [index, values] of rows.entries())
          insert.run(...values, index % 50 ? null : 'x'.repeat(pageBytes - 4));
        other.exec('delete from t where rowid % 7 = 3; commit');
      });
      expect(await isFromPages(db, query)).toBe(true);
    });
    await fc.assert(property, { seed: 21, numRuns: RUNS / 5 });
  },
  60_000 + 100 * RUNS,
);

test('applies filters and buckets to the accumulators', async () => {
  const { db } = await stored();
  const daily = t.filter((c) => c.x.gt(20)).derive((c) => ({ day: c.at.bucket('day') }));
  expect(await isFromPages(db, daily.apply(Count.perKey('day')))).toBe(true);
  expect((await db.explain(counts)).combined.join()).toMatch(/as its pages are read, by "k"/);
});

test.each([
  ['a key that overflows its page', "update t set k = printf('%.20000c', 'x') where rowid = 9"],
  ['a key that is not UTF-8', "update t set k = cast(x'61ff62' as text) where rowid = 9"],
  ['an integer beyond 53 bits', 'update t set n = (1 << 53) + 1 where rowid = 9'],
  ['a date among the times', "update t set at = '2024-03-05' where rowid = 9"],
  ['a time with an offset', "update t set at = '2024-03-05T23:30:00-05:00' where rowid = 9"],
  ['a zoned time without decimals', "update t set at = '2024-03-05T23:30:00Z' where rowid = 9"],
  ['a time that is none', "update t set at = '2024-03-05T25:61:00' where rowid = 9"],
  ['a default that older records lack', 'alter table t drop n; alter table t add n integer default 7'],
  ['a generated column', 'alter table t drop n; alter table t add n integer as (length(k))'],
  ['a collation', "alter table t drop k; alter table t add k text collate nocase; update t set k = 'A'"],
])('leaves %s to SQLite', async (_name, change) => {
  const { db, other } = await stored();
  const query = t.derive((c) => ({ day: c.at.bucket('day') })).apply(Combine.perKey(['k', 'day'], ['low = min(n)']));
  expect(await isFromPages(db, query)).toBe(true);
  other.exec(`${change}; pragma wal_checkpoint(truncate)`);
  expect(await isFromPages(db, query)).toBe(false);
});

test('finds no value in a column that was added after the record', async () => {
  const { db } = await stored((other) =>
    other.exec(`alter table t drop n; alter table t add "n" integer; update t set n = 5 where rowid = 9`),
  );
  expect(await isFromPages(db, t.apply(Combine.perKey('k', ['values = count(n)'])))).toBe(true);
});

test('reports a missing value where the declaration allows none', async () => {
  const { db } = await stored();
  await expect(db.run(table('t', { k: 'text' }).apply(Count.perKey('k')))).rejects.toThrow(/"k"/);
});

test('sees rows that are still in the log', async () => {
  const { db, other } = await stored();
  expect(await isFromPages(db, counts)).toBe(true);
  other.exec("insert into t (k) values ('c')");
  expect(await isFromPages(db, counts)).toBe(false);
  expect(await db.run(counts)).toContainEqual({ k: 'c', count: 1 });
});

test.each(['wal', 'delete'])('reads one moment while another client writes, with journal_mode = %s', async (mode) => {
  const { db, other } = await stored((client) => {
    client.pragma(`journal_mode = ${mode}`);
    client.exec("update t set note = printf('%.5000c', 'x')");
  });
  const [before, { add }] = [await db.run(counts), Groups.prototype];
  const adding = vi.spyOn(Groups.prototype, 'add').mockImplementation(function (block) {
    try {
      other.exec("update t set k = 'z'; pragma wal_checkpoint(truncate)");
    } catch (error) {
      expect(error.code).toBe('SQLITE_BUSY');
    }
    add.call(this, block);
  });
  expect(await db.run(counts)).toEqual(before);
  expect(adding.mock.calls.length).toBeGreaterThan(3);
});

test("keeps SQLite's locks, so that another process does not take itself for the last and remove the log", async () => {
  const { db, path } = await stored();
  expect(await isFromPages(db, counts)).toBe(true);
  const visit = "const db = require('better-sqlite3')(process.argv[1]); db.pragma('schema_version'); db.close()";
  execFileSync(process.execPath, ['-e', visit, path], { cwd: ROOT });
  expect(existsSync(`${path}-wal`)).toBe(true);
});

test.each([
  ['a page of another kind', (page) => page.fill(2, 0, 1)],
  ['a tree that is its own child', (page, number) => page.writeUint32BE(number, 8)],
  ['a child beyond the file', (page) => page.writeUint32BE(2 ** 30, 8)],
])('lets SQLite report %s', async (_name, damage) => {
  const { path, other, db } = await stored((client) => client.exec("update t set note = printf('%.500c', 'x')"));
  const root = other.prepare("select rootpage from sqlite_schema where name = 't'").pluck().get();
  const size = other.pragma('page_size', { simple: true });
  await db.close();
  other.close();
  const bytes = readFileSync(path);
  damage(bytes.subarray((root - 1) * size), root);
  writeFileSync(path, bytes);
  await expect((await database(path)).run(counts)).rejects.toThrow(/damaged|malformed/);
});
