import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { Kysely, SqliteDialect } from 'kysely';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  Combine,
  Count,
  Create,
  Distinct,
  Max,
  Mean,
  Median,
  Min,
  Normalize,
  open,
  StdDev,
  Sum,
  table,
  Variance,
} from '../../../../src/index.js';
import { keyfold } from '../../../support/cli.js';
import {
  collect,
  database,
  fails,
  inOneLine,
  NUM_ACC_4,
  ROOT,
  SALES_CSV,
  sales,
  scratch,
} from '../../../support/fixtures.js';
import { chains, expectSameRows, follow, tables, variance } from '../../../support/model.js';

const t = table('t', { k: 'text?', j: 'integer?', day: 'date?', n: 'bigint?', x: 'real?' });
const ALL = {
  rows: Count.of(),
  values: Count.of('x'),
  n: Sum.of('n'),
  x: Sum.of('x'),
  mean: Mean.of('n'),
  least: Min.of('x'),
  most: Max.of('n'),
  variance: Variance.of('x', { population: true }),
};
const byK = t.apply(Combine.perKey('k', ALL));
const COLUMNS = 'k text, j int, day text, n int, x real';

const emptying = (app) =>
  app.prepare("select group_concat('delete from ' || name, ';') from sqlite_schema where type = 'table'").pluck().get();

/** keyfold on one connection, and an app on another. */
async function shared(definition = `create table t (${COLUMNS})`, by = ['k']) {
  const path = scratch()('app.db');
  const app = new Sqlite(path).exec(`pragma synchronous = off; ${definition}`);
  onTestFinished(() => void app.close());
  app.exec("insert into t (k, j, n, x) values ('a', 1, 1, 0.5), ('b', 2, 2, 1.5)");
  const db = await database(path);
  await db.rollups.add('t', { by, columns: ['n', 'x'] });
  /** Asserts that the answer is the table's, and says how it came. */
  const check = async (collection = byK) => {
    const { used, passedOver } = (await db.explain(collection)).rollups;
    expectSameRows(await db.run(collection), await db.run(collection, { rollups: false }));
    return used.length > 0 ? 'rollup' : passedOver.join() || 'table';
  };
  return { app, db, path, check };
}

