import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { Combine, Count, Create, open, Sum, stringifyQuery, table } from '../../src/index.js';
import { fails, scratch } from '../support/fixtures.js';

async function rowsOf(collection, path?: string) {
  const db = await open(path);
  onTestFinished(() => db.close());
  return (await db.run(collection)).map(Object.values);
}

test('a CombineFn works in a frame, and cannot be saved', async () => {
  const product = {
    createAccumulator: () => 1,
    addInput: (all, value) => all * value,
    mergeAccumulators: (parts) => parts.reduce((a, b) => a * b, 1),
    extractOutput: (all) => all,
  };
  const products = Create.of([2, 3, 5]).derive((c) => ({
    all: Combine.of(product, c.value).overall(),
    soFar: Combine.of(product, c.value).running(),
    pair: Combine.of(product, c.value).moving(2),
  }));
  expect(await rowsOf(products)).toEqual([
    [2, 30, 2, 2],
    [3, 30, 6, 6],
    [5, 30, 30, 15],
  ]);
  expect(() => stringifyQuery(products)).toThrow(/has a CombineFn/);
});

test('an aggregate without a frame is refused in derive', async () => {
  await fails(() => Create.of([1]).derive((c) => ({ a: Sum.of(c.value) })), 'INVALID_ARGUMENT', /\.overall\(\)/);
  await fails(
    () => Create.of([1]).derive((c) => ({ a: Sum.of(c.value).share() })),
    'INVALID_ARGUMENT',
    /belongs in combine/,
  );
});

test.each(['at', 'seconds'] as const)(
  "a span goes along an app's own times in %s, however they are written",
  async (along) => {
    const path = scratch()('app.db');
    const app = new Sqlite(path);
    app.exec(`create table t (at text, n integer, seconds integer as (unixepoch(at)));
    insert into t values ('2024-01-02T01:00:00+01:00', 1), ('2024-01-01 00:00:00', 2), ('2024-01-02T00:00:00.000Z', 1), ('2024-01-01T00:01Z', 4)`);
    app.close();
    const derived = table('t', { at: 'timestamp', n: 'integer', seconds: 'epochSeconds' }).derive(
      (c) => ({
        sum: Sum.of(c.n).moving('1 day'),
        kinds: Count.distinct(c.n).moving('1 day'),
        once: Sum.of(c.n, { oncePer: c.n }).moving('1 day'),
        before: c.n.lag('1 day'),
      }),
      { along },
    );
    expect(await rowsOf(derived.select('sum', 'kinds', 'once', 'before'), path)).toEqual([
      [6, 2, 5, 2],
      [2, 1, 2, null],
      [6, 2, 5, 2],
      [6, 2, 6, null],
    ]);
  },
);
