import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Combine, fromFile, table } from '../../src/index.js';
import { json, keyfold } from '../support/cli.js';
import { database, run, scratch } from '../support/fixtures.js';

const ZONE = 'America/New_York';
const orders = table('orders', { at: 'utcTimestamp', total: 'integer' });

function shop() {
  const path = scratch()('shop.db');
  new Sqlite(path)
    .exec(`
      create table orders (at text not null default current_timestamp, total integer not null);
      create index by_at on orders (at);
      insert into orders values ('2024-03-01 03:30:00', 1), ('2024-03-01 12:00:00', 2), ('2024-03-01T23:00:00-08:00', 4);
      create table defaults (a datetime default (datetime('now')), b text default (strftime('%Y-%m-%d %H:%M:%f', 'now')),
        c timestamp default (datetime('now', 'subsec')), d text default (datetime('now', 'localtime')), e text default current_date);
      insert into defaults default values;
      create table empty (a text default (CURRENT_TIMESTAMP));`)
    .close();
  return path;
}

test('schema --typescript chooses it for defaults that write UTC', async () => {
  const { stdout } = await keyfold(['schema', '--db', shop(), '--typescript']);
  expect(stdout.match(/\w+: '.*'/g)).toEqual([
    ...["a: 'utcTimestamp?'", "b: 'utcTimestamp?'", "c: 'utcTimestamp?'", "d: 'timestamp?'", "e: 'date?'"],
    ...["a: 'utcTimestamp?'", "at: 'utcTimestamp'", "total: 'integer'"],
  ]);
});

test('--type declares it for a table and for a file', async () => {
  const times = ['2024-03-01 03:30:00', '2024-03-01 12:00:00', '2024-03-01T23:00:00-08:00'];
  const file = scratch()('orders.csv', `at\n${times.join('\n')}\n`);
  const flags = ['--type', 'at=utcTimestamp', '--by', 'd = day(at)', '--count', '--time-zone', ZONE];
  const days = ['2024-02-29', '2024-03-01', '2024-03-02'].map((d) => ({ d, count: 1 }));
  expect(await json(['query', 'orders', '--db', shop(), ...flags])).toEqual(days);
  expect(await json(['query', file, ...flags])).toEqual(days);
  const large = scratch()('large.csv', `at\n${`${times[0]}\n`.repeat(100_000)}`);
  expect(await json(['query', large, ...flags])).toEqual([{ d: '2024-02-29', count: 100_000 }]);
  expect(await run(fromFile(file, { at: 'utcTimestamp' }).limit(1))).toEqual([{ at: '2024-03-01T03:30:00.000Z' }]);
});

test('its index serves a range and the latest rows', async () => {
  const db = await database(shop());
  const range = (rows) => rows.filter("at >= '2024-03-01' and at < '2024-03-02'");
  for (const [rows, totals] of [
    [range(orders), [1, 2]],
    [range(orders).inTimeZone(ZONE), [2]],
    [orders.orderBy('at', 'desc').limit(1), [4]],
  ]) {
    expect((await db.explain(rows)).plan).toMatch(/SEARCH orders USING INDEX by_at \(at>/);
    expect((await db.run(rows)).map(({ total }) => total)).toEqual(totals);
  }
});

test.each([
  ['day', ZONE],
  ['day', 'UTC'],
  ['hour', ZONE],
])('a rollup by %s in %s keeps it, also after a write', async (bucket, zone) => {
  const db = await database(shop());
  const summary = (rows) =>
    rows
      .derive(`key = ${bucket}(at)`)
      .apply(Combine.perKey('key', ['n = sum(total)', 'last = max(at)']))
      .orderBy('key')
      .inTimeZone(zone);
  await db.rollups.add(summary(orders));
  await db['~kysely'].insertInto('orders').values({ at: '2024-03-02 04:59:59', total: 8 }).execute();
  expect((await db.explain(summary(orders))).rollups.used).toHaveLength(1);
  for (const rows of [orders, table('orders', { at: 'timestamp', total: 'integer' })])
    expect(await db.run(summary(rows))).toEqual(await db.run(summary(rows), { rollups: false }));
});