describe('whatever another connection writes, every answer is that of plain SQL', () => {
  const key = fc.constantFrom("'a'", "'A'", "'b'", "''", 'null');
  const id = fc.integer({ min: 1, max: 8 });
  const whole = fc.constantFrom('null', '0', '-3', '7', '9007199254740993');
  const real = fc.constantFrom('null', '0.1', '-2.5', '1e6', '3');
  const day = fc.constantFrom('null', "'2024-01-31'", "'2024-02-01'", "'2024-07-04'");
  const row = fc
    .tuple(id, fc.option(id), key, fc.option(fc.nat(2)), day, whole, real)
    .map((values) => `(${values.map(String)})`);
  const onConflict = fc.constantFrom('abort', 'replace', 'replace', 'ignore', 'fail');
  const change = fc.oneof(
    ...Object.entries({ k: key, n: whole, x: real, day, id, code: id }).map(([name, value]) =>
      value.map((text) => `${name} = ${text}`),
    ),
  );
  const which = fc.oneof(
    id.map((n) => `id = ${n}`),
    key.map((k) => `k is ${k}`),
    fc.constant('1'),
  );
  const insert = fc
    .tuple(onConflict, fc.array(row, { minLength: 1, maxLength: 3 }))
    .map(([way, rows]) => `insert or ${way} into t values ${rows}`);
  const write = fc.oneof(
    { weight: 3, arbitrary: insert },
    fc.tuple(row, change).map(([values, set]) => `insert into t values ${values} on conflict do update set ${set}`),
    fc.tuple(onConflict, change, which).map(([way, set, where]) => `update or ${way} t set ${set} where ${where}`),
    which.map((where) => `delete from t where ${where}`),
  );
  /** What migrations and test cleaners do. The rollup may stand aside afterwards, but no write may fail. */
  const upheaval = fc.constantFrom(
    'pragma legacy_alter_table = on; alter table t rename to away; delete from away where id = 1; alter table away rename to t; pragma legacy_alter_table = off',
    'alter table t rename x to old; alter table t add x real; update t set x = old; alter table t drop old',
    'empty every table',
  );
  const steps = fc.array(
    fc.tuple(
      fc.array(write, { minLength: 1, maxLength: 3 }),
      fc.constantFrom('commit', 'commit', 'rollback'),
      fc.oneof({ weight: 5, arbitrary: fc.constantFrom('', '', 'refresh', 'vacuum') }, upheaval),
    ),
    { minLength: 8, maxLength: 8 },
  );

  const AGGREGATES =
    'count(*) as rows, count(x) as "values", sum(n) as n, sum(x) as x, avg(n) as mean, min(x) as least, max(n) as most, variance(x) as variance';
  const QUESTIONS = [
    [byK, `select k, ${AGGREGATES} from t group by k order by k nulls last`],
    [t.apply(Combine.globally(ALL).withoutDefaults()), `select ${AGGREGATES} from t having count(*)`],
    [
      t.filter((c) => c.k.ne('b')).apply(Combine.perKey(['j', 'k'], ALL)),
      `select j, k, ${AGGREGATES} from t where k <> 'b' group by j, k order by j nulls last, k`,
    ],
    [
      t.derive((c) => ({ year: c.day.bucket('year') })).apply(Combine.perKey('year', ALL)),
      `select date(day, 'start of year') as year, ${AGGREGATES} from t group by 1 order by 1 nulls last`,
    ],
    [
      t.apply(Normalize.perKey('k', 'x')).select('norm_x'),
      'select (x - min(x) over w) / coalesce(nullif(max(x) over w - min(x) over w, 0), 1) as norm_x from t window w as (partition by k) order by id',
    ],
  ];

  test.each(['', 'without rowid', '; create index by_k on t (k)'])(
    'on a table %s',
    async (ending) => {
      const property = fc.asyncProperty(steps, async (transactions) => {
        const path = scratch()('app.db');
        const app = new Sqlite(path).exec(
          `pragma synchronous = off; create table t (id integer primary key, code int not null unique default "1", ${COLUMNS.replace('day text', 'day date')}) ${ending}`,
        );
        app.aggregate('variance', {
          start: () => [],
          step: (values, value) => (value === null ? values : [...values, value]),
          result: (values) => variance(values, 0),
        });
        const db = await open(new Sqlite(path).exec('pragma synchronous = off'));
        for (const by of [['k', 'j'], ['month(day)']]) await db.rollups.add('t', { by, columns: ['n', 'x'] });
        let isUpset = false;
        for (const [writes, end, after] of transactions) {
          app.exec('begin');
          for (const statement of writes) {
            try {
              app.exec(statement);
            } catch (error) {
              expect(error.message).toMatch(/^(?:UNIQUE|NOT NULL) constraint failed: t\./);
            }
          }
          app.exec(end);
          if (after === 'refresh') await db.rollups.refresh();
          else app.exec(after === 'empty every table' ? emptying(app) : after);
          isUpset = after !== 'refresh' && (isUpset || !['', 'vacuum'].includes(after));
          for (const [collection, sql] of QUESTIONS) {
            const plain = app.prepare(sql).safeIntegers().all();
            const typed = (row) =>
              Object.fromEntries(
                collection.columns.map(({ name, type }) => [
                  name,
                  type === 'integer' && row[name] !== null ? Number(row[name]) : row[name],
                ]),
              );
            if (!isUpset) expect((await db.explain(collection)).rollups.used).toHaveLength(1);
            expectSameRows(await db.run(collection), plain.map(typed));
          }
        }
        await db.rollups.drop('t');
        expect(app.prepare("select name from sqlite_schema where name like '%keyfold%'").all()).toEqual([]);
        app.close();
      });
      await fc.assert(property, { seed: 6, endOnFailure: true, numRuns: 8 });
    },
    300_000,
  );

  test('and random chains over odd names agree with the plain implementation', async () => {
    const db = await database();
    let served = 0;
    const property = fc.asyncProperty(
      tables,
      chains,
      fc.constantFrom(['combine'], ['normalize'], ['filter', 'combine'], ['month', 'combine']),
      async ({ rows, columns, schema }, chain, first) => {
        const names = columns.map(({ name }) => name);
        await db.save(Create.of(rows.slice(0, 6), schema), 'fresh');
        await db.rollups.add('fresh', { by: names.slice(0, 3), columns: names });
        await db.save(Create.of(rows.slice(6), schema), 'fresh', { mode: 'append' });
        const end = follow({ collection: table('fresh', schema), rows, columns }, chain, first);
        served += (await db.explain(end.collection)).rollups.used.length;
        expectSameRows(await db.run(end.collection), end.rows);
        await db.drop('fresh');
      },
    );
    await fc.assert(property, { seed: 7, endOnFailure: true, numRuns: 250 });
    expect(served).toBeGreaterThan(75);
  }, 300_000);
});

