import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Combine, Count, fromFile, Max, Mean, Min, Sum, table, Variance } from '../../src/index.js';
import { collect, database, fails, scratch } from '../support/fixtures.js';
import { TINY, withAnyTableLarge } from '../support/tuning.js';

const PLAIN = { rollups: false, combine: false };

/** Runs a pipeline from a file, a table's pages, a rollup that was built, and one that triggers filled. */
async function onEveryPath(schema, rows, build) {
  withAnyTableLarge(TINY);
  const file = scratch();
  const names = Object.keys(schema);
  const csv = file('t.csv', [names, ...rows].map((row) => `${row}\n`).join(''));
  const db = await database(file('t.db'));
  await db.ingest(csv, { types: schema });
  const pipeline = build(table('t', schema));
  const results = {};
  const run = async (path, collection, options = {}) => {
    const { combined, rollups } = await db.explain(collection, options);
    const isUsed = rollups.used.length > 0 || /are combined/.test(combined.join());
    results[path] = { rows: await db.run(collection, options).catch(({ code }) => code), isUsed };
  };
  await run('plain', pipeline, PLAIN);
  await run('file', build(fromFile(csv, schema)));
  await run('pages', pipeline);
  await db.rollups.add('t', { by: ['k', 'u'] });
  await run('built', pipeline, { combine: false });
  const app = new Sqlite(file('t.db'));
  app.exec('create temp table copy as select * from t; delete from t; insert into t select * from copy').close();
  await run('triggers', pipeline, { combine: false });
  return results;
}

const close = (rows) =>
  JSON.stringify(rows, (_key, value) =>
    typeof value === 'number' ? String(Number(value.toPrecision(6))) : typeof value === 'bigint' ? `${value}` : value,
  );

describe('every source of partial states', () => {
  test.each(['integer', 'real'])('keeps the spread and the mean of large, close %s values', async (type) => {
    const rows = Array.from({ length: 6000 }, (_, i) => ['a', `u${i % 49}`, 17e14 + ((i * i) % 7)]);
    const results = await onEveryPath({ k: 'text', u: 'text', g: type }, rows, (t) =>
      t.filter("u <> 'z'").apply(Combine.perKey('k', { variance: Variance.of('g'), mean: Mean.of('g') })),
    );
    // Worked out on the small parts, where reals are exact enough.
    const small = rows.map(([, , g]) => g - 17e14);
    const mean = small.reduce((a, b) => a + b) / small.length;
    const variance = small.reduce((sum, each) => sum + (each - mean) ** 2, 0) / (small.length - 1);
    for (const { rows: found } of Object.values(results))
      expect(found).toEqual([
        { k: 'a', variance: expect.closeTo(variance, 10), mean: expect.closeTo(17e14 + mean, 0) },
      ]);
    expect([results.file.isUsed, results.pages.isUsed]).toEqual([true, true]);
  });

  test('gives no variance for a group of infinities', async () => {
    const rows = [0, 1, 2].map((u) => ['a', `u${u}`, 'Infinity']);
    const results = await onEveryPath({ k: 'text', u: 'text', g: 'real' }, rows, (t) =>
      t.apply(Variance.perKey('k', 'g')),
    );
    for (const { rows: found } of Object.values(results)) expect(found).toEqual([{ k: 'a', variance: null }]);
    expect(results.built.isUsed).toBe(true);
  });

  test('adds up hundreds of real columns', async () => {
    const names = Array.from({ length: 300 }, (_, index) => `c${index}`);
    const schema = { k: 'text', u: 'text', ...Object.fromEntries(names.map((name) => [name, 'real'])) };
    const rows = Array.from({ length: 16 }, () => ['a', 'u', ...names.map(() => 0.5)]);
    const fields = Object.fromEntries(names.map((name) => [name, Sum.of(name)]));
    const results = await onEveryPath(schema, rows, (t) => t.apply(Combine.perKey('k', fields)));
    for (const { rows: found } of Object.values(results)) expect(found).toMatchObject([{ c0: 8, c299: 8 }]);
  });

  test('gives a sum that only overflows in the order of its partial sums', async () => {
    const rows = Array.from({ length: 2400 }, (_, i) => ['a', `u${(i % 2) * 3 + (i % 3)}`, i % 2 ? -9e15 : 9e15]);
    const results = await onEveryPath({ k: 'text', u: 'text', g: 'integer' }, rows.toSorted(byBlocks), (t) =>
      t.filter("u <> 'z'").apply(Sum.perKey('k', 'g')),
    );
    for (const { rows: found } of Object.values(results)) expect(found).toEqual([{ k: 'a', sum: 0 }]);

    /** Puts one row of each positive group first, so that their states are added up first. */
    function byBlocks(a, b) {
      const place = (row) => ([0, 2, 4].includes(rows.indexOf(row)) ? 0 : 1);
      return place(a) - place(b);
    }
  });

  test('agrees with the plain statement on random extreme values', async () => {
    const near = (bases, step) =>
      fc.constantFrom(...bases).map((base) => fc.integer({ min: 0, max: 6 }).map((n) => base + n * step));
    const columns = fc.oneof(
      near([17e14, -9e15, 1.7e12, 0], 1).map((values) => ['integer', values]),
      near([1e15, -3e11, 1e7], 0.25).map((values) => ['real', values]),
      fc.constant(['real', fc.constantFrom('Infinity', 'Infinity', '-Infinity', 1.5, 1e300, 5e-324)]),
    );
    const tables = columns.chain(([type, values]) =>
      fc.tuple(
        fc.constant(type),
        fc.array(fc.tuple(fc.constantFrom('a', 'b'), fc.constantFrom('u', 'v', 'w'), values), {
          minLength: 60,
          maxLength: 60,
        }),
      ),
    );
    const fields = fc.subarray(
      Object.entries({
        n: Count.of(),
        sum: Sum.of('g'),
        mean: Mean.of('g'),
        min: Min.of('g'),
        max: Max.of('g'),
        v: Variance.of('g'),
      }),
      { minLength: 1, maxLength: 2 },
    );
    let used = 0;
    const property = fc.asyncProperty(tables, fields, async ([type, rows], some) => {
      const { plain, ...others } = await onEveryPath({ k: 'text', u: 'text', g: type }, rows, (t) =>
        t.filter("u <> 'z'").apply(Combine.perKey('k', Object.fromEntries(some))),
      );
      for (const [path, { rows: found, isUsed }] of Object.entries(others)) {
        expect([path, close(found)]).toEqual([path, close(plain.rows)]);
        used += Number(isUsed);
      }
    });
    const numRuns = Number(process.env.FUZZ_RUNS ?? 40);
    await fc.assert(property, { seed: 24, numRuns });
    expect(used).toBeGreaterThan(2 * numRuns);
  }, 600_000);
});

