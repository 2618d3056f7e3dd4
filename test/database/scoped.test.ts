import Sqlite from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { describe, expect, test } from 'vitest';
import { Count, fromFile, fromKysely, Sum, table } from '../../src/index.js';
import { database, fails, SALES_CSV, scratch } from '../support/fixtures.js';
import { ANY_TABLE_IS_LARGE, TINY, tuningWith } from '../support/tuning.js';

const orders = table('orders', { status: 'text', total: 'integer', at: 'utcTimestamp' });
const sum = orders.apply(Sum.globally('total'));

async function shop(options?) {
  const handle = new Sqlite();
  handle.exec(`
    create table orders (id integer primary key, tenant_id integer, status text not null, total integer not null, at text not null, note text);
    insert into orders values (1, 7, 'paid', 1, '2024-03-01 03:00:00', '{"n":1}'), (2, 8, 'PAID', 20, '2024-03-01 03:00:00', 'secret'),
      (3, 7, 'open', 2, '2024-03-01 12:00:00', '{"n":2}');
    create view paid as select tenant_id, total from orders where status like 'paid';
    create view totals as select total from orders;
  `);
  const db = await database(handle, options);
  return { handle, db, tenant: db.scoped({ where: { tenant_id: 7 } }) };
}

describe("a scope on an app's SQLite database", () => {
  test('holds under other spellings, and in views', async () => {
    const { handle, db, tenant } = await shop();
    const total = (name, more = {}) => table(name, { total: 'integer', ...more }).apply(Sum.globally('total'));
    expect(await tenant.run(total('ORDERS', { TENANT_ID: 'integer' }))).toEqual([{ sum: 3 }]);
    expect(await db.scoped({ where: { Tenant_Id: 7n } }).run(total('Orders'))).toEqual([{ sum: 3 }]);
    expect(await tenant.run(total('paid'))).toEqual([{ sum: 1 }]);
    await fails(() => tenant.run(total('totals')), 'OUT_OF_SCOPE', 'no column "tenant_id"');
    await fails(() => tenant.table('totals'), 'OUT_OF_SCOPE', 'no column "tenant_id"');
    await expect(tenant.run(total('main.orders'))).rejects.toThrow(/^There is no table "main.orders".$/);
    expect((await tenant.tables()).map(({ name, rows }) => [name, rows])).toEqual([
      ['orders', 2],
      ['paid', undefined],
    ]);
    // A shared table that gains the column is restricted from then on.
    const sharing = db.scoped({ where: { tenant_id: 7 }, shared: ['totals'] });
    const all = total('totals');
    expect(await sharing.run(all)).toEqual([{ sum: 23 }]);
    handle.exec('drop view totals; create view totals as select tenant_id, total from orders');
    expect(await sharing.run(all)).toEqual([{ sum: 3 }]);
  });

  test('refuses a missing or unfit value', async () => {
    const { db } = await shop();
    for (const value of [undefined, null, Number.NaN, 2 ** 53, [7], {}])
      await fails(() => db.scoped({ where: { tenant_id: value } }), 'INVALID_ARGUMENT', 'must be text');
    for (const options of [undefined, {}, { where: {} }])
      await fails(() => db.scoped(options), 'INVALID_ARGUMENT', 'needs a condition');
    for (const value of ['07', '7 or 1', '', true])
      await fails(() => db.scoped({ where: { tenant_id: value } }).run(sum), 'TYPE_MISMATCH', "The scope's");
  });

  test('refuses writes, files and Kysely', async () => {
    const { handle, db, tenant } = await shop();
    const kysely = new Kysely({ dialect: new SqliteDialect({ database: handle }) });
    const select = fromKysely(kysely.selectFrom('orders').select('total'), { total: 'integer' });
    const other = await database();
    await other.attach(SALES_CSV, { table: 'sales' });
    await db.rollups.add('orders', { by: ['tenant_id'] });
    for (const work of [
      () => tenant.save(orders, 'copy'),
      () => tenant.drop('orders'),
      () => tenant.ingest(SALES_CSV),
      () => tenant.rollups.list(),
      () => orders.toKysely(tenant),
      () => tenant.run(orders.join(select, 'total')),
      () => tenant.run(fromFile(SALES_CSV, { region: 'text' })),
      () => tenant.run(table('_LITESTREAM_keyfold_1_groups', { tenant_id: 'integer' })),
      () => other.scoped({ where: { region: 'north' } }).run(table('sales', { region: 'text' })),
    ])
      await fails(work, 'OUT_OF_SCOPE', 'A scoped database');
    await tenant.close();
    expect(await db.run(sum)).toEqual([{ sum: 23 }]);
  });

  test("neither fails on another tenant's values nor quotes them, whichever index is used", async () => {
    const heard = [];
    const listen = (text) => heard.push(text);
    const { handle, db, tenant } = await shop({ onHint: listen, onWarning: listen });
    handle.exec(`insert into orders values (4, 'secret', 'paid', 'secret', 'secret', 'secret');
      create index by_at on orders (at); create index by_status on orders (status, total, note)`);
    const notes = table('orders', { status: 'text', note: 'text' }).filter("status in ('paid', 'PAID')");
    for (const [rows, count] of [
      [orders.filter("at >= '2024-01-01'"), 2],
      [orders.orderBy('at', 'desc').limit(1), 1],
      [orders.filter("status = 'paid' and total <> 0"), 1],
      [notes.filter((c) => c.note.field('n').eq('1')), 1],
    ]) {
      await expect(db.run(rows)).rejects.toThrow(/secret|not JSON/);
      expect(await tenant.run(rows)).toHaveLength(count);
    }
    heard.length = 0;
    await tenant.run(orders.apply(Count.perKey('status')).limit(1));
    await tenant.run(notes.derive('n = cast(note as integer)'));
    expect(heard).toEqual([expect.stringMatching(/made 1 value missing/)]);
    // Its own rows are still checked.
    handle.exec("update orders set total = 'mine' where id = 1");
    await fails(() => tenant.run(sum), 'SCHEMA_MISMATCH', 'mine');
  });

  test('hints at milliseconds that are declared as seconds, where an index has skipped them all', async () => {
    const heard = [];
    const { handle, tenant } = await shop({ onHint: (hint) => heard.push(hint) });
    handle.exec(`create table events (tenant_id integer, at integer); create index by_time on events (tenant_id, at);
      insert into events values (8, 1609459200000), (7, 1709263800000)`);
    expect(await tenant.run(table('events', { at: 'epochSeconds' }).filter("at < '2025-01-01'"))).toEqual([]);
    expect(heard).toEqual([expect.stringMatching(/1709263800000 is 2024-03-01. Declare it as epochMillis/)]);
  });

  test('uses indexes and rollups that start with its column', async () => {
    const { handle, db } = await shop();
    handle.exec('create index by_tenant on orders (tenant_id, at)');
    const tenant = db.scoped({ where: { tenant_id: 7 }, timeZone: 'America/New_York' });
    const recent = orders.filter("at >= '2024-03-01'");
    for (const rows of [recent, recent.filter('total * 2 > 0'), recent.join(orders.select('status'), 'status')])
      expect((await tenant.explain(rows)).plan).toMatch(/INDEX by_tenant \(tenant_id=\? AND at>\?\)/);

    const daily = orders.derive('day = day(at)').apply(Sum.perKey('day', 'total')).orderBy('day');
    await db.rollups.add(daily.inTimeZone('America/New_York'));
    const { used, wanted } = (await tenant.explain(daily)).rollups;
    expect([used, wanted[0].by.toSorted()]).toEqual([[], ['day(at)', 'tenant_id']]);
    const { table: name, ...options } = wanted[0];
    await db.rollups.add(name, options);
    handle.exec("insert into orders values (4, 8, 'paid', 40, '2024-03-01 12:00:00', null)");
    expect((await tenant.explain(daily)).rollups.used).toHaveLength(1);
    expect(await tenant.run(daily)).toEqual([
      { day: '2024-02-29', sum: 1 },
      { day: '2024-03-01', sum: 2 },
    ]);
  });

  test('holds where rows are aggregated outside SQLite', async () => {
    for (const [off, source] of [
      ['scan', /pages are read/],
      ['pages', /are scanned/],
    ]) {
      const tuning = tuningWith({ ...TINY, ...ANY_TABLE_IS_LARGE, minRowsPerKey: 0.1 }, [off]);
      const db = await database(scratch()('a.db'), { tuning });
      await db.ingest(
        [...Array(40).keys()].map((n) => ({ tenant_id: n % 2, kind: 'a', total: n })),
        { table: 't' },
      );
      await db['~kysely'].executeQuery({
        sql: 'pragma wal_checkpoint(truncate)',
        parameters: [],
        query: { kind: 'RawNode' },
      });
      const sums = table('t', { kind: 'text', total: 'integer' }).apply(Sum.perKey('kind', 'total'));
      const tenant = db.scoped({ where: { tenant_id: 1 } });
      expect(String((await tenant.explain(sums)).combined)).toMatch(source);
      expect(await tenant.run(sums)).toEqual([{ kind: 'a', sum: 400 }]);
    }
  });

  test('plans a pipeline once for each tenant, although each request makes its own scope', async () => {
    const { db } = await shop();
    const explain = (id) => db.scoped({ where: { tenant_id: id }, timeZone: 'Asia/Tokyo' }).explain(sum);
    const [first, other, again] = [await explain(7), await explain(8), await explain(7)];
    expect(again.parameters).toBe(first.parameters);
    expect(other.parameters).not.toEqual(first.parameters);
  });
});

test("a scope's column in another spelling is refused, even where its table is shared", async () => {
  const db = await database();
  await db.ingest([{ org_id: 1 }, { org_id: 2 }], { table: 'invoices' });
  const tenant = db.scoped({ where: { orgId: 1 }, shared: ['invoices'] });
  await fails(tenant.run(table('invoices', { org_id: 'integer' })), 'OUT_OF_SCOPE', /Did you mean "org_id"/);
});
