import * as orm from 'drizzle-orm/pg-core';
import { CamelCasePlugin, Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { fromDrizzle } from '../../../src/drizzle/index.js';
import { Combine, Count, Create, fromKysely, Max, Min, Normalize, Sum, table } from '../../../src/index.js';
import { expectNativeDecimals } from '../../conformance/decimals.js';
import { conformance } from '../../conformance/suite.js';
import { collect, database, fails, rowsOf } from '../../support/fixtures.js';
import { PASSWORD, startPostgres, startProxy } from '../servers.mjs';
import {
  commandLine,
  DECIMALS,
  expectExactDecimals,
  expectInfiniteTimes,
  expectOddNumbers,
  logins,
  PERIODS,
  storage,
} from '../storage.js';

const app = {};
beforeAll(async () => {
  app.server = await startPostgres();
  app.pool = new pg.Pool({ connectionString: app.server.url }).on('error', () => {});
  app.kysely = new Kysely({ dialect: new PostgresDialect({ pool: app.pool }), plugins: [new CamelCasePlugin()] });
});
afterAll(async () => {
  await app.pool?.end();
  await app.server?.stop();
});
const own = () => database(app.server.url);

describe('PostgreSQL', () => {
  conformance((options) => database(app.server.url, options), { runs: 300 });
  storage(own);
  commandLine(() => app.server.url, 'postgres');
  logins(() => app.server.url, 'PGPASSWORD');

  test("reads a Drizzle table, with PostgreSQL's own enums", async () => {
    await app.pool.query(`
      create schema shop;
      create type shop.state as enum ('paid', 'open');
      create table shop.orders (id serial, userid bigint, status shop.state not null, total numeric(9, 2), placed_at timestamptz,
        day date, key uuid, details jsonb, tags text[]);
      insert into shop.orders values (1, 7, 'paid', 0.1, '2024-01-01 10:00+02', '2024-01-01', '${'0'.repeat(32)}', '{"a": 1}', '{}')`);
    const shop = orm.pgSchema('shop');
    const columns = {
      id: orm.serial(),
      userId: orm.bigint('userid', { mode: 'bigint' }),
      status: shop.enum('state', ['paid', 'open'])().notNull(),
      total: orm.numeric({ precision: 9, scale: 2 }),
      placedAt: orm.timestamp({ withTimezone: true }),
      day: orm.date(),
      key: orm.uuid(),
      details: orm.jsonb(),
      tags: orm.text().array(),
    };
    const orders = fromDrizzle(shop.table('orders', columns), { casing: 'snake_case' });
    const paid = orders.filter((c) => c.status.eq('paid')).derive((c) => ({ total: c.total.plus(0.2) }));
    expect(await (await own()).run(paid)).toEqual([
      {
        id: 1,
        userId: 7n,
        status: 'paid',
        total: 0.3,
        placedAt: '2024-01-01T08:00:00.000Z',
        day: '2024-01-01',
        key: '00000000-0000-0000-0000-000000000000',
        details: '{"a": 1}',
      },
    ]);
    await app.pool.query('drop schema shop cascade');
  });

  test("an app's decimals have their scale, and toSQL reads them alike", async () => {
    const bare = async (text, values) => (await app.pool.query({ text, values, rowMode: 'array' })).rows;
    await expectNativeDecimals(await own(), 'postgres', bare);
  });

  test('a sum of NUMERIC is exact, however many digits it has', async () => {
    await app.pool.query(`create table amounts (v numeric); insert into amounts values ${DECIMALS}`);
    await expectExactDecimals(await own(), 'amounts');
  });

  test("an app's own types are read as keyfold's", async () => {
    await app.pool.query(`create type mood as enum ('sad', 'Glad');
      create table kinds (id serial primary key, name varchar(9), mood mood, price numeric(6, 2), x float8, at timestamptz, tags text[]);
      insert into kinds values (2147483647, 'a', 'sad', 1.25, 'NaN', '2024-01-31 23:30-02', '{}'), (1, 'B', 'Glad', 2, 1, null, null)`);
    const db = await own();
    await db.ingest([{ id: 2, mood: 'sad', at: '2024-06-01T12:00:00Z' }], { table: 'kinds', mode: 'append' });
    await fails(
      db.ingest([{ id: 3, price: 1.234 }], { table: 'kinds', mode: 'append' }),
      'SCHEMA_MISMATCH',
      /decimal\(2\).*1\.234/,
    );
    const kinds = await db.table('kinds');
    expect(
      (await db.run(kinds.derive('next = id + id').derive('month = month(at)'))).slice(1).map(Object.values),
    ).toEqual([
      [2, null, 'sad', null, null, '2024-06-01T12:00:00.000Z', 4, '2024-06-01'],
      [2147483647, 'a', 'sad', 1.25, null, '2024-02-01T01:30:00.000Z', 4294967294, '2024-02-01'],
    ]);
    expect(
      await db.run(kinds.apply(Combine.globally({ name: Max.of('name'), mood: Min.of('mood'), x: Sum.of('x') }))),
    ).toEqual([{ name: 'a', mood: 'Glad', x: 1 }]);
  });

  test('wide, short and wrapped numbers keep their values and their order', async () => {
    await app.pool.query(`create domain amount as integer; create domain stock as amount;
      create table odd (s stock, h numeric, f real, d money, i interval);
      insert into odd values (9, 18446744073709551615, 0.1, 1.14, '9 days'), (100, 18446744073709551614, 7, 2, '100 days')`);
    await expectOddNumbers(app.server.url, 'i');
    expect(await (await own()).run(table('odd', { h: 'real?' }).apply(Count.perKey('h')))).toHaveLength(2);
  });

  test.each([
    ['timestamptz(0)', '2024-12-31T23:59:59.000Z', '2024-12-31T23:59:59.700Z'],
    ['timestamp(1)', '2024-12-31T23:59:59.7', '2024-12-31T23:59:59.99'],
    ['money', 19.99, 1.234],
    ['bit(2)', '01', '011'],
    ['"char"', 'a', 'ab'],
    ['varchar(2)', 'ab', 'ab '],
  ])("an app's %s column takes %s exactly, and refuses %s", async (type, fits, misfit) => {
    await app.pool.query(`drop table if exists narrow; create table narrow (v ${type})`);
    const db = await own();
    await db.ingest([{ v: fits }], { table: 'narrow', mode: 'append' });
    await fails(db.ingest([{ v: misfit }], { table: 'narrow', mode: 'append' }), 'SCHEMA_MISMATCH', /cannot hold/);
    expect(await rowsOf(db, 'narrow')).toEqual([{ v: fits }]);
  });

  test.each(['numeric_grade', 'interval_unit', 'character_class', 'name_kind', 'bit_flag', 'time_slot'])(
    'an enum named %s is read, appended to and ordered as any other',
    async (type) => {
      await app.pool.query(`create type ${type} as enum ('low', 'high '); create table of_${type} (v ${type})`);
      const warnings = [];
      const db = await database(app.server.url, { onWarning: (message) => warnings.push(message) });
      await db.ingest([{ v: 'low' }, { v: 'high ' }], { table: `of_${type}`, mode: 'append' });
      expect(await db.run((await db.table(`of_${type}`)).orderBy('v'))).toEqual([{ v: 'high ' }, { v: 'low' }]);
      expect(warnings).toEqual([expect.stringContaining(`no type like ${type}`)]);
    },
  );

  test('an infinite date or timestamp is read as an end of the calendar', async () => {
    await app.pool.query(
      `create table periods (id integer, d date not null, t timestamp, z timestamptz); insert into periods values ${PERIODS}`,
    );
    await expectInfiniteTimes(await own());
  });

  test("an app's dates are filtered, sorted and bounded through their index", async () => {
    await app.pool.query(`create table days as select date '2000-01-01' + n as d from generate_series(1, 20000) n;
      create index on days (d); analyze days`);
    const db = await own();
    const days = await db.table('days');
    for (const collection of [
      days.filter("d = '2024-01-01'"),
      days.orderBy('d').limit(3),
      days.apply(Max.globally('d')),
    ])
      expect((await db.explain(collection)).plan).toMatch(/Index (?:Only )?Scan/);
  });

  test('citext ignores case in keys, filters and the join-back', async () => {
    await app.pool.query(
      "create extension citext; create table mail (k citext, v integer); insert into mail values ('Ann', 1), ('ANN', 3), (null, 5)",
    );
    const db = await own();
    const mail = await db.table('mail');
    expect((await db.run(mail.apply(Sum.perKey('k', 'v')))).map(({ sum }) => sum)).toEqual([4, 5]);
    expect(await db.run(mail.filter("k = 'ann' and k in ('aNN', 'x')"))).toHaveLength(2);
    expect((await db.run(mail.apply(Normalize.perKey('k', 'v')))).map(({ norm_v }) => norm_v)).toEqual([0, 1, 0]);
    expect(await db.run(mail.join(Create.of([{ k: 'ANN' }, { k: null }]), 'k', { type: 'semi' }))).toHaveLength(2);
  });

  test.each([
    'n = 5',
    'n in (5, 6)',
    'x < 3.5',
    "id = '00000000-0000-0000-0000-000000000005'",
    "at >= '2024-02-01' and at < '2024-02-02'",
    "day(at) = '2024-02-01'",
  ])('%s uses the index, also in a time zone', async (condition) => {
    await app.pool.query(`create table if not exists indexed as
      select n, n::float8 as x, lpad(n::text, 32, '0')::uuid as id, timestamptz '2024-01-01Z' + n * interval '1 hour' as at from generate_series(1, 20000) n;
      ${['n', 'x', 'id', 'at'].map((name) => `create index if not exists by_${name} on indexed (${name});`).join('')} analyze indexed`);
    const db = await own();
    const found = (await db.table('indexed')).filter(condition);
    for (const collection of [found, found.inTimeZone('Asia/Tokyo')]) {
      expect((await db.explain(collection)).plan).toMatch(/Index Cond/);
      expect([1, 2, 3, 24]).toContain((await db.run(collection)).length);
    }
  });

  test('a table stays in its schema, and a user who may only select and insert can append', async () => {
    await app.pool.query(
      `create schema shop; create table shop.lines (n integer); create user clerk password '${PASSWORD}'; grant usage on schema shop to clerk`,
    );
    const db = await database(`${app.server.url}?options=-csearch_path%3Dpublic,shop`);
    await db.ingest([{ n: 1 }], { table: 'lines', mode: 'replace' });
    await app.pool.query('grant select, insert on shop.lines to clerk');
    const clerk = await database(app.server.url.replace('keyfold:', 'clerk:'));
    await clerk.ingest([{ n: 2 }], { table: 'shop.lines', mode: 'append' });
    const lines = await clerk.table('shop.lines');
    expect(await clerk.run(lines.join(lines, 'n'))).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test('connections that drop at begin are given back, and queries wait for one another', async () => {
    let isOpen = false;
    const proxy = await startProxy(app.server.url, (sent) =>
      isOpen && sent.includes('begin') ? 'request' : undefined,
    );
    onTestFinished(proxy.stop);
    const db = await database(proxy.url, { timeout: 300 });
    isOpen = true;
    for (let round = 0; round < 12; round++)
      await fails(db.ingest([{ n: 1 }], { table: 'never' }), 'CONNECTION_ERROR', /failed/);
    isOpen = false;
    await app.pool.query('create view slow as select 1::bigint as n from pg_sleep(0.5)');
    expect(
      (await Promise.all(Array.from({ length: 15 }, () => db.run(table('slow', { n: 'integer?' }))))).flat(),
    ).toHaveLength(15);
  });

  test('the join-back on keys that may be missing is a hash or merge join', async () => {
    const db = await own();
    await db.save(
      Create.of(Array.from({ length: 20_000 }, (_, index) => [index % 9 ? `k${index % 5000}` : null, index])),
      't',
      { mode: 'replace' },
    );
    expect((await db.explain((await db.table('t')).apply(Normalize.perKey()))).plan).toMatch(
      /(?:Hash|Merge) (?:Left|Right) Join/,
    );
  });

  test('a connection that is lost in mid-stream is an error, not a short result', async () => {
    const rows = (await own()).stream(Create.of(Array(10_000).fill(1)));
    await rows.next();
    await app.pool.query(
      "select pg_terminate_backend(pid, 5000) from pg_stat_activity where query like '%jsonb_array%' and pid <> pg_backend_pid()",
    );
    await fails(collect(rows), 'CONNECTION_ERROR', /connection to postgres:.*failed/);
  });
});

describe("PostgreSQL through an app's Kysely", () => {
  conformance((options) => database(app.kysely, options), { runs: 50 });
  storage(() => database(app.kysely));

  test("the session's way of writing dates and reals changes no result, and is kept", async () => {
    const transaction = await app.kysely.startTransaction().execute();
    await sql`set local datestyle = 'German'; set local extra_float_digits = -3`.execute(transaction);
    const rows = [{ day: '2024-02-01', x: 0.1 + 0.2 }];
    expect(await (await database(transaction)).run(Create.of(rows, { day: 'date', x: 'real' }))).toEqual(rows);
    expect((await sql`select (date '2024-02-01')::text as day`.execute(transaction)).rows).toEqual([
      { day: '01.02.2024' },
    ]);
    await transaction.rollback().execute();
  });

  test('it works inside a transaction, and builds and takes selects', async () => {
    const totals = table('orders', { sold_on: 'date', units: 'integer' }).apply(Sum.perKey('sold_on', 'units'));
    const transaction = await app.kysely.startTransaction().execute();
    const db = await database(transaction);
    await db.ingest([{ sold_on: '2024-01-31', units: 2 }], { table: 'orders' });
    await transaction.insertInto('orders').values({ soldOn: '2024-01-31', units: 3 }).execute();
    await fails(db.ingest([{ units: 'x' }], { table: 'orders', mode: 'append' }), 'BAD_INPUT', /does not fit/);
    const above = totals.filter((c) => c.sum.gt(1)).toKysely(transaction, { camelCase: true });
    expect(await above.where('sum', '<', 9).execute()).toEqual([{ soldOn: '2024-01-31', sum: 5 }]);
    const joined = table('orders', { units: 'integer' })
      .orderBy('units', 'desc')
      .toKysely(transaction)
      .innerJoin('orders', 'orders.units', 'result.units');
    expect(await joined.execute()).toEqual([{ units: 3 }, { units: 2 }]);
    expect(await joined.clearSelect().select(transaction.fn.countAll().as('n')).execute()).toEqual([{ n: '2' }]);
    const source = fromKysely(transaction.selectFrom('orders').select('units').where('units', '>', 2), {
      units: 'integer',
    });
    expect(await db.run(source.apply(Sum.globally('units')))).toEqual([{ sum: 3 }]);
    await transaction.rollback().execute();
    await fails(rowsOf(await own(), 'orders'), 'UNKNOWN_TABLE', /orders/);
  });
});
