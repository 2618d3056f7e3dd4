import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Combine, Count, Max, Mean, Min, Normalize, open, Sum, table } from '../../../src/index.js';
import { expectNativeDecimals } from '../../conformance/decimals.js';
import { conformance } from '../../conformance/suite.js';
import { BIN, keyfold, start } from '../../support/cli.js';
import { collect, database, fails, rowsOf } from '../../support/fixtures.js';
import { expectSameRows } from '../../support/model.js';
import { tuningWith } from '../../support/tuning.js';
import { askClickHouse, PASSWORD, startChdb, startCluster, startProxy } from '../servers.mjs';
import { commandLine, DECIMALS, expectExactDecimals, expectOddNumbers, logins, storage } from '../storage.js';

describe('current ClickHouse', () => {
  const server = {};
  beforeAll(async () => void Object.assign(server, await startChdb()));
  afterAll(() => server.stop?.());

  conformance((options) => database(server.url, options), { runs: 200 });
  storage(() => database(server.url));
  commandLine(() => server.url, 'clickhouse');
  logins(() => server.url, 'CLICKHOUSE_PASSWORD');

  test("an app's decimals have their scale, and toSQL reads them alike", async () => {
    const bare = async (sql, values = []) => {
      const bound = sql.replace(/\{p(\d+):(\w+)\}/g, (_all, place, type) => `to${type}(${values[place - 1]})`);
      const lines = await askClickHouse(server, /^(?:create|insert)/.test(sql) ? sql : `${bound} format TSV`);
      return lines
        .trim()
        .split('\n')
        .map((line) => line.split('\t'));
    };
    await expectNativeDecimals(await database(server.url), 'clickhouse', bare, 'engine = Memory');
  });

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
      /cannot hold|allows no missing|decimal\(2\).*1\.234/,
    );
    expect(await rowsOf(db, 'narrow')).toEqual([{ v: fits }]);
  });

  const ask = async (...statements) => {
    for (const sql of statements) await askClickHouse(server, sql);
  };

  describe('through a Distributed table', () => {
    const rows = Array.from({ length: 90 }, (_, id) => ({
      id,
      k: ['a', 'b', null][id % 3],
      x: ((id * 37) % 23) / 4,
      at: `2024-03-${10 + (id % 19)}T23:30:00.000Z`,
    }));
    const wide = table('wide', { id: 'integer', k: 'text?', x: 'real', at: 'timestamp' });
    beforeAll(async () => {
      const part = "(id Int32, k Nullable(String), x Float64, at DateTime('UTC')) engine = MergeTree order by id";
      await ask(`create table part ${part}`, 'create table wide as part engine = Distributed(pair, default, part, id)');
      const db = await open(server.url);
      await db.ingest(rows, { table: 'wide', mode: 'append' });
      await db.close();
    });

    test.each([
      [
        'a filter with parameters',
        wide
          .filter("x > :least and k in ('a', 'b') and at < '2024-03-20'")
          .withParameters({ least: 1.5 })
          .orderBy('id'),
      ],
      [
        'statistics',
        wide.apply(
          Combine.perKey('k', [
            'v = variance(x)',
            's = stddev(x)',
            'm = median(x)',
            'q = quantile(x, 0.9)',
            'r = corr(x, id)',
            'l = latest(x, id)',
            'd = count_distinct(x)',
            't = sum(x)',
          ]),
        ),
      ],
      [
        'a computed key in a zone',
        wide
          .derive('w = week(at)')
          .apply(Combine.perKey('w', ['n = mean(x > 2)']))
          .inTimeZone('Europe/Berlin'),
      ],
      [
        'z-scores of some rows, and then their greatest',
        wide
          .filter('id > 4')
          .apply(Normalize.perKey('k', 'x', { method: 'zscore' }))
          .filter('norm_x > 0')
          .apply(Max.perKey('k', 'norm_x')),
      ],
      ['Normalize into a range', wide.apply(Normalize.perKey('k', 'x', { range: [-1, 1] })).orderBy('id')],
      ['Normalize of all rows', wide.apply(Normalize.globally('x')).orderBy('id')],
      [
        'the bounds of other rows',
        wide.apply(Normalize.using(wide.filter("k = 'a'").apply(Normalize.fit('k', 'x')))).orderBy('id'),
      ],
    ])("%s equal SQLite's", async (_name, collection) => {
      const sqlite = await database();
      await sqlite.ingest([...rows, ...rows], { table: 'wide' });
      expectSameRows(await (await database(server.url)).run(collection), await sqlite.run(collection));
    });

    test('a write that would leave the shards behind is refused, and changes nothing', async () => {
      const db = await database(server.url);
      await fails(
        db.ingest([{ ...rows[0], more: 1 }], { table: 'wide', mode: 'append' }),
        'SCHEMA_MISMATCH',
        /"more".*Distributed/,
      );
      await fails(db.ingest(rows, { table: 'wide', mode: 'replace' }), 'UNSUPPORTED', /engine Distributed/);
      await fails(
        db.ingest([{ k: 'a' }], { table: 'wide', mode: 'append' }),
        'SCHEMA_MISMATCH',
        /"id".*filled with zeros/,
      );
      await fails(db.ingest(rows, { table: 'new', cluster: 'pear', shardBy: 'id' }), 'INVALID_ARGUMENT', /"pair"/);
      expect(await askClickHouse(server, 'select count() from (select * from wide)')).toBe('180\n');
    });
  });

  test('superseded rows are not counted, also in another database and on shards', async () => {
    await ask(
      'create database one',
      'create table one.latest (id Int64, v Int64) engine = ReplacingMergeTree order by id',
      'system stop merges one.latest',
    );
    await ask('insert into one.latest select 1, 9', 'insert into one.latest select 1, 100');
    await ask('create table latest as one.latest engine = Distributed(pair, one, latest, id)');
    const db = await database(server.url);
    const sumOf = async (name) =>
      (await db.run((await db.table(name)).apply(Normalize.globally('v')).apply(Sum.globally('v'))))[0].sum;
    expect([await sumOf('one.latest'), await sumOf('latest')]).toEqual([100, 200]);
  });

  test('wide, short and wrapped numbers keep their values and their order', async () => {
    await ask(
      'create table odd (s SimpleAggregateFunction(max, Int32), h UInt64, f Float32, d Decimal(38, 18), ip IPv4) engine = Memory',
    );
    await ask(
      "insert into odd select 9, 18446744073709551615, 0.1, toDecimal128('1.14', 18), '9.0.0.1' union all select 100, 18446744073709551614, 7, 2, '10.0.0.1'",
    );
    await expectOddNumbers(server.url, 'ip');
  });

  test('an interval is not taken for an integer', async () => {
    await ask('create view spans as select toIntervalDay(3) as v');
    const spans = await (await database(server.url)).table('spans');
    expect(spans.columns).toMatchObject([{ name: 'v', type: 'text' }]);
  });

  test.each([
    ['kept_twice', 'MergeTree', 4],
    ['merged', 'ReplacingMergeTree', 1],
  ])('rows that %s has seen before are appended again', async (name, engine, count) => {
    await ask(
      `create table ${name} (n Int64) engine = ${engine} order by n settings non_replicated_deduplication_window = 100`,
    );
    const db = await database(`${server.url}?deduplicate_insert_select=enable_even_for_bad_queries`);
    const append = () => db.ingest([{ n: 1 }, { n: 1 }], { table: name, mode: 'append' });
    await append();
    await append();
    expect(await rowsOf(db, name)).toHaveLength(count);
    await ask(`delete from ${name} where 1`);
    await append();
    expect(await rowsOf(db, name)).toHaveLength(Math.ceil(count / 2));
  });

  test('a row policy holds after a replace, which is refused if the policy would not fit', async () => {
    const db = await database(server.url);
    const replace = (rows) => db.ingest(rows, { table: 'guarded', mode: 'replace' });
    await replace([{ tenant: 'ann', n: 0 }]);
    await replace([
      { tenant: 'ann', n: 1 },
      { tenant: 'bob', n: 2 },
    ]);
    await fails(replace([{ n: 3 }]), 'SCHEMA_MISMATCH', /not replaced.*row policy.*tenant/);
    expect(await rowsOf(db, 'guarded')).toEqual([{ tenant: 'ann', n: 1 }]);
  });

  test('a filter on a narrower type reads only its part of the key', async () => {
    await ask(
      'create table keyed (n UInt32, at DateTime, id UUID) engine = MergeTree order by (at, n)',
      'insert into keyed select number, 1700000000 + number * 60, generateUUIDv4() from numbers(300000)',
    );
    const db = await database(server.url);
    const day = (await db.table('keyed')).filter("at >= '2024-01-01' and at < '2024-01-02'").apply(Sum.globally('n'));
    for (const collection of [day, day.inTimeZone('Asia/Tokyo')]) {
      const { sql, parameters } = await db.explain(collection);
      const filled = sql.replace(
        /\{p(\d+):([^}]+)\}/g,
        (_all, place, type) => `cast('${parameters[place - 1]}' as ${type})`,
      );
      expect(Number((await askClickHouse(server, `explain estimate ${filled}`)).split('\t')[3])).toBeLessThan(30_000);
    }
  });

  test("the URL's settings hold, and a user who may change none gets exact values", async () => {
    const own = await startChdb();
    onTestFinished(own.stop);
    const rows = [
      { big: 2n ** 63n - 1n, x: 1.14, at: '2024-01-01T10:00:00.000Z', ok: true },
      { big: 1n, x: Infinity, at: null, ok: false },
    ];
    await (await database(own.url)).ingest(rows, { table: 't' });
    await fails(
      async () => rowsOf(await database(`${own.url}?max_columns_to_read=4`)),
      'ENGINE_ERROR',
      /columns to read/,
    );
    await askClickHouse(own, 'set readonly = 1');
    const db = await database(own.url);
    expect(await db.run((await db.table('t')).filter('x >= 1.14'))).toEqual(rows);
    await fails(db.drop('t'), 'READ_ONLY', /refused/);
  });

  test('a user with only SELECT and INSERT appends, with every check', async () => {
    const owner = await startChdb();
    onTestFinished(owner.stop);
    const own = {
      'a "b", c': 'é\r\n--',
      2024: 2n ** 62n,
      at: '2024-01-01T10:00:00.123456Z',
      day: '2024-02-29',
      ok: true,
    };
    const first = [own, { 'a "b", c': null, 2024: 1n, at: null, day: null, ok: false }];
    await (await database(owner.url)).ingest(first, { table: 'own' });
    await askClickHouse(owner, 'create table app (n UInt8, x Decimal(9, 2)) engine = MergeTree order by n');
    // The front needs the second for a request's external data, which a server takes without any.
    const grants = ['select, insert on default.*', 'create temporary table on *.*'];
    const limited = await startChdb({ copyOf: owner, grants });
    onTestFinished(limited.stop);
    const warnings = [];
    const db = await database(limited.url, { onWarning: (message) => warnings.push(message) });

    await db.ingest(first, { table: 'own', mode: 'append' });
    await db.save((await db.table('own')).filter('ok'), 'own', { mode: 'append' });
    await db.save((await db.table('own')).filter('ok and not ok'), 'own', { mode: 'append' });
    expect(await rowsOf(db, 'own')).toEqual([...first, ...first, own, own]);
    await fails(db.ingest([{ ...own, more: 1 }], { table: 'own', mode: 'append' }), 'ENGINE_ERROR', /ADD COLUMN/);
    await fails(db.ingest(first, { table: 'new' }), 'ENGINE_ERROR', /CREATE TABLE/);

    const append = (...rows) => db.ingest(rows, { table: 'app', mode: 'append' });
    await fails(append({ n: 1, x: 1.5 }, { n: 2, x: 1.234 }), 'SCHEMA_MISMATCH', /"x".*decimal\(2\).*1\.234/);
    await append({ n: 255, x: 19.99 });
    expect([await rowsOf(db, 'app'), warnings]).toEqual([[{ n: 255, x: 19.99 }], []]);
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
    for (const shard of shards.slice(0, 2)) {
      await askClickHouse(
        shard,
        'create table part (k Nullable(String), n Nullable(Int64), x Float64, id Int64) engine = MergeTree order by id',
      );
      await askClickHouse(shard, 'create table spread as part engine = Distributed(pair, default, part, id)');
    }
    await askClickHouse(
      shards[0],
      'create view counted as select toInt64(number) as n from system.numbers limit 300000',
    );
    const db = await open(shards[0].url);
    await db.ingest(rows, { table: 'spread', mode: 'append' });
    await db.close();
  });
  afterAll(() => Promise.all(shards.map(({ stop }) => stop())));

  test('each holds rows of every key', async () => {
    for (const shard of shards.slice(0, 2)) {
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

  const many = (count) => Array.from({ length: count }, (_, id) => ({ id, k: `k${id % 5}`, n: id % 11 }));
  const countIn = async (shard, name) => Number(await askClickHouse(shard, `select count() from ${name}`));
  const ownTables = async (shard) =>
    (await askClickHouse(shard, "select name from system.tables where name like '%keyfold_shard%'"))
      .split('\n')
      .filter(Boolean);

  test('ingest and save make a sharded table, which is replaced and dropped on every server', async () => {
    const db = await database(shards[0].url);
    const sharded = { cluster: 'pair', shardBy: 'id' };
    await db.ingest(many(50), { table: 'made', ...sharded });
    await fails(db.ingest(many(5), { table: 'made', mode: 'replace' }), 'INVALID_ARGUMENT', /is sharded/);
    await db.ingest(many(100), { table: 'made', mode: 'replace', ...sharded });
    await db.ingest(many(10), { table: 'made', mode: 'append' });
    const [part, ...older] = await ownTables(shards[1]);
    expect([older, await countIn(shards[1], 'made')]).toEqual([[], 110]);
    expect(await countIn(shards[1], part)).toBeGreaterThan(30);
    expect(await countIn(shards[0], part)).toBeGreaterThan(30);
    const scaled = table('made', { id: 'integer?', k: 'text?', n: 'integer?' }).apply(Normalize.perKey('k', 'n'));
    await db.save(scaled, 'saved', sharded);
    const saved = table('saved', { id: 'integer?', k: 'text?', n: 'integer?', norm_n: 'real?' });
    expect(await db.run(saved.orderBy('id'))).toEqual(await db.run(scaled.orderBy('id')));
    expect([await countIn(shards[1], 'saved'), (await ownTables(shards[1])).length]).toEqual([110, 2]);
    for (const name of ['made', 'saved']) await db.drop(name);
    expect(await ownTables(shards[1])).toEqual([]);
  });

  test('what a shard sends for Normalize and a mean grows with keys, and not with rows', async () => {
    const db = await database(shards[0].url);
    const sent = [];
    for (const [name, count] of [
      ['fewer', 2000],
      ['more', 20_000],
    ]) {
      await db.ingest(many(count), { table: name, cluster: 'pair', shardBy: 'id' });
      await askClickHouse(shards[1], 'system flush logs');
      const counters = async () => {
        await askClickHouse(shards[1], 'system flush logs');
        const sql =
          "select sum(read_rows), sum(result_rows) from system.query_log where type = 2 and not is_initial_query and query like 'SELECT%'";
        return (await askClickHouse(shards[1], sql)).split('\t').map(Number);
      };
      const before = await counters();
      await db.run(
        table(name, { k: 'text?', n: 'integer?' }).apply(Normalize.perKey('k', 'n')).apply(Mean.perKey('k', 'norm_n')),
      );
      const [read, result] = (await counters()).map((value, index) => value - before[index]);
      expect(read).toBeGreaterThan(count / 2);
      sent.push(result);
    }
    expect(sent).toEqual([10, 10]);
  });

  test('an append that is complete is no failure, and one that fails says what is known', async () => {
    const warnings = [];
    await askClickHouse(shards[0], 'create table log (id Int64, k String, n Int64) engine = MergeTree order by id');
    const append = async (count, cut?) => {
      const proxy = await startProxy(shards[0].url, (sent) => (/insert into "log"/.test(sent) ? cut : undefined));
      onTestFinished(proxy.stop);
      await (await database(proxy.url, { onWarning: (message) => warnings.push(message) })).ingest(many(count), {
        table: 'log',
        mode: 'append',
      });
    };
    await append(10, 'reply');
    await fails(append(10, 'request'), 'CONNECTION_ERROR', /as many rows as before, so the append can be run again/);
    // Its stage is larger than the server lets anyone drop.
    await append(60_000);
    expect([await countIn(shards[0], 'log'), warnings]).toEqual([
      60_010,
      [expect.stringMatching(/were written, but "_keyfold_stage_\w+" is left/)],
    ]);
    await askClickHouse(shards[0], 'create table _keyfold_stage_left (n Int64) engine = Memory');
    const db = await database(shards[0].url);
    expect((await db.tables()).map(({ name }) => name)).toContain('_keyfold_stage_left');
    await db.drop('_keyfold_stage_left');
  });

  test.each(['default', 'writer'])('a replicated table takes the same rows twice from the user %s', async (user) => {
    const name = `copied_${user}`;
    for (const [index, shard] of shards.slice(0, 2).entries())
      await askClickHouse(
        shard,
        `create table ${name} (id Int64, k String, n Int64) engine = ReplicatedMergeTree('/${name}', 'r${index}') order by id`,
      );
    const db = await database(shards[0].url.replace('default:', `${user}:`));
    for (let round = 0; round < 2; round++) await db.ingest(many(10), { table: name, mode: 'append' });
    expect(await countIn(shards[0], name)).toBe(20);
    await expect.poll(() => countIn(shards[1], name), { timeout: 60_000 }).toBe(20);
  });

  test.each([
    ['append', /select count\(\*\) from "_keyfold_stage/, /0 of the 10 rows.*not changed/],
    ['replace', /select count\(\*\) from "_keyfold_stage/, /0 of the 10 rows.*not changed/],
    ['append', /insert into "short"/, /does not confirm.*had 3 rows, and now has 3/],
  ])('%s fails if the stage lacks rows at %s', async (mode, moment, message) => {
    await askClickHouse(shards[0], 'drop table if exists short');
    await (await database(shards[0].url)).ingest(many(3), { table: 'short' });
    const requests = [];
    const proxy = await startProxy(shards[0].url, async (sent) => {
      requests.push(sent);
      if (moment.test(sent)) await askClickHouse(shards[0], `truncate table ${/_keyfold_stage_\w+/.exec(sent)}`);
    });
    onTestFinished(proxy.stop);
    await fails((await database(proxy.url)).ingest(many(10), { table: 'short', mode }), 'ENGINE_ERROR', message);
    expect(await countIn(shards[0], 'short')).toBe(3);
    expect(
      requests
        .join('')
        .split('POST ')
        .find((sent) => moment.test(sent)),
    ).toContain('select_sequential_consistency=1');
  });

  test('a sharded table can have a decimal column', async () => {
    const db = await database(shards[0].url);
    await db.ingest(
      [1, 2, 3].map((id) => ({ id, x: id })),
      { table: 'wholes' },
    );
    const wholes = table('wholes', { id: 'integer', x: 'decimal(2)' });
    await db.save(wholes, 'prices', { cluster: 'pair', shardBy: 'id' });
    await db.ingest([{ id: 4, x: 19.99 }], { table: 'prices', mode: 'append' });
    expect(await db.run((await db.table('prices')).apply(Sum.globally('x')))).toEqual([{ sum: 25.99 }]);
  });

  test('a user who may create no table appends to the shards, in parts, and only if the last part fits too', async () => {
    for (const shard of shards.slice(0, 2))
      await askClickHouse(shard, 'create table few (id Int64, k String, n UInt8) engine = MergeTree order by id');
    await askClickHouse(shards[0], 'create table all_few as few engine = Distributed(pair, default, few, id)');
    const db = await database(shards[0].url.replace('default:', 'writer:'), { tuning: tuningWith({ uploadBytes: 1 }) });
    const append = (rows) => db.ingest(rows, { table: 'all_few', mode: 'append' });
    await fails(append([...many(40_000), { id: 1, k: 'a', n: 300 }]), 'SCHEMA_MISMATCH', /cannot hold "300"/);
    await append(many(40_000));
    expect(await askClickHouse(shards[0], 'select count(), uniqExact(id), sum(n) from all_few')).toBe(
      `40000\t40000\t${many(40_000).reduce((sum, { n }) => sum + n, 0)}\n`,
    );
    expect(await countIn(shards[1], 'few')).toBe(20_000);
  });

  test("a profile's limits never shorten an answer, and a read-only user can ask", async () => {
    const as = (user) => database(shards[0].url.replace('default:', `${user}:`));
    const counted = table('counted', { n: 'integer' });
    await fails((await as('cut')).run(counted), 'ENGINE_ERROR', /Limit for result/);
    for (const user of ['cut', 'reader'])
      expect(await (await as(user)).run(counted.apply(Combine.globally({ n: Count.distinct('n') })))).toEqual([
        { n: 300_000 },
      ]);
    await fails(as('both'), 'UNSUPPORTED', /result_overflow_mode = break/);
  });

  test('a query runs while many streams are open', async () => {
    const db = await database(shards[0].url);
    const streams = Array.from({ length: 12 }, () => db.batches(table('counted', { n: 'integer' })));
    await Promise.all(streams.map((stream) => stream.next()));
    expect(await db.run(spread.apply(Count.globally()))).toEqual([{ count: 60 }]);
    await Promise.all(streams.map((stream) => stream.return()));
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
