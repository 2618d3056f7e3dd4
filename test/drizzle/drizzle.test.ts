import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { count, eq, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { int, mysqlTable } from 'drizzle-orm/mysql-core';
import {
  alias,
  blob,
  customType,
  integer,
  numeric,
  real,
  sqliteTable,
  sqliteView,
  text,
} from 'drizzle-orm/sqlite-core';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { fromDrizzle } from '../../src/drizzle/index.js';
import { Combine, Count, Max, parseQuery, Sum, stringifyQuery, table } from '../../src/index.js';
import { database, inOneLine, ROOT, scratch } from '../support/fixtures.js';
import { withAnyTableLarge } from '../support/tuning.js';

const customers = sqliteTable('customers', { id: integer().primaryKey(), fullName: text().notNull() });
const orders = sqliteTable('orders', {
  id: integer().primaryKey(),
  customerId: integer().notNull(),
  status: text('order_status', { enum: ['open', 'paid'] }).notNull(),
  unitCount: integer().notNull(),
  isGift: integer({ mode: 'boolean' }).notNull(),
  placedAt: integer({ mode: 'timestamp' }).notNull(),
  paidAt: integer({ mode: 'timestamp_ms' }),
  createdAt: text().notNull().default(sql`(CURRENT_TIMESTAMP)`),
  total: numeric(),
  weight: real(),
  serial: numeric({ mode: 'bigint' }),
  details: text({ mode: 'json' }),
  photo: blob(),
  code: customType({ dataType: () => 'text' })(),
});
const casing = 'snake_case';
const rows = fromDrizzle(orders, { casing });

/** Drizzle itself writes the rows. */
async function shop() {
  const handle = new Sqlite(scratch()('shop.db'));
  handle.exec(`
    create table customers (id integer primary key, full_name text not null);
    create table orders (id integer primary key, customer_id integer not null, order_status text not null,
      unit_count integer not null, is_gift integer not null, placed_at integer not null, paid_at integer,
      created_at text not null default (CURRENT_TIMESTAMP), total numeric, weight real, serial numeric, details text, photo blob, code text);
    create index by_time on orders (placed_at);
    create index by_creation on orders (created_at);
    create index by_customer on orders (customer_id);`);
  const app = drizzle(handle, { casing });
  app
    .insert(customers)
    .values([{ fullName: 'Ann' }, { fullName: 'Bo' }, { fullName: 'Cy' }])
    .run();
  const values = Array.from({ length: 60 }, (_, index) => ({
    customerId: 1 + (index % 2),
    status: index % 3 ? 'paid' : 'open',
    unitCount: index,
    isGift: index === 0,
    placedAt: new Date(Date.UTC(2024, 0, 1 + index, 23, 30)),
    paidAt: index ? null : new Date('2024-01-02T03:04:05.678Z'),
    createdAt: '2024-01-01 23:30:00',
    total: '19.99',
    weight: 0.5,
    serial: 2n ** 62n + 1n,
    details: { city: 'Oslo' },
    code: 'x',
  }));
  app.insert(orders).values(values).run();
  return { handle, app, db: await database(handle) };
}

const applied = async (db, query) => (await db.explain(query)).rules.flatMap((rule) => (rule.applied ? rule.name : []));

test('reads what Drizzle wrote, under its property names', async () => {
  const { db } = await shop();
  const [first] = await db.run(rows.limit(1));
  expect(Object.entries(first)).toEqual(
    Object.entries({
      id: 1,
      customerId: 1,
      status: 'open',
      unitCount: 0,
      isGift: true,
      placedAt: '2024-01-01T23:30:00.000Z',
      paidAt: '2024-01-02T03:04:05.678Z',
      createdAt: expect.stringMatching(/^2024-01-01.23:30:00/),
      total: 19.99,
      weight: 0.5,
      serial: 2n ** 62n + 1n,
      details: '{"city":"Oslo"}',
    }),
  );
  expect(() => rows.filter((c) => c.status.eq('payed'))).toThrow('Did you mean "paid"?');
});

test('the option types declares a column anew, or one that was left out', async () => {
  const { db } = await shop();
  const typed = fromDrizzle(orders, { casing, types: { total: 'decimal(2)', code: 'text?' } });
  expect(await db.run(typed.apply(Sum.perKey('code', 'total')))).toEqual([{ code: 'x', sum: 1199.4 }]);
});

test('the SQL renames in the one select', () => {
  const query = rows.filter((c) => c.status.eq('paid')).apply(Sum.perKey('customerId', 'unitCount'));
  expect(inOneLine(query)).toBe(
    'select customer_id as customerId, sum(unit_count) as sum from orders where order_status = ? group by customer_id order by customerId',
  );
});

test('indexes serve filters and joins', async () => {
  withAnyTableLarge({ largeJoinRows: 1 });
  const { db } = await shop();
  const planOf = async (query) => JSON.stringify((await db.explain(query)).plan);
  expect(await planOf(rows.filter((c) => c.placedAt.gte('2024-02-27').and(c.placedAt.lt('2024-02-28'))))).toContain(
    'by_time',
  );
  expect(await planOf(rows.filter((c) => c.createdAt.gte('2024-02-27').and(c.createdAt.lt('2024-02-28'))))).toContain(
    'by_creation',
  );
  const ann = fromDrizzle(customers, { casing }).filter((c) => c.id.eq(1));
  for (const type of ['inner', 'left']) {
    const joined = ann.join(rows, { id: 'customerId' }, { type, as: { id: 'order' } });
    expect(await planOf(joined)).toContain('by_customer');
    expect(await db.run(joined)).toHaveLength(30);
  }
  const selfJoin = rows.select('customerId').join(rows.select('customerId', 'id'), 'customerId');
  expect(await applied(db, selfJoin)).not.toContain('sort_large_joins');
});

const monthly = rows
  .filter((c) => c.status.eq('paid').and(c.placedAt.gte('2024-01-10')))
  .derive((c) => ({ month: c.placedAt.bucket('month') }))
  .apply(
    Combine.perKey(['month', 'customerId'], {
      units: Sum.of('unitCount'),
      most: Max.of('unitCount'),
      kinds: Count.distinct('isGift'),
    }),
  );

test('a rollup is made of the stored columns, and serves the renamed ones, also from a saved query', async () => {
  const { db } = await shop();
  const plain = await db.run(monthly);
  const [rollup] = await db.rollups.add(monthly);
  expect([rollup.by.toSorted(), rollup.columns]).toEqual([
    ['customer_id', 'day(placed_at)', 'is_gift', 'order_status'],
    ['unit_count'],
  ]);
  for (const query of [monthly, parseQuery(stringifyQuery(monthly))]) {
    expect((await db.explain(query)).sql).toContain('_keyfold_1_groups');
    expect(await db.run(query)).toEqual(plain);
  }
});

const items = sqliteTable('items', {
  shelfId: integer(),
  unitCount: integer(),
  kind: text('kind_of', { enum: ['a', 'b'] }),
});

test.each([
  ['pages', fromDrizzle(items, { casing }).apply(Sum.perKey('shelfId', 'unitCount'))],
  ['scanned', fromDrizzle(items, { casing }).apply(Max.perKey('kind', 'unitCount'))],
])('partial aggregation reads renamed columns: %s', async (source, query) => {
  const ingested = async () => {
    const db = await database(scratch()('items.db'));
    const all = Array.from({ length: 60 }, (_, n) => ({ shelf_id: n % 3, unit_count: n, kind_of: 'ab'[n % 2] }));
    await db.ingest(all, { table: 'items' });
    return db;
  };
  const plain = await (await ingested()).run(query);
  withAnyTableLarge();
  const db = await ingested();
  expect(JSON.stringify(await db.explain(query))).toMatch(new RegExp(`are combined as [\\w ]*${source}`));
  expect(await db.run(query)).toEqual(plain);
});

test('a CURRENT_TIMESTAMP column is in UTC, and a scope names a stored column', async () => {
  const { db } = await shop();
  const daily = rows.derive((c) => ({ day: c.createdAt.bucket('day') })).apply(Count.perKey('day'));
  expect(await db.run(daily.inTimeZone('Europe/Berlin'))).toEqual([{ day: '2024-01-02', count: 60 }]);
  const own = db.scoped({ where: { customer_id: 2 }, timeZone: 'Europe/Berlin' });
  for (const query of [daily, parseQuery(stringifyQuery(daily))])
    expect(await own.run(query)).toEqual([{ day: '2024-01-02', count: 30 }]);
});

test('an alias stands for its table, and a view for itself', async () => {
  const { db, handle } = await shop();
  expect(fromDrizzle(alias(orders, 'other'), { casing }).toSQL()).toEqual(rows.toSQL());
  handle.exec(`create view buyers as select full_name, o.placed_at, count(o.id) as n
    from customers c left join orders o on o.customer_id = c.id and o.id < 3 group by c.id`);
  const built = sqliteView('buyers').as((query) =>
    query
      .select({ name: customers.fullName, at: orders.placedAt, orders: count(orders.id).as('n') })
      .from(customers)
      .leftJoin(orders, eq(orders.customerId, customers.id)),
  );
  const all = await db.run(fromDrizzle(built, { casing, types: { orders: 'integer' } }).orderBy('name'));
  expect(all.slice(1)).toEqual([
    { name: 'Bo', at: '2024-01-02T23:30:00.000Z', orders: 1 },
    { name: 'Cy', at: null, orders: 0 },
  ]);
  const existing = sqliteView('buyers', { orders: integer('n').notNull() }).existing();
  expect(await db.run(fromDrizzle(alias(existing, 'b')).apply(Sum.globally('orders')))).toEqual([{ sum: 2 }]);
});

test('names may be swapped, or differ only in case', async () => {
  const handle = new Sqlite(':memory:');
  handle.exec('create table t (a, b, "Name", "É"); insert into t values (1, 2, 3, 4)');
  const odd = sqliteTable('t', { b: integer('a'), a: integer('b'), name: integer('Name'), é: integer('É') });
  const db = await database(handle);
  for (const query of [fromDrizzle(odd), parseQuery(stringifyQuery(fromDrizzle(odd)))])
    expect(await db.run(query)).toEqual([{ b: 1, a: 2, name: 3, é: 4 }]);
  expect(await db.run(fromDrizzle(odd).apply(Sum.perKey('a', 'b')))).toEqual([{ a: 2, sum: 1 }]);
});

test('only a default can make text a time', () => {
  const times = sqliteTable('t', {
    stamp: text().default(sql`(datetime('now'))`),
    seenAt: text().$defaultFn(() => new Date().toISOString()),
    opensAt: text().default('09:00'),
    closesAt: text(),
  });
  expect(fromDrizzle(times).columns.map(({ type }) => type)).toEqual(['timestamp', 'timestamp', 'text', 'text']);
});

test.each([
  [() => fromDrizzle(table('t', { a: 'text' })), /needs a Drizzle table or view/],
  [() => fromDrizzle(undefined), /needs a Drizzle table or view/],
  [() => fromDrizzle(orders, { casing: 'snake' }), /snake_case/],
  [() => fromDrizzle(orders, { types: { totl: 'real' } }), /Did you mean "total"/],
  [() => fromDrizzle(mysqlTable('t', { a: int() })), /can read no column of "t"/],
  [() => rows.filter((c) => c.photo.isNull()), /There is no column "photo"/],
])('%s is refused', (call, message) => expect(call).toThrow(message));

test('the entry bundles for a browser, and only it imports Drizzle', async () => {
  const entryPoints = [join(ROOT, 'src/drizzle/index.ts')];
  const { errors } = await build({ entryPoints, bundle: true, write: false, platform: 'browser', format: 'esm' });
  expect(errors).toEqual([]);
  const importers = readdirSync(join(ROOT, 'src'), { recursive: true }).filter(
    (file) => file.endsWith('.ts') && readFileSync(join(ROOT, 'src', file), 'utf8').includes("from 'drizzle-orm"),
  );
  expect(importers).toEqual([join('drizzle', 'index.ts')]);
});
