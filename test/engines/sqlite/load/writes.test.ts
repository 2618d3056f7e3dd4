import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { Count, Create, Normalize, open, Sum, table } from '../../../../src/index.js';
import { database, fails, ROOT, rowsOf, scratch } from '../../../support/fixtures.js';

async function withTable(csv) {
  const file = scratch();
  const db = await database(file('a.db'));
  await db.ingest(file('t.csv', csv));
  const write = (content, mode = 'append') => db.ingest(file('more.csv', content), { table: 't', mode });
  return { db, write, path: file('a.db'), cells: async () => (await rowsOf(db)).map(Object.values) };
}

describe('modes', () => {
  test('create makes a STRICT table, and refuses one that exists', async () => {
    const { write, path } = await withTable('k,v\na,1\n');
    expect(new Sqlite(path).prepare("select strict from pragma_table_list('t')").pluck().get()).toBe(1);
    await fails(write('k\nb\n', 'create'), 'TABLE_EXISTS', /--append.*--replace/);
  });

  test('replace starts afresh', async () => {
    const { db, write } = await withTable('k,v\na,1\n');
    await write('day\n2024-01-01\n', 'replace');
    expect(await db.tables()).toEqual([
      {
        name: 't',
        rows: 1,
        columns: [{ name: 'day', type: 'date', nullable: false }],
        sources: [expect.stringContaining('more.csv')],
      },
    ]);
  });

  test('append matches by name, adds columns, and reads cells by the stored types', async () => {
    const { db, write, cells } = await withTable('code,v,at,later\nA1,1,2024-01-01 10:00,\n');
    const { notes } = await write('V,new,code,later,at\n2.0,x,007,true,2024-01-02\n');
    expect(await cells()).toEqual([
      ['A1', 1, '2024-01-01T10:00:00', null, null],
      ['007', 2, '2024-01-02T00:00:00', true, 'x'],
    ]);
    expect(notes.map(({ message }) => message)).toEqual(['Column "new" is new, so the earlier rows have it missing.']);
    await write('code\nB\n');
    expect((await db.tables())[0].columns.map(({ type, nullable }) => type + (nullable ? '?' : ''))).toEqual([
      'text',
      'integer?',
      'timestamp?',
      'boolean?',
      'text?',
    ]);
  });

  test('append widens integers, and keeps row ids, indexes and views', async () => {
    const { write, cells, path } = await withTable('a,b\n1,1\n2,2\n');
    const app = new Sqlite(path).exec(
      'create index by_a on t(a); create view sums as select sum(a) from t; delete from t where a = 1',
    );
    const { notes } = await write('a,b\n0.5,9007199254740993\n');
    expect(await cells()).toEqual([
      [2, 2n],
      [0.5, 9007199254740993n],
    ]);
    expect(notes[0].message).toMatch(/"a" widened from integer to real/);
    expect(app.prepare('select rowid from t indexed by by_a order by a').pluck().all()).toEqual([3, 2]);
    expect(app.prepare('select * from sums').pluck().get()).toBe(2.5);
  });

  test.each([
    ['v\n1\n', 'v\n2\nabc\n', /line 3: column "v" is integer, and "abc" does not fit.*stored values/],
    ['v\n1\n', 'v\n007\n', /line 2.*"007" does not fit/],
    ['v\n2024-01-01\n', 'v\n2024-01-02 10:00\n', /line 2: column "v" is date/],
    ['v\n0.5\n', 'v\n9007199254740993\n', /line 2: column "v" is real/],
    ['v\n2024-01-01\n', 'v\n02/03/2024\n', /line 2.*--date-order/],
    ['v\n9007199254740993\n', 'v\n1\n0.5\n', /line 3.*"0.5".*9007199254740993/],
  ])('append refuses what would change values: %j and %j', async (first, second, message) => {
    const { write, cells } = await withTable(first);
    const before = await cells();
    await fails(write(second), 'BAD_INPUT', message);
    expect(await cells()).toEqual(before);
  });

  test.each(['append', 'replace'])('%s leaves the file as it was after a bad last row', async (mode) => {
    const { write, path, cells } = await withTable('k,v\na,1\n');
    const before = readFileSync(path);
    await fails(write(`k,v\n${'b,2\n'.repeat(50_000)}c,3,4\n`, mode), 'BAD_INPUT', /line 50002/);
    expect(await cells()).toEqual([['a', 1]]);
    expect(readFileSync(path).equals(before)).toBe(true);
  });

  test.each(['create', 'append', 'replace'])('%s is all or nothing when the database is full', async (mode) => {
    const handle = new Sqlite(scratch()('a.db'));
    const db = await database(handle);
    await db.ingest([{ k: 'a' }], { table: 't' });
    handle.pragma('max_page_count = 12');
    const many = Array(20_000).fill({ k: 'some text', extra: 1 });
    await fails(db.ingest(many, { table: mode === 'create' ? 'u' : 't', mode }), 'DISK_FULL', /full/);
    expect(await rowsOf(db)).toEqual([{ k: 'a' }]);
    expect(await db.tables()).toHaveLength(1);
  });

  test('queries and other loads on the same connection see the old table during a load', async () => {
    const { db, cells } = await withTable('k\nold\n');
    async function* slowly() {
      yield `k\n${'new\n'.repeat(50_000)}`;
      expect(await cells()).toEqual([['old']]);
      await db.ingest([{ a: 1 }], { table: 'other' });
    }
    await db.ingest(slowly(), { table: 't', mode: 'replace' });
    expect((await db.tables()).map(({ rows }) => rows)).toEqual([1, 50_000]);
  });
});

