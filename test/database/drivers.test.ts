/** How each driver's own handle behaves in an app. test/conformance/drivers.test.ts compares their answers. */
import Sqlite from 'better-sqlite3';
import { drizzle as onBetterSqlite3 } from 'drizzle-orm/better-sqlite3';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import { drizzle as onSqlJs } from 'drizzle-orm/sql-js';
import { Kysely, SqliteDialect } from 'kysely';
import Libsql from 'libsql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MIGRATIONS } from '../../migrations/index.js';
import * as core from '../../src/core.js';
import { CATALOG_VERSION } from '../../src/engines/sqlite/catalog/entries.js';
import { Combine, Count, Create, fromFile, Median, open, Sum, snapshot, table } from '../../src/index.js';
import { DRIVERS } from '../support/drivers.js';
import { collect, database, fails, scratch } from '../support/fixtures.js';

const orders = table('orders', { id: 'integer', region: 'text', total: 'real' });
const totals = orders.apply(Sum.perKey('region', 'total'));
const TOTALS = [
  { region: 'north', sum: 4 },
  { region: 'south', sum: 2.5 },
];
const SETUP = [
  'create table orders (id integer primary key, region text not null, total real not null)',
  "insert into orders values (1, 'north', 1.5), (2, 'south', 2.5), (3, 'north', 2.5)",
];
function product(addInput = (all, value) => all * value) {
  const fn = {
    createAccumulator: () => 1,
    addInput,
    mergeAccumulators: () => 1,
    extractOutput: (all) => all,
    outputType: 'integer',
  };
  return orders.combine([], (c) => ({ product: Combine.of(fn, c.id) }));
}

async function shop(connect) {
  const app = await connect();
  for (const sql of SETUP) await app.query(sql);
  const names = async () => (await app.query('select name from sqlite_schema order by name')).flat();
  return { ...app, names, db: await database(app.handle) };
}

const CONNECTIONS = { ...DRIVERS, 'libsql in memory': () => DRIVERS.libsql(':memory:') };

describe.each(Object.entries(CONNECTIONS))('%s', (name, connect) => {
  const target = name.split(' ')[0];

  test("leaves no statement running after an explain, which would block the app's changes to the schema", async () => {
    const { db, query, names } = await shop(connect);
    await db.explain(totals);
    await query('drop table orders');
    expect(await names()).toEqual([]);
  });

  test('runs and streams, through either entry, and leaves the handle open', async () => {
    const { db, handle, query } = await shop(connect);
    expect(await db.run(totals)).toEqual(TOTALS);
    expect(await collect((await core.open(handle)).stream(totals))).toEqual(TOTALS);
    await db.close();
    expect(await query('select count(*) from orders')).toEqual([[3]]);
  });

  test('runs what toSQL writes for its target', async () => {
    const { db, query } = await shop(connect);
    const middle = orders.derive('root = sqrt(total - 2)').apply(Median.globally('root'));
    const { sql, parameters } = middle.toSQL({ target });
    expect(await query(sql, parameters)).toEqual([[Math.sqrt(0.5)]]);
    expect(await db.run(middle)).toEqual([{ median: Math.sqrt(0.5) }]);
  });

  test('saves, loads and drops tables', async () => {
    const { db, query, names } = await shop(connect);
    expect(await db.save(totals, 'totals')).toEqual({ table: 'totals', rows: 2 });
    await db.ingest([{ region: 'east', sum: Infinity }], { table: 'totals', mode: 'append' });
    expect(await db.run(await db.table('totals'))).toEqual([...TOTALS, { region: 'east', sum: Infinity }]);
    expect(await query('select count(*) from totals')).toEqual([[3]]);
    await db.drop('totals');
    expect(await names()).toEqual(['orders']);
  });

  test("keeps a rollup right under the app's writes", async () => {
    const { db, query } = await shop(connect);
    await db.rollups.add(totals);
    await query("insert into orders values (4, 'south', 1)");
    expect((await db.explain(totals)).rollups.used).toHaveLength(1);
    expect(await db.run(totals)).toEqual([TOTALS[0], { region: 'south', sum: 3.5 }]);
  });

  test('leaves nothing of a write that fails', async () => {
    const { db, query, names } = await shop(connect);
    const again = [
      { id: 9, region: 'west', total: 1 },
      { id: 1, region: 'west', total: 1 },
    ];
    await fails(db.ingest(again, { table: 'orders', mode: 'append' }), 'ENGINE_ERROR', /UNIQUE/);
    await fails(db.save(orders.derive('big = id * 9223372036854775807'), 'big'), 'INTEGER_OVERFLOW', /64 bits/);
    expect([await names(), await query('select count(*) from orders')]).toEqual([['orders'], [[3]]]);
  });

  test("reports a value against its declaration, and the app's later changes to the schema", async () => {
    const { db, query } = await shop(connect);
    await query("insert into orders values (4, 'south', 'it''s free')");
    await fails(db.run(totals), 'SCHEMA_MISMATCH', /"total".*"it's free"/);
    await query('alter table orders rename to old_orders');
    await fails(db.run(totals), 'UNKNOWN_TABLE', /old_orders/);
  });

  test('runs a CombineFn, or refuses it by name', async () => {
    const { db } = await shop(connect);
    if (/libsql|bun/.test(name))
      return fails(db.run(product()), 'UNSUPPORTED', /CombineFn .* (libSQL|bun:sqlite) cannot/);
    expect(await db.run(product())).toEqual([{ product: 6 }]);
    const own = new RangeError('mine');
    await expect(
      db.run(
        product(() => {
          throw own;
        }),
      ),
    ).rejects.toBe(own);
  });
});

