import { existsSync, readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.js';
import { expectNativeDecimals } from '../../conformance/decimals.js';
import { conformance } from '../../conformance/suite.js';
import { enter, expectAnswer, kept, RELEASES } from '../../release/stored.js';
import { collect, database, fails, read, rowsOf, scratch } from '../../support/fixtures.js';
import {
  commandLine,
  DECIMALS,
  expectExactDecimals,
  expectInfiniteTimes,
  expectOddNumbers,
  PERIODS,
  storage,
} from '../storage.js';

const KINDS = `select 2147483647 as id, 1.25::decimal(6, 2) as price, 'nan'::double as x, timestamptz '2024-01-31 23:30:00-02' as "at", date '1950-02-03' as day`;
const KINDS_ROW = { id: 2147483647, price: 1.25, x: null, at: '2024-02-01T01:30:00.000Z', day: '1950-02-03' };

async function byHand(path, sql) {
  const instance = await DuckDBInstance.create(path);
  const connection = await instance.connect();
  await connection.run(sql);
  connection.closeSync();
  instance.closeSync();
}

describe('DuckDB', () => {
  conformance((options) => database('duckdb:', options), { runs: 300 });
  storage(() => database(`duckdb:${scratch()('a.duckdb')}`));
  commandLine(() => `duckdb:${scratch()('a.duckdb')}`, 'duckdb');

  test.each(RELEASES)('a database that %s stored gives the same rows', async (release) => {
    enter(release);
    const answers = JSON.parse(kept(release, 'answers.json'));
    // The lists of tables were taken on SQLite, which has one table more.
    for (const answer of answers.filter(({ args }) => args.length > 1))
      await expectAnswer(answer, 'duckdb:shop.duckdb');
  });

  test("an app's decimals have their scale, and toSQL reads them alike", async () => {
    const path = scratch()('a.duckdb');
    const connection = await (
      await DuckDBInstance.fromCache(path, { autoinstall_known_extensions: 'false' })
    ).connect();
    onTestFinished(() => connection.closeSync());
    const bare = async (sql, values) => (await connection.runAndReadAll(sql, values)).getRowsJson();
    await expectNativeDecimals(await database(`duckdb:${path}`), 'duckdb', bare);
  });

  test('a sum of DECIMAL is exact, however many digits it has', async () => {
    const path = scratch()('a.duckdb');
    await byHand(path, `create table t (v decimal(38, 14)); insert into t values ${DECIMALS}`);
    await expectExactDecimals(await database(`duckdb:${path}`), 't');
  });

  test("an app's own types are read as keyfold's", async () => {
    const path = scratch()('a.duckdb');
    await byHand(path, `create table t as ${KINDS}`);
    const db = await database(`duckdb:${path}`);
    await db.ingest([KINDS_ROW], { table: 't', mode: 'append' });
    await fails(
      db.ingest([{ price: 1.234 }], { table: 't', mode: 'append' }),
      'SCHEMA_MISMATCH',
      /decimal\(2\).*1\.234/,
    );
    expect(await rowsOf(db)).toEqual([KINDS_ROW, KINDS_ROW]);
  });

  test('wide, short and wrapped numbers keep their values and their order', async () => {
    const path = scratch()('a.duckdb');
    await byHand(
      path,
      `create table odd (s bignum, h ubigint, f float, d decimal(38, 18), i interval);
      insert into odd values (9, 18446744073709551615, 0.1, 1.14, '9 days'), (100, 18446744073709551614, 7, 2, '100 days')`,
    );
    await expectOddNumbers(`duckdb:${path}`, 'i');
  });

  test.each(['timestamp', 'timestamp_ms'])('an infinite date or %s is read as an end of the calendar', async (type) => {
    const path = scratch()('a.duckdb');
    await byHand(
      path,
      `create table periods (id integer, d date, t ${type}, z timestamptz); insert into periods values ${PERIODS}`,
    );
    await expectInfiniteTimes(await database(`duckdb:${path}`));
  });

  test("an app's type is not taken for a built-in one that starts alike", async () => {
    const path = scratch()('a.duckdb');
    await byHand(
      path,
      "create type DECIMAL_GRADE as enum ('A'); create table t (v DECIMAL_GRADE); insert into t values ('A')",
    );
    expect(await rowsOf(await database(`duckdb:${path}`))).toEqual([{ v: 'A' }]);
  });

  test("it sees the app's own changes, writes into a schema, and rounds no time", async () => {
    const path = scratch()('a.duckdb');
    const instance = await DuckDBInstance.fromCache(path, { autoinstall_known_extensions: 'false' });
    const [app, db] = [await instance.connect(), await database(`duckdb:${path}`)];
    await app.run('create schema shop');
    await fails(db.table('shop.t'), 'UNKNOWN_TABLE', /shop.t/);
    await app.run('create table shop.t ("at" timestamp_s)');
    await fails(
      db.ingest([{ at: '2024-12-31T23:59:59.700' }], { table: 'shop.t', mode: 'append' }),
      'SCHEMA_MISMATCH',
      /cannot hold/,
    );
    await app.run('alter table shop.t add column n integer');
    await db.ingest([{ n: 1 }], { table: 'shop.t', mode: 'append' });
    expect(await rowsOf(db, 'shop.t')).toEqual([{ at: null, n: 1 }]);
    await db.ingest([{ n: 2 }], { table: 'shop.t', mode: 'replace' });
    expect((await app.runAndReadAll('select n from shop.t')).getRows()).toEqual([[2n]]);
    app.closeSync();
    instance.closeSync();
  });

  test('a failure late in a stream is an error, not a short result', async () => {
    const path = scratch()('a.duckdb');
    await byHand(path, 'create view t as select range as n from range(2000000)');
    const db = await database(`duckdb:${path}`);
    await fails(
      collect(db.batches((await db.table('t')).derive('big = n * 5000000000000'))),
      'INTEGER_OVERFLOW',
      /64 bits/,
    );
  });

  test('reading makes no file, and another kind of file is refused', async () => {
    const file = scratch();
    await fails(open(`duckdb:${file('none.duckdb')}`, { readonly: true }), 'FILE_ERROR', /does not exist/);
    expect(existsSync(file('none.duckdb'))).toBe(false);
    await fails(open(`duckdb:${file('a.duckdb', 'text'.repeat(9000))}`), 'NOT_A_DATABASE', /not a valid/);
  });

  test.each(['snappy', 'zstd', 'gzip'])('Parquet that DuckDB writes with %s is read', async (codec) => {
    const path = scratch()('a.parquet');
    const more = `9007199254740993::decimal(38, 0) as big, time '10:30:00' as clock, interval '3 days 90 seconds' as span, timestamp '2024-01-01 10:00:00.123456' as local, {'a': [1, 2]} as nested`;
    await byHand(':memory:', `copy (${KINDS}, ${more}) to '${path}' (compression ${codec})`);
    const { rows } = await read(readFileSync(path));
    expect(rows).toEqual([
      {
        ...KINDS_ROW,
        big: 9007199254740993n,
        clock: '10:30:00',
        span: 'P3DT90S',
        local: '2024-01-01T10:00:00.123456',
        'nested.a': '[1,2]',
      },
    ]);
  });
});
