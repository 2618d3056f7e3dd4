import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Count, Create, fromFile, Max, Pivot, param, parseQuery, stringifyQuery, table } from '../../src/index.js';
import { database, fails, scratch } from '../support/fixtures.js';
import { TINY, withAnyTableLarge, withThresholds } from '../support/tuning.js';

const orders = table('orders', { status: ['open', 'paid'], channel: ['web', null], units: 'integer' });
const TYPO = 'Column "status" has no value "payed". Did you mean "paid"?';

async function shop(statuses, definition = 'text not null') {
  const handle = new Sqlite(scratch()('shop.db'));
  handle.exec(`create table orders (status ${definition}, channel text, units integer not null)`);
  for (const status of statuses) handle.prepare('insert into orders values (?, null, 1)').run(status);
  return { handle, db: await database(handle) };
}

test.each([
  () => orders.filter((c) => c.status.eq('payed')),
  () => orders.filter((c) => c.status.ne('payed')),
  () => orders.filter((c) => c.status.in(['open', 'payed'])),
  () => orders.derive((c) => ({ x: c.status.nullIf('payed') })),
  () => orders.filter("'payed' = status"),
  () => orders.filter((c) => c.status.isDistinctFrom('payed')),
  () => orders.filter("status not in ('payed')"),
  () => orders.derive("x = case status when 'payed' then 1 else 0 end"),
  () => orders.apply(Count.perKey('status')).apply(Pivot.of('status', ['payed'], 'count')),
  () => parseQuery(stringifyQuery(orders.filter("status = 'paid'")).replace("'paid'", "'payed'")),
])('%s gets a suggestion', (build) => expect(build).toThrow(TYPO));

test('any text can be ordered against an enum, searched for in it, or be its parameter', async () => {
  const { db } = await shop(['open', 'paid']);
  const count = async (condition) => (await db.run(orders.filter(condition))).length;
  expect(await count((c) => c.status.gt('p'))).toBe(1);
  expect(await count((c) => c.status.upper().eq('PAID').and(c.status.startsWith('pa')))).toBe(1);
  const wanted = param('wanted', 'text', 'all');
  expect(await count((c) => wanted.eq('all').or(c.status.eq(wanted)))).toBe(2);
  expect(await db.run(orders.derive((c) => ({ n: c.status.cast('integer') })).select('n'))).toHaveLength(2);
});

test.each([
  [[], /at least one value/],
  [[null], /at least one value/],
  [['a', 1], /cannot hold 1/],
  [['a', undefined], /cannot hold undefined/],
  [['a\0'], /cannot hold/],
])('%j is no enum', (status, message) => expect(() => table('t', { status })).toThrow(message));

test('other sources say that they take no enum', () => {
  expect(() => Create.of([], { a: ['x'] })).toThrow(/Only table\(\) declares an enum/);
  expect(() => fromFile('a.csv', { a: ['x'] })).toThrow(/Only table\(\) declares an enum/);
});

test('a saved query keeps its enums, in version 1', () => {
  const saved = JSON.parse(stringifyQuery(orders));
  expect(saved).toMatchObject({ keyfold: 1, from: { columns: [{}, { type: 'text?', enum: ['web'] }, {}] } });
  expect(parseQuery(saved).columns).toEqual(orders.columns);
  saved.from.columns[2].enum = ['1'];
  expect(() => parseQuery(saved)).toThrow(/"units" has an enum, so its type must be text/);
});

test("a column's collation lets no other spelling pass", async () => {
  const { db } = await shop(['PAID'], 'text collate nocase not null');
  await fails(db.run(orders), 'SCHEMA_MISMATCH', /holds "PAID"/);
});

const AGGREGATES = [orders.apply(Count.perKey('status')), orders.apply(Max.globally('status'))];

test('a rollup serves an enum, and hides no other value', async () => {
  const { db, handle } = await shop(['open', 'paid', 'paid']);
  for (const query of AGGREGATES) {
    const plain = await db.run(query);
    await db.rollups.add(query);
    expect((await db.explain(query)).sql).toContain('_keyfold_1_groups');
    expect(await db.run(query)).toEqual(plain);
  }
  handle.exec("insert into orders values ('lost', null, 1)");
  for (const query of AGGREGATES) await fails(db.run(query), 'SCHEMA_MISMATCH', /holds "lost"/);
});

test('partial aggregation hides no other value, in a table or in a file', async () => {
  withAnyTableLarge();
  const statuses = [...Array(200).fill('paid'), 'lost'];
  const db = await database(scratch()('shop.db'));
  const csv = scratch()('orders.csv', `status,channel,units\n${statuses.map((each) => `${each},web,1\n`).join('')}`);
  await db.ingest(csv);
  for (const query of AGGREGATES) {
    await fails(db.run(query), 'SCHEMA_MISMATCH', /holds "lost"/);
    await withThresholds(TINY, async () => {
      const own = await database();
      await own.attach(csv, { query: () => query });
      await fails(own.run(query), 'SCHEMA_MISMATCH', /holds "lost"/);
    });
  }
});