test.each(['sql.js', 'libsql'])('the target %s is what that driver is found to do', async (target) => {
  const { db } = await shop(DRIVERS[target]);
  const rows = Create.of([{ x: 1.5, day: '2024-01-01' }], { x: 'real', day: 'date' });
  const pipeline = rows
    .derive('y = log10(x) % 2.5 || extract(week from day)')
    .combine('y', (c) => ({ m: Median.of(c.x) }));
  expect((await db.explain(pipeline)).sql).toBe(pipeline.toSQL({ target }).sql);
  expect(snapshot(pipeline, { target })).not.toBe(snapshot(pipeline));
});

test("libSQL: after explain, the app's connection still sees another's writes", async () => {
  const url = `file:${scratch()('app.db')}`;
  const [{ db, query }, other] = [await shop(() => DRIVERS.libsql(url)), await DRIVERS.libsql(url)];
  await query('pragma journal_mode = wal');
  await db.explain(totals);
  await db.run(totals);
  await other.query('delete from orders');
  expect(await query('select count(*) from orders')).toEqual([[0]]);
});

test('a target is one of the drivers, and only for SQLite', async () => {
  await fails(() => totals.toSQL({ target: 'turso' }), 'INVALID_ARGUMENT', /libsql/);
  await fails(() => totals.toSQL({ target: 'd1', dialect: 'postgres' }), 'INVALID_ARGUMENT', /driver of SQLite/);
});

test("sql.js: a write joins the app's transaction, and functions survive export()", async () => {
  const { db, handle, names } = await shop(DRIVERS['sql.js']);
  handle.exec('begin');
  await db.save(totals, 'totals');
  handle.exec('rollback');
  expect(await names()).toEqual(['orders']);
  await db.run(product());
  handle.export();
  expect(await db.run(product())).toEqual([{ product: 6 }]);
});

test('the synchronous package libsql, which looks like better-sqlite3', async () => {
  const handle = new Libsql(':memory:');
  handle.exec(SETUP.join(';'));
  const db = await database(handle);
  expect(await db.run(orders.derive('root = sqrt(-total)').apply(Median.globally('root')))).toEqual([{ median: null }]);
  await db.save(totals, 'totals');
  expect(await db.run(await db.table('totals'))).toEqual(TOTALS);
  await fails(db.run(product()), 'UNSUPPORTED', /libSQL/);
});

describe('Drizzle', () => {
  test('on each driver', async () => {
    const own = new Sqlite().exec(SETUP.join(';'));
    const [libsql, sqlJs] = [await shop(DRIVERS.libsql), await shop(DRIVERS['sql.js'])];
    for (const drizzle of [onBetterSqlite3(own), onLibsql(libsql.handle), onSqlJs(sqlJs.handle)])
      expect(await (await database(drizzle)).run(totals)).toEqual(TOTALS);
  });

  test('a transaction sees its own writes, and takes back those of keyfold', async () => {
    const { handle, names } = await shop(DRIVERS.libsql);
    const work = onLibsql(handle).transaction(async (transaction) => {
      await transaction.run('delete from orders where id > 1');
      const db = await database(transaction);
      expect(await db.save(orders.apply(Count.globally()), 'counted')).toMatchObject({ rows: 1 });
      expect(await db.run(await db.table('counted'))).toEqual([{ count: 1 }]);
      throw new Error('Take it back.');
    });
    await expect(work).rejects.toThrow('Take it back.');
    expect(await names()).toEqual(['orders']);
  });
});

test("a write through Kysely takes the write lock before it reads, so that it can wait for another's", async () => {
  const path = scratch()('app.db');
  const [own, other] = [new Sqlite(path), new Sqlite(path, { timeout: 0 })];
  onTestFinished(() => [own, other].map((handle) => handle.close()));
  own.exec(`pragma journal_mode = wal; ${SETUP.join(';')}`);
  const [sent, locked] = [[], []];
  const log = ({ query }) => {
    sent.push(query.sql);
    if (sent.at(-3) !== 'begin') return;
    expect(() => other.exec('delete from orders')).toThrow('locked');
    locked.push(query.sql);
  };
  const db = await database(new Kysely({ dialect: new SqliteDialect({ database: own }), log }));
  await db.rollups.add(totals);
  expect(locked).toHaveLength(1);
});

test('what is no driver is refused with the list of those that are', async () => {
  for (const opener of [open, core.open]) await fails(opener({ query() {} }), 'INVALID_ARGUMENT', /node:sqlite.*D1/);
});

test('keyfold/core names what it leaves out', async () => {
  const handle = new Sqlite().exec(SETUP.join(';'));
  const db = await core.open(handle);
  await fails(core.open('app.db'), 'UNSUPPORTED', /leaves out opening a path/);
  await fails(core.open(handle, { onHint() {} }), 'UNSUPPORTED', /leaves out onHint/);
  await fails(db.run(fromFile('orders.csv', { id: 'integer' })), 'UNSUPPORTED', /leaves out files/);
  await fails(db.run(orders.filter("regexp_matches(region, 'n')")), 'UNSUPPORTED', /leaves out regular expressions/);
  await fails(() => db.save(totals, 'totals'), 'UNSUPPORTED', /leaves out save/);
});

test('the catalog version is the number of migrations', () => expect(CATALOG_VERSION).toBe(MIGRATIONS.length));
