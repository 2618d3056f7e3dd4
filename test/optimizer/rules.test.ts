import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { Count, Flatten, fromFile, Mode, Normalize, Sum, table } from '../../src/index.js';
import { RULES } from '../../src/optimizer/all-rules.js';
import { keyfold } from '../support/cli.js';
import { collect, database, SALES_CSV, scratch } from '../support/fixtures.js';
import { ANY_TABLE_IS_LARGE, THREADED, tuningWith } from '../support/tuning.js';

const t = table('t', { k: 'integer', id: 'integer', n: 'integer' });
const ROWS = Array.from({ length: 400 }, (_, id) => ({ k: id % 2, id, n: id % 7 }));

async function loaded(thresholds = {}) {
  const db = await database(scratch()('t.db'), {
    tuning: tuningWith({ ...ANY_TABLE_IS_LARGE, minRowsPerKey: 8, rowidRangeRows: 1000, ...thresholds }),
  });
  await db.ingest(ROWS, { table: 't' });
  return db;
}

async function ruleOf(db, name, collection, options?) {
  return (await db.explain(collection, options)).rules.find((rule) => rule.name === name);
}

test('explain lists every rule in order, with a reason for each that does not apply', async () => {
  const { rules, sql } = await (await loaded()).explain(t.apply(Count.globally()));
  expect(rules).toEqual(
    RULES.map(({ name }) => ({ name, applied: false, reason: expect.stringMatching(/^The |^All |^No /) })),
  );
  expect(sql).toBe(t.apply(Count.globally()).toSQL().sql);
});

test('--explain gives the reason for a table too', async () => {
  const db = ['--db', scratch()('a.db')];
  await keyfold(['ingest', SALES_CSV, ...db]);
  const { stdout } = await keyfold(['query', 'sales', ...db, '--by', 'region', '--count', '--explain']);
  expect(stdout).toMatch(
    /partial_aggregation: not applied\n {4}The rows of "sales" are not combined first: the table is too small/,
  );
});

describe('check_types', () => {
  test('tests what the table does not guarantee, and nothing else', async () => {
    const db = await database(
      new Sqlite().exec('create table t (k int not null, id integer primary key, n int) strict'),
    );
    expect(await ruleOf(db, 'check_types', t)).toMatchObject({ applied: true });
    const { sql } = await db.explain(t);
    expect(['n', 'k', 'id'].map((name) => sql.includes(`quote("${name}")`))).toEqual([true, false, false]);
    expect(await ruleOf(db, 'check_types', table('t', { k: 'integer', n: 'integer?' }))).toMatchObject({
      applied: false,
    });
  });
});

describe('partial_aggregation', () => {
  test.each([
    [t.apply(Mode.perKey('k', 'n')), /Mode needs every row/],
    [t.apply(Sum.globally('n')), /without keys SQLite has nothing to sort/],
    [t.limit(5).apply(Count.perKey('k')), /pass the step "limit"/],
    [t.apply(Count.perKey('id')), /from its pages: there are too many keys.\n.*by a scan: there are too many keys/],
  ])('says why it declines (%#)', async (query, reason) => {
    const db = await loaded();
    expect(await ruleOf(db, 'partial_aggregation', query)).toEqual({
      name: 'partial_aggregation',
      applied: false,
      reason: expect.stringMatching(reason),
    });
    expect((await db.explain(query)).sql).toBe((await db.explain(query, { combine: false })).sql);
  });

  test('goes on to the next source when one gives up at run time', async () => {
    const db = await loaded();
    // A regular expression has no form on blocks, so for the pages each value of `id` is a key. The scan filters first.
    const query = t.filter("regexp_matches(cast(id + n as text), '[1-9]')").apply(Sum.perKey('k', 'n'));
    expect(await ruleOf(db, 'partial_aggregation', query)).toMatchObject({
      detail: expect.stringContaining('as they are scanned'),
      reason: expect.stringContaining('from its pages: there are too many keys'),
    });
    expect(await db.run(query)).toEqual(await db.run(query, { combine: false }));
  });

  test('gives each aggregate of a query its own source', async () => {
    const db = await loaded();
    await db.rollups.add('t', { by: 'k', columns: 'n' });
    const counts = (key) => t.apply(Count.perKey(key)).select('count');
    const query = Flatten.of([counts('k'), counts('n'), counts('id')]);
    expect(await ruleOf(db, 'partial_aggregation', query)).toMatchObject({
      detail: expect.stringMatching(/^Uses rollup "t_by_k".\nThe rows of "t" are combined as .* by "n".$/),
      reason: expect.stringContaining('too many keys'),
    });
    expect(await db.run(query)).toEqual(await db.run(query, { combine: false, rollups: false }));
  });

  test('works beside an open stream', async () => {
    const db = await loaded();
    const stream = db.stream(Flatten.of([t, t, t]));
    await stream.next();
    expect(await db.run(t.apply(Count.perKey('k')))).toEqual([0, 1].map((k) => ({ k, count: 200 })));
    await stream.return();
  });

  test("reads a rollup's hours on the clock that the query asks for", async () => {
    const app = new Sqlite().exec("create table v (at text not null); insert into v values ('2024-06-01T10:30:00Z')");
    const db = await database(app);
    await db.rollups.add('v', { by: 'hour(at)', timeZone: 'Europe/Berlin' });
    const query = table('v', { at: 'timestamp' })
      .derive((c) => ({ hour: c.at.localTime('Europe/Berlin').bucket('hour') }))
      .apply(Count.perKey('hour'));
    expect((await db.explain(query)).rollups.used).toHaveLength(1);
    expect(await db.run(query)).toEqual([{ hour: '2024-06-01T12:00:00', count: 1 }]);
  });
});

describe('sort_large_joins', () => {
  test('holds beside partial aggregation', async () => {
    const db = await loaded({ largeJoinRows: 100 });
    const query = t.join(t.select('id'), 'id').join(t.apply(Count.perKey('k')), 'k');
    const { sql, rules } = await db.explain(query);
    expect(rules.filter(({ applied }) => applied).map(({ name }) => name)).toEqual([
      'partial_aggregation',
      'sort_large_joins',
      'stored_order',
    ]);
    expect(sql).toMatch(/"sorted" as materialized.*keyfold_combined/s);
    expect(await db.run(query)).toEqual(ROWS.map((row) => ({ ...row, count: 200 })));
  });
});

describe('stream_file', () => {
  test('serves rows and lines alike', async () => {
    const db = await database(undefined, { tuning: tuningWith(THREADED) });
    const path = scratch()('t.csv', `k,id,n\n${ROWS.map((row) => `${Object.values(row)}\n`).join('')}`);
    const query = fromFile(path, { k: 'integer', n: 'integer' }).apply(Normalize.perKey('k', 'n'));
    expect(await ruleOf(db, 'stream_file', query)).toMatchObject({ applied: true });
    const expected = ROWS.map(({ k, n }) => ({ k, n, norm_n: n / 6 }));
    expect([await db.run(query), await collect(db.stream(query))]).toEqual([expected, expected]);
    const lines = Buffer.concat((await collect(db.lines(query, { format: 'jsonl' }))).map(({ bytes }) => bytes));
    expect(
      String(lines)
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual(expected);
  });
});
