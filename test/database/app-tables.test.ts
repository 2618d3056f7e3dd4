/** Tables as Drizzle, Prisma and hand-written schemas make them. */
import Sqlite from 'better-sqlite3';
import { Kysely, SqliteDialect, sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { Combine, Count, Fill, fromKysely, Max, Mean, Quantile, Sum, Top, table } from '../../src/index.js';
import { json, keyfold } from '../support/cli.js';
import { database, fails, scratch } from '../support/fixtures.js';

const cells = async (db, collection) => (await db.run(collection)).map(Object.values);

function tableOf(type, values) {
  const handle = new Sqlite().exec(
    `create table t (id integer primary key, at ${type} not null); create index by_at on t (at)`,
  );
  for (const value of values) handle.prepare('insert into t (at) values (?)').run(value);
  return database(handle);
}

describe('times in any stored form', () => {
  const INSTANTS = Array.from({ length: 96 }, (_, hour) => Date.UTC(2024, 10, 2, hour));
  const iso = (time) => new Date(time).toISOString();
  const withOffset = (time, hours) =>
    `${iso(time + hours * 3.6e6).slice(0, 19)}${hours < 0 ? '-' : '+'}${String(Math.abs(hours)).padStart(2, '0')}:00`;

  describe.each([
    ['seconds', 'integer', 'epochSeconds', (time) => time / 1000],
    ['milliseconds', 'datetime', 'epochMillis', (time) => time],
    ['ISO text', 'text', 'timestamp', iso],
    ["SQLite's text", 'datetime', 'timestamp', (time) => iso(time).slice(0, 19).replace('T', ' ')],
    ['mixed offsets', 'text', 'timestamp', (time, index) => withOffset(time, [-12, 14, 0, -5][index % 4])],
  ])('%s', (_, stored, declared, write) => {
    const t = table('t', { id: 'integer', at: declared });
    const day = t.filter((c) => c.at.gte(new Date('2024-11-03')).and(c.at.lt(new Date('2024-11-04'))));

    test("one day's range uses the index, and finds its rows", async () => {
      const db = await tableOf(stored, INSTANTS.map(write));
      const ends = day.apply(Combine.globally(['n = count()', 'a = min(id)', 'z = max(id)']));
      expect(await cells(db, ends)).toEqual([[24, 25, 48]]);
      expect((await db.explain(ends)).plan).toMatch(/SEARCH t USING (COVERING )?INDEX by_at \(at>\? AND at<\?\)/);
    });

    test('they sort, bucket and rank as instants', async () => {
      const db = await tableOf(stored, INSTANTS.map(write));
      expect((await cells(db, t.orderBy('at', 'desc').limit(3).select('id'))).flat()).toEqual([96, 95, 94]);
      expect((await cells(db, t.apply(Top.smallest(2, 'at')).select('id'))).flat()).toEqual([1, 2]);
      expect(
        await cells(
          db,
          t.apply(Combine.globally(['day(max(at))', 'extract(hour from max(at))'].map((text, n) => `r${n} = ${text}`))),
        ),
      ).toEqual([['2024-11-05', 23]]);
      expect((await db.run(t.derive('key = day(at)').apply(Count.perKey()))).map(({ count }) => count)).toEqual([
        24, 24, 24, 24,
      ]);
    });
  });

  const t = table('t', { id: 'integer', at: 'timestamp' });

  test('the max is the later instant, as it is stored', async () => {
    const db = await tableOf('text', ['2024-11-03T01:30:00-04:00', '2024-11-03T01:10:00-05:00']);
    expect(await db.run(t.apply(Max.globally('at')))).toEqual([{ max: '2024-11-03T01:10:00-05:00' }]);
  });

  test('two spellings of one instant are one key, and one hour', async () => {
    const db = await tableOf('text', [
      '2024-01-01T10:15:00Z',
      '2024-01-01T10:15:00+00:00',
      '2024-01-01T11:15:00+01:00',
    ]);
    expect(await cells(db, t.derive('key = hour(at)').apply(Count.perKey()))).toEqual([
      ['2024-01-01T10:00:00.000Z', 3],
    ]);
    expect((await db.run(t.apply(Count.perKey('at')))).map(({ count }) => count)).toEqual([3]);
    expect(await cells(db, t.apply(Combine.globally({ n: Count.distinct('at') })))).toEqual([[1]]);
    expect(await cells(db, t.join(t.select('at'), 'at').apply(Count.globally()))).toEqual([[9]]);
  });

  test('the command line proposes, and takes, their declarations', async () => {
    const path = scratch()('app.db');
    new Sqlite(path)
      .exec(`create table o (id integer primary key, created_at integer not null, "paidAt" datetime, views int, due text);
        insert into o values (1700000000, 1700000000, 1700000000000, 1700000000, '2024-01-31')`)
      .close();
    expect((await keyfold(['schema', '--db', path, '--typescript'])).stdout.replace(/\s+/g, ' ')).toMatch(
      /id: 'integer', created_at: 'epochSeconds', paidAt: 'epochMillis\?', views: 'integer\?', due: 'date\?'/,
    );
    const query = ['query', 'o', '--db', path, '--by', 'day(created_at)', '--count'];
    expect((await keyfold(query)).stderr).toMatch(/epochSeconds/);
    expect(await json([...query, '--type', 'created_at=epochSeconds'])).toEqual([
      { created_at_day: '2023-11-14', count: 1 },
    ]);
  });

  test('milliseconds that are declared as seconds are refused', async () => {
    const db = await tableOf('integer', [1_700_000_000_000]);
    await fails(db.run(table('t', { at: 'epochSeconds' })), 'SCHEMA_MISMATCH', /"at".*1700000000000/);
  });
});

describe('a check of declared types', () => {
  const t = table('t', { id: 'integer', n: 'integer' });
  const app = () =>
    new Sqlite().exec(
      "create table t (id integer primary key, n int); insert into t values (1, 5), (2, '12abc'), (3, null)",
    );

  test('reaches the rows that a query reads, and no others', async () => {
    const db = await database(app());
    const sumOf = (id) => t.filter((c) => c.id.eq(id)).apply(Sum.globally('n'));
    expect(await db.run(sumOf(1))).toEqual([{ sum: 5 }]);
    await fails(db.run(sumOf(2)), 'SCHEMA_MISMATCH', /"n".*holds "12abc"/);
    await fails(db.run(sumOf(3)), 'SCHEMA_MISMATCH', /"n".*missing/);
    await fails(db.run(t.filter('n > 100').apply(Count.globally())), 'SCHEMA_MISMATCH', /holds "12abc"/);
    expect(await db.run(t.filter('id = 2.5'))).toEqual([]);
  });

  test('runs a Kysely select once', async () => {
    let calls = 0;
    const handle = app().function('seen', () => ++calls);
    const kysely = new Kysely({ dialect: new SqliteDialect({ database: handle }) });
    const source = fromKysely(kysely.selectFrom('t').select('n').where('id', '=', 1).where(sql`seen()`), {
      n: 'integer',
    });
    expect([await (await database(kysely)).run(source.apply(Sum.globally('n'))), calls]).toEqual([[{ sum: 5 }], 1]);
  });
});

test('a join of large tables without an index gives the rows of a small one', async () => {
  const rows = "(1, 'b', 1), (2, null, 2), (3, 'a', 3), (4, 'b', 4), (5, 'z', 5)";
  const handle = new Sqlite().exec(
    `create table t (id integer primary key, k text, v int); insert into t values ${rows}`,
  );
  const t = table('t', { k: 'text?', v: 'integer?' });
  const joins = () =>
    ['inner', 'left', 'semi', 'anti'].map((type) =>
      t.join(t.derive("k = nullif(k, 'z')").derive('w = v').select('k', 'w'), 'k', { type }),
    );
  const db = await database(handle);
  const answers = () => Promise.all(joins().map(async (join) => [(await db.explain(join)).sql, await db.run(join)]));
  const small = await answers();
  handle.exec('update t set id = 1e6 where id = 5');
  for (const [index, [statement, found]] of (await answers()).entries()) {
    expect(statement).not.toBe(small[index][0]);
    expect(found).toEqual(small[index][1]);
  }
});

test("a shop's dashboard", async () => {
  const handle = new Sqlite().exec(`
    create table orders (id integer primary key autoincrement, customer text not null, total real not null, created_at integer not null);
    create table "Visit" (id text not null primary key, converted boolean not null, meta jsonb);
    insert into orders (customer, total, created_at) values
      ('ana', 10.1, unixepoch('2024-03-29 22:59:59')), ('bo', 20.2, unixepoch('2024-03-29 23:00:00')),
      ('ana', 0.1, unixepoch('2024-03-30 12:00:00')), ('cy', 50, unixepoch('2024-03-31 22:00:00'));
    insert into "Visit" values ('a', 1, '{"source":"ad"}'), ('b', 0, '{"source":"ad"}'), ('c', 1, null)`);
  const db = await database(handle);
  const orders = table('orders', { customer: 'text', total: 'real', created_at: 'epochSeconds' });
  const visits = table('Visit', { converted: 'boolean', meta: 'text?' });
  const revenue = orders
    .derive((c) => ({ day: c.created_at.bucket('day', { timeZone: 'Europe/Berlin' }) }))
    .apply(Sum.perKey('day', 'total'))
    .apply(Fill.gaps('day'));
  const days = [
    ['2024-03-29', 10.1],
    ['2024-03-30', 20.3],
    ['2024-03-31', 0],
    ['2024-04-01', 50],
  ];
  expect(await cells(db, revenue)).toEqual(days);
  await db.rollups.add(revenue);
  expect([(await db.explain(revenue)).rollups.used.length, await cells(db, revenue)]).toEqual([1, days]);

  expect(await cells(db, orders.apply(Quantile.globally('total', 0.95)))).toEqual([[expect.closeTo(45.53, 9)]]);
  const conversion = visits
    .derive((c) => ({ source: c.meta.field('source') }))
    .apply(Mean.perKey('source', 'converted'));
  expect(await cells(db, conversion)).toEqual([
    ['ad', 0.5],
    [null, 1],
  ]);
  const best = orders.apply(Sum.perKey('customer', 'total')).orderBy('sum', 'desc');
  expect(await cells(db, best.offset(1).limit(2))).toEqual([
    ['bo', 20.2],
    ['ana', 10.2],
  ]);
});

test('a join of a NOCASE column with another gives the same rows from both sides', async () => {
  const app = new Sqlite(':memory:');
  app.exec(`create table a (k text collate nocase); create table b (k text); create table c (k text collate nocase);
    insert into a values ('Ann'), ('ann'); insert into b values ('ann'), ('ANN'); insert into c values ('ANN')`);
  const db = await database(app);
  const count = async (left, right, type) =>
    (await db.run(table(left, { k: 'text?' }).join(table(right, { k: 'text?' }), 'k', { type }))).length;
  for (const type of ['inner', 'semi'])
    expect([await count('a', 'b', type), await count('b', 'a', type), await count('a', 'c', type)]).toEqual([1, 1, 2]);
});