describe('which questions a rollup covers', () => {
  const month = sales.derive((c) => ({
    month: c.day.bucket('month'),
    quarter: c.day.bucket('quarter'),
    week: c.day.bucket('week'),
    total: c.units.times(c.price),
  }));

  test.each(
    [
      [sales.apply(Mean.perKey('region', 'price')), ['sales_by_region']],
      [sales.apply(Sum.longsGlobally('units')), ['sales_by_region']],
      [
        sales
          .filter((c) => c.region.eq('none'))
          .apply(Combine.globally({ n: Count.of(), mean: Mean.of('price'), max: Max.of('units') })),
        ['sales_by_region'],
      ],
      [sales.apply(Combine.globally({ regions: Count.distinct('region') })), ['sales_by_region']],
      [sales.apply(Normalize.perKey('region', ['units', 'price'])), ['sales_by_region']],
      [sales.apply(Normalize.perKey('region', 'price', { method: 'zscore' })), ['sales_by_region']],
      [sales.apply(StdDev.globally('units')), ['sales_by_region']],
      [sales.apply(Median.globally('units')), []],
      [sales.apply(Distinct.of('product')), ['sales_by_region_product_day_month']],
      [month.apply(Sum.perKey(['quarter', 'region'], 'units')), ['sales_by_region_product_day_month']],
      [
        month.filter((c) => c.day.gte('2024-02-01')).apply(Count.perKey('month')),
        ['sales_by_region_product_day_month'],
      ],
      [sales.filter((c) => c.day.gte('2024-02-02')).apply(Count.globally()), []],
      [month.apply(Count.perKey('week')), []],
      [month.apply(Sum.perKey('region', 'total')), []],
      [sales.filter((c) => c.units.gt(3)).apply(Count.globally()), []],
      [sales.limit(3).apply(Count.globally()), []],
      [sales.apply(Combine.globally({ n: Count.distinct('units') })), []],
      [
        sales
          .select('product')
          .derive((c) => ({ region: c.product }))
          .apply(Count.perKey('region')),
        [],
      ],
    ].map(([collection, used]) => [inOneLine(collection), collection, used]),
  )('%s', async (_, collection, used) => {
    const db = await database();
    await db.ingest(SALES_CSV, { rollup: ['region', 'product', 'month(day)'] });
    await db.rollups.add('sales', { by: 'region' });
    expect((await db.explain(collection)).rollups.used).toEqual(used);
    expectSameRows(await collect(db.stream(collection)), await db.run(collection, { rollups: false }));
    expect((await db.explain(collection, { rollups: false })).sql).not.toContain('_keyfold');
  });
});

