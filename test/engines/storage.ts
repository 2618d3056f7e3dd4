/** Loads and tables, which must work alike on every engine. */
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Combine, Count, Create, GroupByKey, Normalize, open, Sum, table } from '../../src/index.js';
import { json, keyfold } from '../support/cli.js';
import { collect, fails, rowsOf, SALES_CSV, sales, scratch } from '../support/fixtures.js';
import { freePort, PASSWORD } from './servers.mjs';

const LONG = 'How satisfied were you with the service that you received on your last visit';

/** Rows of SQL. No real holds the first. */
export const DECIMALS = "('100000000000000000.01'), ('0.00000000000003'), ('-100000000000000000')";

export async function expectExactDecimals(db, name) {
  expect(await db.run(table(name, { v: 'real?' }).apply(Sum.globally('v')))).toEqual([{ sum: 0.01000000000003 }]);
}

/** Of a table `odd`, with 9 and 100 in s, keys just below 2^64 in h, a short float f, a long decimal d, and a column of a foreign type. */
export async function expectOddNumbers(target, foreign) {
  const warnings = [];
  const db = await open(target, { onWarning: (message) => warnings.push(message) });
  const odd = await db.table('odd');
  expect(await db.run(odd.apply(Combine.globally(['s = max(s)', 'keys = count_distinct(h)'])))).toEqual([
    { s: 100, keys: 2 },
  ]);
  expect(await db.run(odd.filter('f <= 0.1').select('h', 'f', 'd'))).toEqual([
    { h: '18446744073709551615', f: 0.1, d: 1.14 },
  ]);
  expect(warnings).toEqual([]);
  await db.run(table('odd', { [foreign]: 'text?' }).orderBy(foreign));
  expect(warnings).toEqual([expect.stringMatching(/Sorting compares .* as text, because keyfold has no type like/)]);
  await db.close();
}

/** Rows of SQL, for a table `periods` with an id, and a date, a timestamp and a zoned timestamp. */
export const PERIODS = `(1, 'infinity', 'infinity', 'infinity'), (2, '2024-03-01', '2024-03-01', '2024-03-01 00:00:00+00'),
  (3, '-infinity', '-infinity', '-infinity')`;

export async function expectInfiniteTimes(db) {
  const periods = await db.table('periods');
  const days = ['9999-12-31', '2024-03-01', '0001-01-02'];
  for (const [column, time] of [
    ['d', ''],
    ['t', 'T00:00:00'],
    ['z', 'T00:00:00.000Z'],
  ]) {
    const values = async (collection, name = column) => (await db.run(collection)).map((row) => row[name]);
    const ids = (condition) => values(periods.filter(`${column} ${condition}`).orderBy('id'), 'id');
    const [last, middle, first] = days.map((day) => day + time);
    expect(await values(periods.orderBy(column, 'desc'))).toEqual([last, middle, first]);
    expect(await values(periods.apply(Count.perKey(column)))).toEqual([first, middle, last]);
    expect(await db.run(periods.apply(Combine.globally([`a = min(${column})`, `b = max(${column})`])))).toEqual([
      { a: first, b: last },
    ]);
    expect(await ids("> '2024-06-01'")).toEqual([1]);
    expect(await ids("= '9999-12-31'")).toEqual([1]);
    expect(await ids("<= '9999-12-31'")).toEqual([1, 2, 3]);
    expect(await ids(">= '0001-01-01'")).toEqual([1, 2, 3]);
    for (const zone of ['UTC', 'Pacific/Auckland', 'America/Los_Angeles']) {
      const years = periods.derive(`y = year(${column})`).orderBy('id').inTimeZone(zone);
      expect(await values(years, 'y')).toEqual(['9999-01-01', '2024-01-01', '0001-01-01']);
    }
  }
}

