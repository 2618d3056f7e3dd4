import { CamelCasePlugin, Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Combine, Create, fromKysely, Max, Min, Normalize, Sum, table } from '../../src/index.js';
import { conformance } from '../conformance/suite.js';
import { collect, database, fails, rowsOf } from '../support/fixtures.js';
import { startPostgres } from './servers.mjs';
import { commandLine, DECIMALS, expectExactDecimals, logins, storage } from './storage.js';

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
  conformance(own, { runs: 300 });
  storage(own);
  commandLine(() => app.server.url, 'postgres');
  logins(() => app.server.url, 'PGPASSWORD');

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
      /cannot hold "1.234"/,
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
  conformance(() => database(app.kysely), { runs: 50 });
  storage(() => database(app.kysely));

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