describe('numbers', () => {
  const sumX = t.filter((c) => c.k.eq('a')).apply(Sum.globally('x'));

  test('reals neither cancel nor drift', async () => {
    const { app, db, check } = await shared();
    app.exec("insert into t (k, x) values ('a', 1e18); delete from t where x = 1e18");
    expect(await db.run(sumX)).toEqual([{ sum: 0.5 }]);
    app.exec("insert into t (k, x) values ('a', 1e18)");
    await db.rollups.refresh();
    app.exec(
      "insert into t (k, x) values ('a', -1e18); insert into t (k, x) with recursive n(i) as (select 1 union all select i + 1 from n limit 10000) select 'a', 0.1 from n",
    );
    expect(await db.run(sumX)).toEqual([{ sum: expect.closeTo(1000.5, 11) }]);
    await db.rollups.refresh();
    expect([await check(sumX), await db.run(sumX)]).toEqual(['rollup', [{ sum: expect.closeTo(1000.5, 11) }]]);
  });

  test("NIST's NumAcc4 keeps seven digits, whether the rollup was built from it or met it row by row", async () => {
    const { app, db, check } = await shared(undefined, ['k', 'j']);
    const insert = app.prepare("insert into t (k, j, x) values ('nist', ?, ?)");
    app.transaction(() => NUM_ACC_4.map((value, index) => insert.run(index % 7, value)))();
    const deviation = t.filter("k = 'nist'").apply(StdDev.globally('x'));
    for (const by of [['k', 'j'], ['k']]) {
      if (by.length === 1) await db.rollups.add('t', { by });
      expect((await db.explain(deviation)).rollups.used).toEqual([`t_by_${by.join('_')}`]);
      expect(Math.abs((await db.run(deviation))[0].stddev - 0.1)).toBeLessThan(5e-9);
    }
    app.exec('delete from t where j = 3');
    expect(await check(deviation)).toBe('rollup');
  });

  test('money cancels exactly, across groups and after writes', async () => {
    const { app, db, check } = await shared(undefined, ['k', 'j']);
    const unsettled = t.filter("k = 'm'").apply(Sum.perKey('k', 'x')).filter('sum <> 0');
    app.exec(
      "insert into t (k, j, x) values ('m', 1, 19.99), ('m', 1, 5.01), ('m', 2, -25), ('m', 3, 0.1), ('m', 3, 0.2)",
    );
    expect([await check(unsettled), await db.run(unsettled)]).toEqual(['rollup', [{ k: 'm', sum: 0.3 }]]);
    app.exec('delete from t where j = 3');
    expect([await check(unsettled), await db.run(unsettled)]).toEqual(['rollup', []]);
    await db.rollups.refresh();
    expect([await check(unsettled), await db.run(unsettled)]).toEqual(['rollup', []]);
  });

  test("a sum that could pass 64 bits, or meet an infinity, is taken from the table's rows", async () => {
    const { app, db, check } = await shared();
    app.exec("insert into t (k, n, x) values ('a', 9223372036854775807, 9e999), ('a', 5, -9e999)");
    await db.rollups.refresh();
    await fails(db.run(byK), 'INTEGER_OVERFLOW', /64 bits/);
    expect(await check(sumX)).toBe('rollup');
    expect(await check(t.apply(Max.perKey('k', 'n')))).toBe('rollup');
    app.exec('delete from t where abs(x) > 9');
    await db.rollups.refresh();
    expect(await check()).toBe('rollup');
  });

  test('a value that contradicts the declaration is the same error as without a rollup', async () => {
    const { app, db } = await shared();
    app.exec("insert into t (k) values ('c')");
    await fails(db.run(table('t', { n: 'integer' }).apply(Sum.globally('n'))), 'SCHEMA_MISMATCH', /has missing values/);
    app.exec("update t set n = '12abc' where k = 'c'");
    await fails(db.run(byK), 'SCHEMA_MISMATCH', /holds "12abc"/);
  });
});

