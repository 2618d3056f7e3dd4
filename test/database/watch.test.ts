import { execFileSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Count, fromFile, Max, Sum, table, today } from '../../src/index.js';
import { DRIVERS } from '../support/drivers.js';
import { database, fails, ROOT, scratch } from '../support/fixtures.js';

const orders = table('orders', { tenant: 'integer', total: 'integer', note: 'text?' });
const total = orders.apply(Sum.globally('total'));
const SETUP = [
  'create table orders (tenant integer not null, total integer not null, note text)',
  'insert into orders values (1, 5, null)',
];
const QUICK = { interval: 1 };

function shop(options?) {
  const path = scratch()('shop.db');
  const app = new Sqlite(path, options).exec(`pragma journal_mode = wal; ${SETUP.join(';')}`);
  onTestFinished(() => app.close());
  const add = (amount, tenant = 1) => app.exec(`insert into orders values (${tenant}, ${amount}, null)`);
  return { path, app, add };
}

const next = async (results) => (await results.next()).value?.[0].sum;

describe.each([
  ["the app's handle", ({ app }) => database(app)],
  ['a path', ({ path }) => database(path)],
  ['a read-only path', ({ path }) => database(path, { readonly: true })],
  ['a worker', ({ path }) => database(path, { worker: true })],
])('on %s', (_name, open) => {
  test('sees commits by this process and by another, and skips those that change nothing', async () => {
    const { add, ...own } = shop();
    const results = (await open(own)).watch(total, QUICK);
    expect(await next(results)).toBe(5);
    const second = next(results);
    add(0);
    await setTimeout(20);
    add(2);
    expect(await second).toBe(7);
    const script = "new (require('better-sqlite3'))(process.argv[1]).exec('delete from orders where total = 5')";
    execFileSync(process.execPath, ['-e', script, own.path], { cwd: ROOT });
    expect(await next(results)).toBe(2);
  });

  test('ends without an error on abort, and on close', async () => {
    const [db, controller] = [await open(shop()), new AbortController()];
    const [aborted, closed] = [{ signal: controller.signal }, {}].map((options) =>
      db.watch(total, { interval: 1e6, ...options }),
    );
    await Promise.all([aborted.next(), closed.next()]);
    const ends = [aborted.next(), closed.next()];
    controller.abort();
    expect(await ends[0]).toEqual({ done: true, value: undefined });
    await db.close();
    expect(await ends[1]).toEqual({ done: true, value: undefined });
    await fails(db.watch(total).next(), 'CLOSED', /closed/);
  });
});

test('a slow consumer gets the newest result, and no backlog', async () => {
  const { app, add } = shop();
  const results = (await database(app)).watch(total, QUICK);
  await results.next();
  for (const amount of [1, 2, 3]) await setTimeout(5, add(amount));
  expect(await next(results)).toBe(11);
});

test("the app's open transaction is not shown", async () => {
  const { app, add } = shop();
  const results = (await database(app)).watch(total, QUICK);
  await results.next();
  const second = next(results);
  for (const [amount, end] of [
    [100, 'rollback'],
    [1, 'commit'],
  ]) {
    app.exec('begin');
    await setTimeout(20, add(amount));
    app.exec(end);
  }
  expect(await second).toBe(6);
});

test('while idle it reads no table, and a change is answered from a rollup', async () => {
  const sent = [];
  const { app, add } = shop({ verbose: (sql) => sent.push(sql) });
  const db = await database(app);
  await db.rollups.add(total);
  const results = db.watch(total, QUICK);
  await results.next();
  sent.length = 0;
  const second = next(results);
  await vi.waitFor(() => expect(sent.length).toBeGreaterThan(5));
  expect(sent.filter((sql) => !sql.includes('pragma'))).toEqual([]);
  add(1);
  expect(await second).toBe(6);
  expect(sent.some((sql) => /^(with|select)[\s\S]*_keyfold_1_groups/.test(sql))).toBe(true);
});

test("a scope is not woken by another tenant, and ends with the database's close", async () => {
  const { app, add } = shop();
  const db = await database(app);
  const results = db.scoped({ where: { tenant: 1 } }).watch(total, QUICK);
  await results.next();
  const second = next(results);
  await setTimeout(20, add(50, 2));
  add(1);
  expect(await second).toBe(6);
  await db.close();
  expect((await results.next()).done).toBe(true);
});

test('a result that depends on today changes at midnight', async () => {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2024-03-01T23:59:59Z'));
  onTestFinished(() => clock.mockRestore());
  const dated = orders.derive(() => ({ day: today() })).apply(Count.perKey('day'));
  const results = (await database(shop().app)).watch(dated, QUICK);
  expect((await results.next()).value[0].day).toBe('2024-03-01');
  clock.mockReturnValue(Date.parse('2024-03-02T00:00:00Z'));
  expect((await results.next()).value[0].day).toBe('2024-03-02');
});

test('a warning is given once, and a later error ends the loop', async () => {
  const { app, add } = shop();
  const onWarning = vi.fn();
  app.exec("update orders set note = 'n/a'");
  const cast = orders
    .derive('number = coalesce(cast(note as integer), total)')
    .apply(Max.globally('number', { as: 'sum' }));
  const results = (await database(app, { onWarning })).watch(cast, QUICK);
  await results.next();
  add(9);
  expect([await next(results), onWarning.mock.calls.length]).toEqual([9, 1]);
  app.exec('drop table orders');
  await fails(results.next(), 'UNKNOWN_TABLE', /orders/);
});

test.each(Object.entries(DRIVERS))('%s', async (_name, connect) => {
  const { handle, query } = await connect();
  for (const sql of SETUP) await query(sql);
  const results = (await database(handle)).watch(total, QUICK);
  await results.next();
  await query('update orders set total = 8');
  expect(await next(results)).toBe(8);
});

test('a file and a wrong option are refused', async () => {
  const db = await database();
  await fails(db.watch(fromFile('a.csv', { a: 'text' })).next(), 'UNSUPPORTED', /not a file/);
  await fails(db.watch(total, { interval: -1 }).next(), 'INVALID_ARGUMENT', /interval/);
});