describe('save', () => {
  test('writes a result with its types and order, and may replace its own source', async () => {
    const { db, cells } = await withTable('day,ok,v\n2024-01-02,true,4\n2024-01-01,false,2\n');
    const scaled = (await db.table('t')).apply(Normalize.globally('v')).orderBy('day');
    await fails(db.save(scaled, 't'), 'TABLE_EXISTS', /exists/);
    expect(await db.save(scaled, 't', { mode: 'replace' })).toEqual({ table: 't', rows: 2 });
    expect(await cells()).toEqual([
      ['2024-01-01', false, 2, 0],
      ['2024-01-02', true, 4, 1],
    ]);
    expect(await db.run(table('t', { norm_v: 'real' }).apply(Sum.globally('norm_v')))).toEqual([{ sum: 1 }]);
  });

  test('appends only what fits', async () => {
    const { db, cells } = await withTable('value\n1\n');
    await db.save(Create.of([0.5]), 't', { mode: 'append' });
    await fails(
      db.save(Create.of(['x']), 't', { mode: 'append' }),
      'SCHEMA_MISMATCH',
      /"value".*is real, and the new rows have text/,
    );
    expect(await cells()).toEqual([[1], [0.5]]);
  });
});

describe('the catalog', () => {
  test('a database stored by format version 1 opens whole, and takes more rows', async () => {
    const path = scratch()('v1.db');
    copyFileSync(join(ROOT, 'test/fixtures/format-1.sqlite'), path);
    const db = await database(path);
    const schema = {
      name: 'text',
      n: 'integer?',
      big: 'bigint',
      x: 'real',
      ok: 'boolean',
      day: 'date',
      at: 'timestamp',
      dirty: 'text',
      empty: 'text?',
    };
    const rows = [
      {
        name: 'Zoë',
        n: 1,
        big: 9007199254740993n,
        x: 0.5,
        ok: true,
        day: '2024-02-29',
        at: '2024-01-01T08:00:00.000Z',
        dirty: '1',
        empty: null,
      },
      {
        name: '007',
        n: null,
        big: 1n,
        x: -2,
        ok: false,
        day: '2024-03-01',
        at: '2024-01-02T00:00:00.000Z',
        dirty: 'two',
        empty: null,
      },
    ];
    expect(await db.run(table('kinds', schema))).toEqual(rows);
    expect(await rowsOf(db, 'kinds')).toEqual(rows);
    expect(await db.tables()).toMatchObject([{ name: 'kinds', rows: 2, sources: ['kinds.csv'] }]);
    await fails(
      async () => (await db.table('kinds')).apply(Sum.globally('dirty')),
      'TYPE_MISMATCH',
      /line 3 has "two"/,
    );
    await db.ingest([{ name: 'new', empty: 5 }], { table: 'kinds', mode: 'append' });
    expect((await rowsOf(db, 'kinds')).map(({ empty }) => empty)).toEqual([null, null, 5]);
  });

  test('a newer format is refused', async () => {
    const { path } = await withTable('k\na\n');
    new Sqlite(path).exec('update _keyfold_format set version = 99');
    await fails(open(path), 'NEWER_FORMAT', /version 99.*Upgrade/);
  });

  test('dropping the last table leaves no trace', async () => {
    const { db, path } = await withTable('k\na\n');
    await fails(db.drop('tt'), 'UNKNOWN_TABLE', /Did you mean "t"/);
    await fails(db.drop('_keyfold_columns'), 'INVALID_ARGUMENT', /reserved/);
    await db.drop('T');
    expect(new Sqlite(path).prepare('select name from sqlite_schema').all()).toEqual([]);
  });

  test('what is no database is refused, and reading creates nothing', async () => {
    const file = scratch();
    await fails(open(file('a.csv', 'k,v\n'.repeat(200))), 'NOT_A_DATABASE', /not a SQLite database/);
    await fails(open(file()), 'FILE_ERROR', /folder/);
    await fails(open(file('no/a.db')), 'FILE_ERROR', /folder does not exist/);
    await fails(open(file('none.db'), { readonly: true }), 'FILE_ERROR', /no such file/);
    const reader = await database((await withTable('k\na\n')).path, { readonly: true });
    await fails(reader.save(Create.of([1]).apply(Count.globally()), 'n'), 'READ_ONLY', /read-only/);
  });
});