describe('changes to the schema, while keyfold is connected', () => {
  const MORE = "insert into t (k, n) values ('a', 10)";

  test.each([
    ['vacuum', /^rollup$/],
    ['alter table t add column extra; create table other (a); create index by_j on t (j)', /^rollup$/],
    [`drop table t; create table t (${COLUMNS})`, /altered or made again/],
    [
      `alter table t rename to old; create table t (${COLUMNS}); insert into old (k) values ('z')`,
      /altered or made again/,
    ],
    ['alter table t rename n to m; alter table t rename j to n; alter table t rename m to j', /altered or made again/],
    [
      `alter table t drop column n; insert into t (k) values ('z'); update t set k = 'y' where j = 1; alter table t add column n int`,
      /may have missed writes/,
    ],
    [
      'alter table t drop column k; delete from t where j = 1; alter table t add column k text',
      /may have missed writes/,
    ],
    ["create unique index one on t (j); insert or replace into t (k, j) values ('z', 1)", /altered or made again/],
    [
      "create unique index one on t (j); insert or replace into t (k, j) values ('z', 1); drop index one",
      /may have missed writes/,
    ],
    ['delete from _litestream_keyfold_1_groups', /^rollup$/],
    ['create trigger stop after insert on t begin select raise(ignore); end', /"stop" is newer/],
  ])('%s', async (change, how) => {
    const { app, db, check } = await shared();
    expect(await check()).toBe('rollup');
    app.exec(`${change}; ${MORE}`);
    expect(await check()).toMatch(how);
    expect(await db.rollups.refresh()).toMatchObject([{ status: 'live', dirty: 0 }]);
    app.exec(MORE.replace('insert', 'insert or replace'));
    expect(await check()).toBe('rollup');
  });

  test('a tool that empties every table leaves a database that works', async () => {
    const { app, path } = await shared();
    app.exec(emptying(app));
    const db = await database(path);
    app.exec(MORE);
    expect(await db.rollups.add('t', { by: 'k' })).toMatchObject({ status: 'live', groups: 1 });
  });

  test('a migration that copies the triggers to a table with other values is noticed', async () => {
    const { app, check } = await shared();
    const triggers = app
      .prepare("select sql from sqlite_schema where type = 'trigger' and tbl_name = 't'")
      .pluck()
      .all();
    app.exec(
      `create table copy (${COLUMNS}); insert into copy select k, j, day, n, x + 0.001 from t; drop table t; alter table copy rename to t; ${triggers.join(';')}`,
    );
    expect(await check()).toMatch(/may have missed writes/);
  });

  test("an app's own triggers and cascades are followed", async () => {
    const { app, check } =
      await shared(`create table parents (id integer primary key); insert into parents values (1), (2);
      create table t (${COLUMNS}, foreign key (j) references parents on delete cascade);
      create trigger tidy after insert on t begin update t set k = lower(k) where rowid = new.rowid; select raise(ignore); end`);
    app.exec("insert into t (k, j, n) values ('B', 2, 5); delete from parents where id = 1");
    expect(await check()).toBe('rollup');
  });

  test('a replace through a default value or a collation is seen', async () => {
    const { app, check } = await shared(
      `create table t (${COLUMNS}, code text not null default 'x', unique (code collate nocase, j))`,
    );
    for (const values of ["1, 'X'", '2, null']) {
      app.exec(`insert or replace into t (k, j, code) values ('z', ${values})`);
      expect(await check()).toBe('rollup');
    }
  });

  test.each([
    ['create table t (k text collate nocase)', /"k" has a collation/],
    ['create table t (k text); create unique index one on t (lower(k))', /unique index "one"/],
    ['create table base (k); create view t as select * from base', /not an ordinary table/],
  ])('%s is refused, with the reason and no trace', async (definition, reason) => {
    const handle = new Sqlite().exec(definition);
    await fails((await open(handle)).rollups.add('t', { by: 'k' }), 'UNSUPPORTED', reason);
    expect(handle.prepare("select name from sqlite_schema where name like '%keyfold%'").all()).toEqual([]);
  });
});

