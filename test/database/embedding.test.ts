import Sqlite from 'better-sqlite3';
import { CamelCasePlugin, Kysely, SqliteDialect } from 'kysely';
import { describe, expect, test } from 'vitest';
import { Count, Create, Fill, fromKysely, Max, Normalize, open, Sum, table } from '../../src/index.js';
import { collect, database, fails, rowsOf, SALES_CSV, sales, scratch } from '../support/fixtures.js';

const orders = table('order_items', { sales_region: 'text', unit_count: 'integer' });
const totals = orders.apply(Sum.perKey('sales_region', 'unit_count', { as: 'total_units' }));
const count = orders.apply(Count.globally());
const INSERT = "insert into order_items (sales_region, unit_count) values ('west', 1)";

function app(plugins = []) {
  const handle = new Sqlite(scratch()('app.db')).exec(`
    create table order_items (id integer primary key, sales_region text not null, unit_count int);
    insert into order_items values (1, 'north', 2), (2, 'south', 5), (3, 'north', 4)`);
  return { handle, kysely: new Kysely({ dialect: new SqliteDialect({ database: handle }), plugins }) };
}

describe("on an app's connection", () => {
  test('keyfold changes no setting, creates nothing by reading, and never closes it', async () => {
    const { handle, kysely } = app();
    const pragmas =
      'journal_mode synchronous foreign_keys busy_timeout cache_size temp_store query_only threads recursive_triggers'.split(
        ' ',
      );
    const settings = () => [pragmas.map((name) => handle.pragma(name)), handle.prepare('select 1').pluck().get()];
    const schema = () => handle.prepare('select * from sqlite_schema union all select * from sqlite_temp_schema').all();
    const before = [settings(), schema()];
    for (const target of [handle, kysely]) {
      const db = await open(target);
      await Promise.all([db.run(totals), db.tables(), db.explain(totals), collect(db.stream(totals))]);
      expect(schema()).toEqual(before[1]);
      await db.ingest(SALES_CSV);
      await db.drop('sales');
      await db.close();
      await fails(db.run(totals), 'CLOSED', /closed/);
      expect([settings(), schema()]).toEqual(before);
    }
  });

  test('it sees uncommitted rows, and its writes are rolled back with them', async () => {
    const { handle, kysely } = app();
    const inside = async (db) => {
      handle.exec(INSERT);
      expect(await db.run(count)).toEqual([{ count: 4 }]);
      await db.save(totals, 'saved');
      await fails(db.ingest([{ unit_count: 1 }], { table: 'order_items', mode: 'append' }), 'ENGINE_ERROR', /NOT NULL/);
      expect(await rowsOf(db, 'saved')).toHaveLength(3);
    };
    const db = await open(handle);
    handle.exec('begin');
    await inside(db);
    handle.exec('rollback');
    const transaction = await kysely.startTransaction().execute();
    await inside(await open(transaction));
    await transaction.rollback().execute();
    expect(await db.tables()).toMatchObject([{ name: 'order_items', rows: 3 }]);
  });

  test("a failed load does not take the app's own writes with it", async () => {
    const { handle } = app();
    function* failing() {
      yield `k,v\n${'a,1\n'.repeat(50_000)}`;
      handle.exec(INSERT);
      yield 'b,2,3\n';
    }
    const db = await open(handle);
    await fails(db.ingest(failing(), { table: 't' }), 'BAD_INPUT', /3 fields/);
    expect(await db.run(count)).toEqual([{ count: 4 }]);
  });

  test("times that are appended take the form of the app's own, so that they sort among them", async () => {
    const db = await open(
      new Sqlite().exec("create table t (at datetime); insert into t values ('2024-01-31 23:00:00')"),
    );
    await db.ingest([{ at: '2024-01-31T09:00:00+01:00' }], { table: 't', mode: 'append' });
    expect(await db.run((await db.table('t')).orderBy('at'))).toEqual([
      { at: '2024-01-31 08:00:00' },
      { at: '2024-01-31 23:00:00' },
    ]);
  });

  test("times in SQLite's own form are compared, moved and filled as times", async () => {
    const handle = new Sqlite().exec(
      "create table t (at text); insert into t values ('2024-01-01 21:30:00'), ('2024-01-01 23:30:00')",
    );
    const [db, t] = [await open(handle), table('t', { at: 'timestamp' })];
    const later = t.derive((c) => ({ at: c.at.greatest('2024-01-01T22:00:00') }));
    expect(await db.run(later)).toEqual([{ at: '2024-01-01T22:00:00' }, { at: '2024-01-01 23:30:00' }]);
    const hours = t.apply(Count.perKey('at')).apply(Fill.gaps('at', { every: '1 hour' }));
    expect((await db.run(hours)).map(({ at, count }) => `${at} ${count}`)).toEqual([
      '2024-01-01 21:30:00 1',
      '2024-01-01 22:30:00 0',
      '2024-01-01 23:30:00 1',
    ]);
    await fails(db.run(t.filter("date_add('year', 8000, at) > at")), 'LIMIT_EXCEEDED', /years 0 to 9999/);
    expect(await db.run(t.derive("at = date_add('day', nullif(1, 1), at)").limit(1))).toEqual([{ at: null }]);
  });

  test('it will not drop a table that another refers to', async () => {
    const { handle } = app();
    handle.exec('create table notes (item references order_items on delete cascade); insert into notes values (1)');
    await fails((await open(handle)).drop('order_items'), 'UNSUPPORTED', /"notes" has a foreign key/);
  });

  test('views, tables without row ids and columns named rowid keep their order', async () => {
    const handle = new Sqlite().exec(`
      create table keyed (k text primary key, value int) without rowid; insert into keyed values ('b', 1), ('a', 3);
      create view doubled as select value * 2 as value from keyed;
      create table shadowed (rowid int, value int); create index covering on shadowed (value); insert into shadowed values (2, 3), (1, 1)`);
    const db = await open(handle.defaultSafeIntegers());
    for (const name of ['keyed', 'doubled', 'shadowed']) {
      expect(
        (await db.run(table(name, { value: 'integer' }).apply(Normalize.globally()))).map((row) => row.norm_value),
      ).toEqual([1, 0]);
    }
    expect((await db.table('doubled')).columns).toEqual([{ name: 'value', type: 'integer', nullable: true }]);
  });
});

