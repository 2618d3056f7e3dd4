import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Combine, Count, Max, Mean, Min, Normalize, open, Sum, table } from '../../src/index.js';
import { conformance } from '../conformance/suite.js';
import { BIN, keyfold, start } from '../support/cli.js';
import { collect, database, fails, rowsOf } from '../support/fixtures.js';
import { expectSameRows } from '../support/model.js';
import { askClickHouse, PASSWORD, startChdb, startCluster } from './servers.mjs';
import { commandLine, DECIMALS, expectExactDecimals, logins, storage } from './storage.js';

describe('current ClickHouse', () => {
  const server = {};
  beforeAll(async () => void Object.assign(server, await startChdb()));
  afterAll(() => server.stop?.());

  conformance(() => database(server.url), { runs: 200 });
  storage(() => database(server.url));
  commandLine(() => server.url, 'clickhouse');
  logins(() => server.url, 'CLICKHOUSE_PASSWORD');

  test('a sum of Decimal is exact, however many digits it has', async () => {
    await askClickHouse(server, 'create table amounts (v Decimal(38, 14)) engine = Memory');
    await askClickHouse(server, `insert into amounts select toDecimal128(c1, 14) from values(${DECIMALS})`);
    await expectExactDecimals(await database(server.url), 'amounts');
  });

  test("an app's own types are read as keyfold's, and a date that it cannot hold is refused", async () => {
    await askClickHouse(
      server,
      "create table t2 (n UInt32, k LowCardinality(String), x Float32, at DateTime('Asia/Tokyo'), day Date) engine = Memory",
    );
    await askClickHouse(server, "insert into t2 select 4294967295, 'a', nan, '2024-02-01 08:30:00', '2024-01-31'");
    const db = await database(server.url);
    const t2 = table('t2', { n: 'integer', k: 'text', x: 'real?', at: 'timestamp', day: 'date' });
    expect(
      (await db.run(t2.derive((c) => ({ less: c.n.negate(), month: c.at.bucket('month') })))).map(Object.values),
    ).toEqual([[4294967295, 'a', null, '2024-01-31T23:30:00.000Z', '2024-01-31', -4294967295, '2024-01-01']]);
    await fails(db.run(t2.filter("day < '9999-12-31'")), 'UNSUPPORTED', /1900 to 2299/);
    expect((await rowsOf(db, 't2'))[0].x).toBe(null);
    await fails(db.ingest([{ day: '9999-12-31' }], { table: 'far' }), 'UNSUPPORTED', /1900 to 2299/);
  });

  test.each([
    ['Decimal(9, 2)', 19.99, 1.234],
    ['Float32', 0.5, 1e300],
    ['UInt8', 255, 300],
    ['Int32', -1, null],
    ['Date', '2024-01-31', '1960-05-05'],
    ['DateTime', '2024-01-31T10:00:00.000Z', '1960-01-01T10:00:00Z'],
    ['UUID', '123e4567-e89b-12d3-a456-426614174000', 'zzz'],
  ])("an app's %s column takes %s exactly, and refuses %s", async (type, fits, misfit) => {
    await askClickHouse(server, `create or replace table narrow (v ${type}) engine = Memory`);
    const db = await database(server.url);
    await db.ingest([{ v: fits }], { table: 'narrow', mode: 'append' });
    await fails(
      db.ingest([{ v: misfit }], { table: 'narrow', mode: 'append' }),
      'SCHEMA_MISMATCH',
      /cannot hold|allows no missing/,
    );
    expect(await rowsOf(db, 'narrow')).toEqual([{ v: fits }]);
  });

  test('TLS checks the certificate', async () => {
    const secure = await startChdb({ tls: true });
    onTestFinished(secure.stop);
    await fails(open(secure.url), 'CONNECTION_ERROR', /self.signed/);
    const trusting = ['env', `NODE_EXTRA_CA_CERTS=${secure.certificate}`, process.execPath, BIN];
    expect(await start(['tables', '--db', secure.url], trusting).ended).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('two shards', () => {
  const shards = [];
  const spread = table('spread', { k: 'text?', n: 'integer?', x: 'real', id: 'integer' });
  const rows = Array.from({ length: 60 }, (_, id) => ({
    k: ['a', 'b', null, '', 'c'][id % 5],
    n: id % 5 === 4 || id === 7 ? null : ((id * 37) % 23) - 9,
    x: id % 5 ? id / 8 : 1,
    id,
  }));
  const ALL = {
    count: Count.of(),
    sum: Sum.of('n'),
    mean: Mean.of('n'),
    min: Min.of('x'),
    max: Max.of('n'),
    total: Sum.of('x'),
  };

  beforeAll(async () => {
    shards.push(...(await startCluster()));
    for (const shard of shards) {
      await askClickHouse(
        shard,
        'create table part (k Nullable(String), n Nullable(Int64), x Float64, id Int64) engine = MergeTree order by id',
      );
      await askClickHouse(shard, 'create table spread as part engine = Distributed(pair, default, part, id)');
    }
    const db = await open(shards[0].url);
    await db.ingest(rows, { table: 'spread', mode: 'append' });
    await db.close();
  });
  afterAll(() => Promise.all(shards.map(({ stop }) => stop())));

  test('each holds rows of every key', async () => {
    for (const shard of shards) {
      const part = await rowsOf(await database(shard.url), 'part');
      expect([part.length, new Set(part.map(({ k }) => k)).size]).toEqual([30, 5]);
    }
  });

  test.each([
    ['the five aggregates per key', spread.apply(Combine.perKey('k', ALL))],
    ['the five aggregates of all rows', spread.apply(Combine.globally(ALL))],
    ['Normalize per key', spread.apply(Normalize.perKey('k', ['n', 'x'])).orderBy('id')],
    ['Normalize of all rows', spread.apply(Normalize.globally('n')).orderBy('id')],
    ['the mean of normalized values', spread.apply(Normalize.perKey('k', 'n')).apply(Mean.perKey('k', 'norm_n'))],
  ])("%s equal SQLite's", async (_name, collection) => {
    const sqlite = await database();
    await sqlite.ingest(rows, { table: 'spread' });
    expectSameRows(await (await database(shards[0].url)).run(collection), await sqlite.run(collection));
  });

  test('a wrong password is refused by a real server', async () => {
    expect((await keyfold(['tables', '--db', shards[0].url.replace(PASSWORD, 'wrong')])).stderr).toMatch(
      /refused the login/,
    );
  });

  test('a failure after the first rows is an error, not a short result', async () => {
    await askClickHouse(
      shards[0],
      'create view late as select toInt64(number + throwIf(number = 900000)) as n from system.numbers limit 1000000',
    );
    await expect(
      collect((await database(shards[0].url)).batches(table('late', { n: 'integer' }))),
    ).rejects.toMatchObject({ name: 'KeyfoldError' });
  });

  test('a server that dies in mid-stream is an error, and so is a query while its shard is stopped', async () => {
    await askClickHouse(
      shards[1],
      'create view long as select toInt64(number) as n from system.numbers limit 20000000',
    );
    const batches = (await database(shards[1].url)).batches(table('long', { n: 'integer' }));
    await batches.next();
    await shards[1].stop();
    await fails(collect(batches), 'CONNECTION_ERROR', /failed/);
    const db = await database(shards[0].url);
    for (const transform of [Sum.perKey('k', 'n'), Normalize.perKey('k', 'n')]) {
      await fails(db.run(spread.apply(transform)), 'CONNECTION_ERROR', /one of its shards, failed/);
    }
  });
});