describe("on an app's orders, which change all day", () => {
  const orders = table('orders', { id: 'integer', paid: 'boolean', due: 'date', at: 'epochMillis', total: 'real' });

  async function shop() {
    const app = new Sqlite().exec(`
      create table orders (id integer primary key, paid int not null, due text not null, at int not null, seen text, total real not null);
      insert into orders values (1, 1, '2024-03-01', 1709335800000, '2024-03-01T23:30:00-05:00', 5),
        (2, 1, '2024-03-01', 1709290800000, '2024-03-01 11:00:00', 9), (3, 1, '2024-03-02', 1709290800000, null, 9)`);
    return { app, db: await database(app) };
  }

  test.each([
    ['a boolean key', orders.apply(Sum.perKey('paid', 'total'))],
    ['a date key', orders.apply(Mean.perKey('due', 'total'))],
    [
      'local days of an epoch',
      orders
        .derive((c) => ({ day: c.at.bucket('day', { timeZone: 'Europe/Berlin' }) }))
        .apply(Sum.perKey('day', 'total')),
    ],
    ['days of text', table('orders', { seen: 'timestamp?' }).derive('day = day(seen)').apply(Count.perKey('day'))],
  ])('a pipeline with %s gets the rollup that it needs', async (_, pipeline) => {
    const { app, db } = await shop();
    const [{ name }] = await db.rollups.add(pipeline);
    app.exec("update orders set total = 7, paid = 0, at = at + 3600000, seen = '2024-03-05T00:00Z' where id = 2");
    expect((await db.explain(pipeline)).rollups.used).toEqual([name]);
    expect(await db.run(pipeline)).toEqual(await db.run(pipeline, { rollups: false }));
  });

  test('explain says why a rollup does not serve, and add why none would', async () => {
    const { db } = await shop();
    await db.rollups.add('orders', { by: 'day(at)' });
    const whyNot = async (pipeline) => (await db.explain(pipeline)).rollups.passedOver.join();
    const days = orders.derive('day = day(at)').apply(Count.perKey('day'));
    expect(await whyNot(days)).toBe('');
    expect(await whyNot(days.inTimeZone('Asia/Tokyo'))).toBe('');
    expect(await whyNot(orders.apply(Count.perKey('paid')))).toMatch(/keys do not tell whether "paid"/);
    expect(await whyNot(orders.limit(1).apply(Count.globally()))).toMatch(/pass the step "limit"/);
    await fails(db.rollups.add(orders.apply(Median.globally('total'))), 'UNSUPPORTED', /No rollup keeps what Median/);
  });

  test('only a max whose last holder has left makes a group dirty', async () => {
    const { app, db } = await shop();
    expect(await db.rollups.add('orders', { by: 'paid', columns: 'total' })).toMatchObject({ dirty: 0 });
    for (const [write, dirty, max] of [
      ['delete from orders where id = 2', 0, 9],
      ["insert into orders values (4, 1, '2024-03-01', 0, null, 6); update orders set total = 7 where id = 4", 0, 9],
      ['delete from orders where id = 3', 1, 7],
      ['update orders set total = 12 where id = 4', 0, 12],
    ]) {
      app.exec(write);
      expect([await db.rollups.list(), await db.run(orders.apply(Max.globally('total')))]).toMatchObject([
        [{ dirty }],
        [{ max }],
      ]);
    }
  });

  test('the default columns leave out the primary key, and a refresh survives a dropped column', async () => {
    const { app, db } = await shop();
    expect((await db.rollups.add('orders', { by: 'due' })).columns).toEqual(['paid', 'at', 'total']);
    app.exec('alter table orders drop column paid');
    expect(await db.rollups.refresh()).toMatchObject([{ status: 'live', columns: ['at', 'total'] }]);
  });

  test('a restore of the schema, and then of the data, counts nothing twice', async () => {
    const { app, db } = await shop();
    await db.rollups.add('orders', { by: 'due' });
    app.exec('delete from orders where id = 1');
    await db.rollups.refresh();
    const objects = app.prepare('select type, name, sql from sqlite_schema where sql is not null').all();
    const copy = new Sqlite().exec(objects.map(({ sql }) => `${sql};`).join('\n'));
    for (const { name } of objects.filter(({ type }) => type === 'table'))
      for (const row of app.prepare(`select * from ${name}`).raw().safeIntegers().all())
        copy.prepare(`insert into ${name} values (${row.map(() => '?')})`).run(row);
    const [restored, sum] = [await database(copy), orders.apply(Sum.globally('total'))];
    expect(await restored.run(sum)).toEqual([{ sum: 18 }]);
    await restored.rollups.refresh();
    expect([(await restored.explain(sum)).rollups.used, await restored.run(sum)]).toEqual([
      ['orders_by_due'],
      [{ sum: 18 }],
    ]);
  });
});