describe('a declared schema that the table contradicts', () => {
  test.each([
    [{ prize: 'real' }, /"prize" of table "sales" is declared, but does not exist. Did you mean "price"/],
    [{ region: 'integer' }, /"region".*declared as integer, but it is text/],
    [{ price: 'integer?' }, /"price".*declared as integer, but it is real/],
    [{ price: 'real' }, /"price".*has missing values.*'real\?'/],
    [{ day: 'timestamp' }, /"day".*but it is date/],
  ])('%j names the column', async (schema, message) => {
    const db = await database();
    await db.ingest(SALES_CSV);
    await fails(db.run(table('sales', schema)), 'SCHEMA_MISMATCH', message);
  });

  test.each([
    ['int', 'integer', "'12abc'"],
    ['int', 'integer', '1.5'],
    ['real', 'real', "''"],
    ['boolean', 'boolean', '2'],
    ['text', 'date', "'17/03/2024'"],
    ['datetime', 'timestamp', '1700000000000'],
    ['int', 'integer', 'null'],
  ])("an app's %s column, declared %s, is refused once it holds %s", async (stored, type, value) => {
    const handle = new Sqlite().exec(`create table t (v ${stored})`);
    const [db, greatest] = [await open(handle), table('t', { v: type }).apply(Max.globally('v'))];
    expect(await db.run(greatest)).toEqual([{ max: null }]);
    handle.exec(`insert into t values (${value})`);
    await fails(db.run(greatest), 'SCHEMA_MISMATCH', /Column "v" of table "t"/);
  });

  test('a missing value that another client adds to an ingested table never passes for a number', async () => {
    const handle = new Sqlite();
    const db = await open(handle);
    await db.ingest(SALES_CSV);
    handle.exec("insert into sales (region) values ('west')");
    await fails(db.run(sales.apply(Sum.perKey('region', 'units'))), 'SCHEMA_MISMATCH', /missing value/);
    expect((await db.run((await db.table('sales')).apply(Sum.perKey('region', 'units')))).at(-1)).toEqual({
      region: 'west',
      sum: null,
    });
  });
});

describe('streams', () => {
  const many = Create.of(Array.from({ length: 5000 }, (_, index) => index));

  test('two at once each give all their rows, in their own order', async () => {
    const db = await database();
    const [up, down] = await Promise.all([many, many.orderBy('value', 'desc')].map((each) => collect(db.stream(each))));
    expect(up).toEqual(await db.run(many));
    expect(down).toEqual(up.toReversed());
  });

  test('leaving early frees the connection', async () => {
    const db = await database();
    for await (const row of db.stream(many)) if (row.value === 1) break;
    expect((await db.save(many, 't')).rows).toBe(5000);
  });

  test('inside the loop, a query works and a write fails clearly', async () => {
    const db = await database();
    for await (const _row of db.stream(many)) {
      expect(await db.run(many)).toHaveLength(5000);
      await fails(db.save(many, 't'), 'BUSY', /stream is open/);
      break;
    }
    expect((await db.ingest(db.stream(many), { table: 't' })).rows).toBe(5000);
  });

  test("through Kysely, the app's own queries work inside the loop", async () => {
    const { kysely } = app();
    for await (const _row of (await open(kysely)).stream(totals)) await kysely.deleteFrom('order_items').execute();
    expect(await kysely.selectFrom('order_items').selectAll().execute()).toEqual([]);
  });

  test('closing ends a stream with an error, not with a short result', async () => {
    const db = await database();
    const rows = db.stream(many);
    await rows.next();
    await db.close();
    await fails(collect(rows), 'CLOSED', /closed/);
  });
});