export function storage(database) {
  describe('tables', () => {
    const load = (db, csv, mode = 'replace') => db.ingest(Buffer.from(csv), { table: 't', mode });

    test('every type comes back as it does from SQLite, under any name', async () => {
      const db = await database();
      const rows = [
        {
          'a.b "c" \\': "tab\t\\N 'é'\r\n🥕",
          n: -1,
          big: 2n ** 63n - 1n,
          xmin: 0.1 + 0.2,
          ok: true,
          day: '1950-02-03',
          at: '2024-01-01T08:00:00.123456Z',
          local: '2024-07-01T10:00:00.5',
          [`${LONG}?`]: 1,
          [`${LONG}!`]: 2,
        },
        {
          'a.b "c" \\': '',
          n: null,
          big: 1n,
          xmin: -Infinity,
          ok: null,
          day: null,
          at: '2024-01-02T00:00:00.000Z',
          local: null,
          [`${LONG}?`]: 3,
          [`${LONG}!`]: 4,
        },
      ];
      await db.ingest(rows, { table: 't', mode: 'replace' });
      expect(await rowsOf(db)).toEqual(rows);
      await db.save(await db.table('t'), 't', { mode: 'replace' });
      expect(await rowsOf(db)).toEqual(rows);
      expect(await db.run((await db.table('t')).filter('n < 0').apply(GroupByKey.create('day', 'at')))).toEqual([
        { day: '1950-02-03', values: [rows[0].at] },
      ]);
    });

    test('appending the same content again gives a note, and new content does not', async () => {
      const db = await database();
      const file = scratch();
      const notesOf = async (name, text, mode) =>
        (await db.ingest(file(name, text), { table: 'weeks', mode })).notes.map(({ message }) => message);
      expect(await notesOf('a.csv', 'v\n1\n', 'replace')).toEqual([]);
      expect(await notesOf('a.csv', 'v\n2\n', 'append')).toEqual([]);
      expect(await notesOf('b.csv', 'v\n1\n', 'append')).toEqual([expect.stringMatching(/already loaded .*a\.csv/)]);
      expect(await notesOf('b.csv', 'v\n1\n', 'replace')).toEqual([]);
      expect(await notesOf('a.csv', 'v\n2\n', 'append')).toEqual([]);
    });

    test('append matches names, widens, adds columns and keeps the order', async () => {
      const db = await database();
      await load(db, 'code,v,later\nA,2,\nB,1,\n');
      await fails(load(db, 'v\n1\n', 'create'), 'TABLE_EXISTS', /--append/);
      await fails(load(db, 'v\nx\n', 'append'), 'BAD_INPUT', /line 2/);
      await load(db, 'V,code,later,new\n0.5,007,2024-01-01,true\n', 'append');
      expect((await rowsOf(db)).map(Object.values)).toEqual([
        ['A', 2, null, null],
        ['B', 1, null, null],
        ['007', 0.5, '2024-01-01', true],
      ]);
      expect((await db.tables()).find(({ name }) => name === 't')).toMatchObject({
        rows: 3,
        sources: ['the input', 'the input'],
      });
    });

    test('a failed load leaves the old table, and a late change of type starts again', async () => {
      const db = await database();
      await load(db, 'k,v\nold,1\n');
      await fails(load(db, `k,v\n${'a,1\n'.repeat(80_000)}b,2,3\n`), 'BAD_INPUT', /3 fields/);
      expect(await rowsOf(db)).toEqual([{ k: 'old', v: 1 }]);
      await load(db, `k,v\n${'a,1\n'.repeat(80_000)}b,0.5\nc,x\n`);
      await fails(async () => (await db.table('t')).apply(Sum.globally('v')), 'TYPE_MISMATCH', /line 80003 has "x"/);
      await db.drop('t');
      await fails(db.table('t'), 'UNKNOWN_TABLE', /"t"/);
    });

    test('a stream keeps the order, allows a query in its loop, and can be left', async () => {
      const db = await database();
      const many = Create.of(Array.from({ length: 100_000 }, (_, index) => [index % 7, 100_000 - index]));
      await db.save(many, 't', { mode: 'replace' });
      const scaled = (await db.table('t')).apply(Normalize.perKey());
      expect((await collect(db.stream(scaled))).every(({ value }, index) => value === 100_000 - index)).toBe(true);
      for (let round = 0; round < 12; round++) {
        for await (const _row of db.stream(scaled.limit(5000))) {
          expect(await db.run(Create.of([1]).apply(Count.globally()))).toEqual([{ count: 1 }]);
          break;
        }
      }
    });

    test('declarations are checked, and what it cannot do is refused', async () => {
      const db = await database();
      await db.ingest(SALES_CSV, { mode: 'replace' });
      await fails(db.run(table('sales', { price: 'real' })), 'SCHEMA_MISMATCH', /"price".*missing values/);
      await fails(db.run(table('sales', { region: 'integer' })), 'SCHEMA_MISMATCH', /"region".*but it is text/);
      expect(await db.run(table('sales', { day: 'text', units: 'real' }).limit(1))).toEqual([
        { day: '2024-01-06', units: 21 },
      ]);
      expect((await db.explain(sales.apply(Sum.perKey('region', 'units')))).plan).toMatch(/aggregat|group/i);
      const fn = { createAccumulator: Number, addInput: Math.max, mergeAccumulators: Number, extractOutput: Number };
      await fails(db.run(sales.apply(Combine.globally({ x: Combine.of(fn, 'units') }))), 'UNSUPPORTED', /only SQLite/);
      await fails(db.rollups.add('sales'), 'UNSUPPORTED', /need SQLite/);
    });
  });
}

export function commandLine(target, dialect) {
  test('the command line needs only another --db', async () => {
    const db = ['--db', target()];
    expect((await keyfold(['ingest', SALES_CSV, ...db, '--replace'])).code).toBe(0);
    for (const [command, ...flags] of [
      ['query', '--by', 'month(day)', '--count', '--max', 'price'],
      ['normalize', '--by', 'region', '--columns', 'units,price'],
      ['schema'],
    ]) {
      expect(await json([command, 'sales', ...db, ...flags])).toEqual(await json([command, SALES_CSV, ...flags]));
    }
    const sql = ['--sum', 'units', '--sql'];
    expect(await keyfold(['query', 'sales', ...db, ...sql])).toEqual(
      await keyfold(['query', SALES_CSV, ...sql, '--dialect', dialect]),
    );
  });
}

export function logins(target, variable) {
  test('a server that is down, or a wrong password, is a plain error without the password', async () => {
    const down = Object.assign(new URL(target()), { port: await freePort() }).href;
    for (const [url, message] of [
      [down, /connection to .*failed/],
      [target().replace(PASSWORD, `${PASSWORD}x`), /refused the login/],
      [target().replace(PASSWORD, `${PASSWORD}%`), /malformed/],
    ]) {
      const { code, stderr } = await keyfold(['tables', '--db', url]);
      expect(code).toBeGreaterThan(0);
      expect(stderr).toMatch(message);
      expect(stderr).not.toContain(PASSWORD);
    }
  });

  test(`the password can come from ${variable}`, async () => {
    vi.stubEnv(variable, PASSWORD);
    onTestFinished(() => void vi.unstubAllEnvs());
    expect((await keyfold(['tables', '--db', target().replace(`:${PASSWORD}`, '')])).code).toBe(0);
  });
}