describe('upkeep', () => {
  test('the widest rollup works throughout, and a wider one is refused in words', async () => {
    const names = Array.from({ length: 333 }, (_, index) => `c${index}`);
    const app = new Sqlite(scratch()('app.db')).exec(`create table t (k text, ${names.map((name) => `${name} real`)})`);
    const db = await database(app);
    await fails(db.rollups.add('t', { by: 'k' }), 'LIMIT_EXCEEDED', /333 columns.*allows 2,000.*--columns/);
    await db.rollups.add('t', { by: 'k', columns: names.slice(1) });
    app.exec("insert into t (k, c332) values ('a', 1.5); create table a (a); create table b (b)");
    const sum = table('t', { c332: 'real' }).apply(Sum.globally('c332'));
    expect((await db.explain(sum)).rollups).toMatchObject({ used: ['t_by_k'], passedOver: [] });
    expect(await db.run(sum)).toEqual([{ sum: 1.5 }]);
  });

  test("keyfold's own loads keep a rollup live and clean", async () => {
    const db = await database(scratch()('a.db'));
    const load = async (rows, mode, name = 't') => {
      await db.ingest(rows, { table: name, mode, rollup: mode === 'create' ? 'k' : undefined });
      const [{ status, dirty }] = await db.rollups.list();
      return [
        status,
        dirty,
        ...(await db.run((await db.table('t')).apply(Sum.perKey('k', 'v')))).map(({ sum }) => sum),
      ];
    };
    expect(
      await load(
        [
          { k: 'a', v: 1 },
          { k: null, v: 2 },
        ],
        'create',
      ),
    ).toEqual(['live', 0, 1, 2]);
    expect(await load([{ v: 3 }, { k: 'b', v: 4, extra: 1 }], 'append')).toEqual(['live', 0, 1, 4, 5]);
    expect(await load([{ k: 'a', v: 0.5 }], 'append')).toEqual(['live', 0, 1.5, 4, 5]);
    expect(await load([{ k: 'x' }], 'replace', 'other')).toEqual(['live', 0, 1.5, 4, 5]);
    expect(await load([{ k: 'c', v: 9 }], 'replace')).toEqual(['live', 0, 9]);
    await db.ingest([{ w: 1 }], { table: 't', mode: 'replace' });
    expect(await db.rollups.list()).toMatchObject([
      { status: 'idle', problem: expect.stringContaining('no column "k"') },
    ]);
    await fails(db.ingest([{ w: 1 }], { table: 'u', rollup: 'k' }), 'UNKNOWN_COLUMN', /"k"/);
    expect((await db.tables()).map(({ name }) => name)).toEqual(['other', 't']);
  });

  test("a query never writes, an app's results are its own, and drop leaves no trace", async () => {
    const { app, db, path, check } = await shared();
    expect(app.prepare("insert into t (k) values ('new')").run()).toEqual({ changes: 1, lastInsertRowid: 3 });
    app.exec("update t set j = 5; delete from t where k = 'a'");
    const before = readFileSync(path);
    expect(await check()).toBe('rollup');
    expect(await db.rollups.list()).toMatchObject([{ name: 't_by_k', by: ['k'], groups: 2, dirty: 0 }]);
    expect(readFileSync(path).equals(before)).toBe(true);
    expect(await db.rollups.drop('t')).toEqual(['t_by_k']);
    expect(app.prepare('select name from sqlite_schema').pluck().all()).toEqual(['t']);
  });

  test("it works inside an app's Kysely transaction", async () => {
    const { app } = await shared();
    await new Kysely({ dialect: new SqliteDialect({ database: app }) }).transaction().execute(async (transaction) => {
      const db = await open(transaction);
      await db.rollups.add('t', { columns: 'n' });
      await transaction.insertInto('t').values({ n: 4 }).execute();
      expect((await db.explain(t.apply(Sum.globally('n')))).rollups.used).toEqual(['t_total']);
      expect(await db.run(t.apply(Sum.globally('n')))).toEqual([{ sum: 7n }]);
    });
  });

  test('a rollup stored by format version 2 is still live', async () => {
    const path = scratch()('v2.db');
    copyFileSync(join(ROOT, 'test/fixtures/format-2.sqlite'), path);
    const db = await database(path);
    const sums = table('kinds', { ok: 'boolean', x: 'real' }).apply(Sum.perKey('ok', 'x'));
    expect((await db.explain(sums)).rollups.used).toEqual(['kinds_by_ok_day_month']);
    expect(await db.run(sums)).toEqual([
      { ok: false, sum: -2 },
      { ok: true, sum: 0.5 },
    ]);

    const variance = table('kinds', { x: 'real' }).apply(Variance.globally('x'));
    expect((await db.explain(variance)).rollups.passedOver.join()).toMatch(/made without what Variance needs/);
    await db.rollups.refresh();
    expect((await db.explain(variance)).rollups.used).toEqual(['kinds_by_ok_day_month']);
    expect(await db.run(variance)).toEqual([{ variance: 3.125 }]);
  });

  test('the command line suggests a rollup after a slow query, on a terminal only', async () => {
    const path = scratch()('a.db');
    await keyfold(['ingest', SALES_CSV, '--db', path]);
    const query = (options?) =>
      keyfold(
        ['query', 'sales', '--db', path, '--by', 'month(day)', '--sum', 'units', '--where', "region = 'east'"],
        options,
      );
    expect((await query({ columns: 80 })).stderr).toBe('');
    let now = 0;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => ++now * 1000);
    onTestFinished(() => clock.mockRestore());
    expect((await query()).stderr).toBe('');
    expect((await query({ columns: 80 })).stderr).toContain(
      `keyfold rollup add sales --db ${path} --by 'month(day),region' --columns units\n`,
    );
    await keyfold(['rollup', 'add', 'sales', '--db', path, '--by', 'month(day),region', '--columns', 'units']);
    expect((await query({ columns: 80 })).stderr).toBe('');
  });
});
