import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Count, Max, Mean, Median, open, Sum, table } from '../../../../src/index.js';
import { DRIVERS } from '../../../support/drivers.js';
import { database, fails, scratch } from '../../../support/fixtures.js';
import { expectSameRows } from '../../../support/model.js';

const SCHEMA = `
  create table products (sku text primary key, category text not null);
  insert into products values ('a', 'fruit'), ('b', 'fruit'), ('c', 'tools');
  create table lines (id integer primary key, tenant_id int not null, code int, customer int not null, sku text not null,
    status text not null, units int not null, price real not null, at int not null, deleted_at int);
  create unique index live_codes on lines (tenant_id, code) where deleted_at is null;`;
const START = Date.UTC(2024, 2, 29) / 1000;
const FILL = `insert into lines with recursive n(i) as (select 1 union all select i + 1 from n limit 200)
  select i, i % 3, i, i % 7, char(97 + i % 5 % 3), iif(i % 4, 'paid', 'refunded'), 1 + i % 5, (99 + i * 37 % 900) / 100.0,
    ${START} + i * 2311, iif(i % 17, null, ${START} + i) from n`;

const all = table('lines', {
  customer: 'integer',
  sku: 'text',
  status: 'text',
  units: 'integer',
  price: 'decimal(2)',
  at: 'epochSeconds',
  deleted_at: 'epochSeconds?',
});
const lines = all.filter('deleted_at is null');
const products = table('products', { sku: 'text', category: 'text' });
const amount = (c) => c.units.times(c.price);
const revenue = (c) => ({ revenue: Sum.of(amount(c), { where: c.status.eq('paid') }) });
const by = (key, rows = lines) => rows.derive(`key = ${key}`);

const TILES = {
  'revenue by day': by('day(at)').combine('key', revenue),
  'revenue by week': by('week(at)').combine('key', revenue),
  'revenue by month, with a total': by('month(at)').combine('key', revenue, { totals: true }),
  'running revenue': by('day(at)').combine('key', revenue).derive('so_far = running(sum(revenue))'),
  'revenue since a date': lines.filter("at >= date '2024-03-31'").combine([], revenue),
  'revenue of the last 30 days': lines.filter("at >= date_add('day', -30, today())").combine([], revenue),
  'lines by hour of the day': by('extract(hour from at)').apply(Count.perKey('key')),
  'lines by status': lines.apply(Count.perKey('status')),
  'refund rate by day': by('day(at)').combine('key', (c) => ({
    rate: Count.of({ where: c.status.eq('refunded') }).dividedBy(Count.of()),
  })),
  'mean and largest line': lines.combine([], (c) => ({ mean: Mean.of(amount(c)), largest: Max.of(amount(c)) })),
  'bulk lines': lines.filter('units > 3').apply(Count.globally()),
  'top products': lines.combine('sku', revenue).orderBy('revenue', 'desc').limit(2),
  'revenue by category': lines.join(products, 'sku').combine('category', revenue),
  'top customers': lines.combine('customer', revenue).orderBy('revenue', 'desc').limit(3),
  customers: lines.combine([], (c) => ({ count: Count.distinct(c.customer) })),
};
const ZONES = ['Europe/Berlin', 'Asia/Kolkata', 'Asia/Kathmandu', 'America/St_Johns', 'Australia/Lord_Howe', 'UTC'];
const scope = (db, tenant_id, timeZone) => db.scoped({ where: { tenant_id }, shared: ['products'], timeZone });

async function expectServed(db, tile, name = '') {
  const { used, passedOver } = (await db.explain(tile)).rollups;
  expect([name, used.length, passedOver]).toEqual([name, 1, []]);
  expectSameRows(await db.run(tile), await db.run(tile, { rollups: false }));
}

async function shop(tiles = [TILES['revenue by day']]) {
  const path = scratch()('shop.db');
  const app = new Sqlite(path).exec(`pragma synchronous = off; ${SCHEMA} ${FILL}`);
  onTestFinished(() => void app.close());
  const db = await database(app, { onWarning() {} });
  for (const tile of tiles) await db.rollups.add(tile.inTimeZone('Europe/Berlin'), { by: 'tenant_id' });
  const logLength = () => app.prepare('select count(*) - 1 from _litestream_keyfold_1_log').pluck().get();
  return { app, db, path, logLength };
}

test("three rollups serve a shop's dashboard, for any tenant and zone", async () => {
  const { app, db } = await shop(Object.values(TILES));
  expect((await db.rollups.list()).length).toBeLessThanOrEqual(3);
  app.exec('update lines set deleted_at = 1 where id % 11 = 0; update lines set units = 9 where id % 13 = 0');
  for (const [place, [name, tile]] of Object.entries(TILES).entries())
    for (const zone of ['Europe/Berlin', ZONES[1 + (place % 5)]])
      await expectServed(scope(db, place % 3, zone), tile, name);
}, 120_000);

test('a query that no rollup can serve gets the true reason', async () => {
  const { db } = await shop([]);
  for (const [pipeline, reason] of [
    [lines.apply(Median.globally('price')), /No rollup keeps what Median needs/],
    [lines.apply(Count.perKey('at')), /each distinct value of "at". Group by a bucket/],
    [lines.derive('x = units * :rate').apply(Sum.globally('x')), /depends on a parameter/],
  ])
    await fails(db.rollups.add(pipeline), 'UNSUPPORTED', reason);
});