describe('a long pipeline', () => {
  const t = table('t', { k: 'text', n: 'integer' });
  const repeated = (count, step, start = t) => Array.from({ length: count }).reduce(step, start);

  test.each([
    ['filters', repeated(5000, (rows, _, i) => rows.filter((c) => c.n.ne(-i)))],
    ['sorts and selects', repeated(3000, (rows) => rows.orderBy('k').select('k', 'n'))],
    [
      'filters of groups',
      repeated(1500, (rows, _, i) => rows.filter((c) => c.n.ne(-i)), t.apply(Sum.perKey('k', 'n', { as: 'n' }))),
    ],
  ])('of thousands of %s runs', async (_name, pipeline) => {
    const db = await database(
      new Sqlite().exec("create table t (k text, n int); insert into t values ('a', 1), ('b', -700)"),
    );
    expect((await db.run(pipeline.filter('n > 0'))).at(0)).toEqual({ k: 'a', n: 1 });
  });

  test("past one of SQLite's limits is refused in words", async () => {
    const db = await database(new Sqlite().exec('create table t (k text, n int)'));
    await fails(
      db.run(repeated(70, (rows) => rows.join(t.select('k'), 'k'))),
      'LIMIT_EXCEEDED',
      /64 tables.*Save a part/,
    );
  });
});

describe("on an app's database", () => {
  const counting = (start) => ({
    createAccumulator: () => start,
    addInput: (sum, n) => sum + n,
    mergeAccumulators: (all) => all.reduce((a, b) => a + b - start),
    extractOutput: (sum) => sum,
  });

  test('CombineFns run while streams are open, and each statement keeps its own', async () => {
    const app = new Sqlite().exec(`create table t (n int not null);
      with recursive c(i) as (select 1 union all select i + 1 from c limit 2500) insert into t select i from c`);
    const db = await database(app);
    const t = table('t', { n: 'integer' });
    const ownRows = app.prepare('select * from t').iterate();
    ownRows.next();
    const stream = db.stream(t.apply(Combine.perKey('n', { sum: Combine.of(counting(0), 'n') })));
    await stream.next();
    const many = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`f${n}`, Combine.of(counting(n), 'n')]));
    expect(await db.run(t.filter('n < 3').apply(Combine.globally(many)))).toMatchObject([{ f0: 3, f39: 42 }]);
    expect(await db.run(t.filter('n < 0').apply(Combine.globally(many)))).toMatchObject([{ f0: 0, f39: 39 }]);
    expect((await collect(stream)).at(-1)).toEqual({ n: 2500, sum: 2500 });
    ownRows.return();
  });

  test.each(['UTF-16le', 'UTF-16be'])('text in %s has the order of its UTF-8 bytes', async (encoding) => {
    const sorted = ['', 'a', 'a ', 'b', 'ÿ', 'Ā', '\uffee', '😀'];
    const app = new Sqlite().exec(
      `pragma encoding = '${encoding}'; create table t (k text not null, free text collate nocase)`,
    );
    for (const k of sorted.toReversed()) app.prepare('insert into t values (?, ?)').run(k, k === 'a' ? 'B' : 'a');
    const db = await database(app);
    await db.rollups.add('t', { columns: 'k' });
    const t = table('t', { k: 'text', free: 'text' });
    const keys = async (rows) => (await db.run(rows)).map(({ k }) => k);
    expect(await keys(t.orderBy('k'))).toEqual(sorted);
    expect(await keys(t.apply(Count.perKey('k')))).toEqual(sorted);
    expect(await keys(t.filter((c) => c.k.gt('a').and(c.k.lte('Ā'))).orderBy('k'))).toEqual(sorted.slice(2, 6));
    expect(await keys(t.derive((c) => ({ k: c.k.greatest('ÿ') })).apply(Count.perKey('k')))).toEqual(sorted.slice(4));
    expect(await db.run(t.apply(Combine.globally({ min: Min.of('k'), max: Max.of('k') })))).toEqual([
      { min: '', max: '😀' },
    ]);
    expect(await keys(t.filter((c) => c.free.gt('A')))).toEqual(['a']);
  });

  test('the first rollup warns that old SQLite can no longer open it', async () => {
    const warnings = [];
    const db = await database(new Sqlite().exec('create table t (k text, n int)'), {
      onWarning: (text) => warnings.push(text),
    });
    for (const by of ['k', 'n']) await db.rollups.add('t', { by });
    expect(warnings).toEqual([expect.stringMatching(/SQLite before 3\.37/)]);
  });
});