describe('Kysely', () => {
  test.each([[[]], [[new CamelCasePlugin()]]])('a sort survives a join, under the plugins %j', async (plugins) => {
    const { handle, kysely } = app(plugins);
    handle.exec("create table labels (item int, label text); insert into labels values (1, 'a'), (2, 'b'), (3, 'c')");
    const sorted = table('order_items', { id: 'integer', unit_count: 'integer' }).orderBy('unit_count', 'desc');
    const joined = sorted.select('id').toKysely(kysely).innerJoin('labels as l', 'l.item', 'result.id');
    expect(await joined.limit(2).execute()).toEqual([{ id: 2 }, { id: 3 }]);
    expect(await joined.selectAll().limit(1).execute()).toEqual([{ id: 2, item: 2, label: 'b' }]);
    expect(
      await kysely.selectFrom(joined.clearSelect().select('label').limit(1).as('x')).selectAll().execute(),
    ).toEqual([{ label: 'b' }]);
    expect(await joined.orderBy('label').limit(1).execute()).toEqual([{ id: 1 }]);
    expect(joined.clearSelect().select(kysely.fn.countAll().as('n')).compile().sql).not.toContain('keyfoldrow');
  });

  test('a pipeline can be extended, nested, and run through a keyfold database', async () => {
    const { handle, kysely } = app();
    expect(await totals.toKysely(kysely).where('total_units', '>', 5).execute()).toEqual([
      { sales_region: 'north', total_units: 6 },
    ]);
    const nested = kysely
      .selectFrom('order_items as o')
      .innerJoin(totals.toKysely(kysely).as('t'), 't.sales_region', 'o.sales_region');
    expect(await nested.select('t.total_units').where('o.id', '=', 2).execute()).toEqual([{ total_units: 5 }]);
    expect(
      await totals
        .toKysely(await open(handle))
        .orderBy('total_units')
        .limit(1)
        .execute(),
    ).toEqual([{ sales_region: 'south', total_units: 5 }]);
  });

  test('a select can be a source, with its parameters and its own common table expressions', async () => {
    const { kysely } = app();
    const select = kysely
      .with('bounds', (db) => db.selectFrom('order_items').selectAll().where('unit_count', '>', 2))
      .selectFrom('bounds')
      .selectAll();
    const scaled = fromKysely(select, { id: 'integer', unit_count: 'integer' })
      .filter((c) => c.id.gt(0))
      .apply(Normalize.globally('unit_count'));
    expect((await (await open(kysely)).run(scaled.orderBy('id'))).map((row) => row.norm_unit_count)).toEqual([1, 0]);
  });

  test("a select's values are held to its declared types too", async () => {
    const { handle, kysely } = app();
    handle.exec("update order_items set unit_count = 'n/a' where id = 2");
    const source = fromKysely(kysely.selectFrom('order_items').selectAll().where('id', '>', 0), { unit_count: 'real' });
    await fails(
      (await open(kysely)).run(source.apply(Sum.globally('unit_count'))),
      'SCHEMA_MISMATCH',
      /"unit_count".*holds "n\/a"/,
    );
  });

  describe('under CamelCasePlugin', () => {
    test("keyfold's own names stay literal", async () => {
      const { kysely } = app([new CamelCasePlugin()]);
      const db = await open(kysely);
      expect((await db.run(totals))[0]).toEqual({ sales_region: 'north', total_units: 6 });
      const source = fromKysely(kysely.selectFrom('orderItems').select('unitCount'), { unit_count: 'integer' });
      expect(await db.run(source.apply(Sum.globally('unit_count', { as: 'allUnits' })))).toEqual([{ allUnits: 11 }]);
    });

    test('toKysely gives camel case when asked, and refuses to let the types lie', async () => {
      const { handle, kysely } = app([new CamelCasePlugin()]);
      await fails(() => totals.toKysely(kysely), 'INVALID_ARGUMENT', /"sales_region".*camelCase: true/);
      const camel = totals.toKysely(kysely, { camelCase: true });
      expect(await camel.where('totalUnits', '>', 5).execute()).toEqual([{ salesRegion: 'north', totalUnits: 6 }]);
      handle.exec('create table myTable (myValue int); insert into myTable values (7)');
      const inner = table('myTable', { myValue: 'integer' }).toKysely(kysely).as('t');
      expect(await kysely.selectFrom(inner).select('t.myValue').execute()).toEqual([{ myValue: 7 }]);
    });
  });
});

test("explain shows the engine's plan, in which the join-back uses an index and needs no sort", async () => {
  const { plan } = await (await open(app().handle)).explain(
    orders.apply(Normalize.perKey('sales_region', 'unit_count')),
  );
  expect(plan).toMatch(/^MATERIALIZE bounds\n {2}SCAN order_items/);
  expect(plan).toMatch(/SEARCH bounds USING AUTOMATIC COVERING INDEX/);
  expect(plan).not.toMatch(/ORDER BY/);
});