test('expressions, filters, zones and scopes stay right under random writes', async () => {
  const [id, small] = [fc.integer({ min: 1, max: 12 }), fc.nat(2)];
  // The clocks of Berlin change on this night, and those of Lord Howe a week later.
  const at = fc
    .integer({ min: 170, max: 200 })
    .chain((quarter) => fc.constantFrom(-1, 0, 604_800).map((off) => START + quarter * 900 + off));
  const price = fc.constantFrom(0.1, 19.99, -5.01, 1e9);
  const way = fc.constantFrom('replace', 'replace', 'ignore');
  const change = fc.oneof(
    ...Object.entries({
      at,
      price,
      id,
      code: id,
      tenant_id: small,
      units: small,
      deleted_at: fc.constantFrom('null', 1),
    }).map(([name, value]) => value.map((each) => `${name} = ${each}`)),
  );
  const write = fc.oneof(
    fc
      .tuple(way, id, small, id, price, at)
      .map(
        ([or, a, tenant, code, cost, time]) =>
          `insert or ${or} into lines values (${a}, ${tenant}, ${code}, 1, 'a', 'paid', 3, ${cost}, ${time}, null)`,
      ),
    fc.tuple(way, change, id).map(([or, set, a]) => `update or ${or} lines set ${set} where id in (${a}, ${a + 3})`),
    id.map((a) => `delete from lines where id = ${a}`),
  );
  const tiles = ['revenue by day', 'mean and largest line', 'revenue since a date', 'bulk lines'].map(
    (name) => TILES[name],
  );
  const { app, db } = await shop(tiles);
  const round = fc.tuple(
    fc.array(write, { minLength: 1, maxLength: 6 }),
    fc.boolean(),
    small,
    fc.constantFrom(...ZONES),
  );
  for (const [writes, merges, tenant, zone] of fc.sample(round, {
    seed: 30,
    numRuns: Number(process.env.FUZZ_RUNS ?? 25),
  })) {
    app.exec(writes.join(';'));
    // Any write of keyfold's merges the log.
    if (merges) await db.rollups.add(tiles[0].inTimeZone('Europe/Berlin'), { by: 'tenant_id' });
    for (const tile of tiles) await expectServed(scope(db, tenant, zone), tile);
  }
}, 600_000);

describe('the log', () => {
  const daily = TILES['revenue by day'];
  const rewrite = (times) => 'update lines set units = units + 1;'.repeat(times);

  test('is merged by a query once it is long, unless the connection is read-only or another is writing', async () => {
    const { app, path, logLength } = await shop();
    app.exec(rewrite(6));
    await expectServed(await database(path, { readonly: true }), daily);
    const db = await database(path, { timeout: 600_000 });
    app.exec('begin immediate');
    await expectServed(db, daily);
    app.exec('rollback');
    expect(logLength()).toBe(2400);
    await expectServed(db, daily);
    expect(logLength()).toBe(0);
  });

  test('stops at its limit, and the rollup stands aside until it is filled again', async () => {
    const { app, db, path, logLength } = await shop();
    app.exec(`insert into _litestream_keyfold_1_log (entry, i0) values (999990, 1); ${rewrite(2)}`);
    expect(logLength()).toBe(11);
    const reader = await database(path, { readonly: true });
    expect((await reader.explain(daily)).rollups.passedOver.join()).toMatch(/passed 1,000,000 entries/);
    await expectServed(db, daily);
    await expectServed(reader, daily);
  });

  test('loses nothing when a merge is cut short', async () => {
    const { app, db, logLength } = await shop();
    app.exec(
      `${rewrite(6)} create temp trigger cut before delete on _litestream_keyfold_1_log begin select raise(abort, 'cut'); end`,
    );
    await expect(db.run(daily)).rejects.toThrow(/cut/);
    expect(logLength()).toBe(2400);
    app.exec('drop trigger cut');
    await expectServed(db, daily);
  });

  test("is kept through libSQL's writes and merges", async () => {
    const { db, path, logLength } = await shop();
    const { handle, query } = await DRIVERS.libsql(`file:${path}`);
    await query("insert or replace into lines values (900, 1, 1, 1, 'a', 'paid', 3, 0.1, 1711670400, null)");
    await expectServed(db, daily);
    for (let time = 0; time < 6; time++) await query(rewrite(1));
    await expectServed(await open(handle), daily.inTimeZone('Asia/Kathmandu'));
    expect(logLength()).toBe(0);
    await expectServed(db, daily.inTimeZone('Europe/Berlin'));
  });
});

describe('a schema tool', () => {
  test('that drops every table which it does not know is undone by one refresh', async () => {
    const { app, db } = await shop();
    for (const name of ['log', 'ledger', 'groups']) app.exec(`drop table _litestream_keyfold_1_${name}`);
    expect(await db.rollups.refresh()).toMatchObject([{ status: 'live' }]);
    app.exec('update lines set units = 2');
    await expectServed(db, TILES['revenue by day']);
  });

  test('gets its exact setting in a warning, if it is Prisma', async () => {
    const warnings = [];
    const app = new Sqlite().exec(
      'CREATE TABLE "Order" (\n    "id" INTEGER NOT NULL PRIMARY KEY,\n    "n" INTEGER NOT NULL\n)',
    );
    await (await database(app, { onWarning: (message) => warnings.push(message) })).rollups.add('Order');
    expect(warnings.at(-1)).toMatch(
      /tables: \{ external: \['_litestream_keyfold_1_groups', '.*_log', '.*_ledger'\] \}/,
    );
  });
});
