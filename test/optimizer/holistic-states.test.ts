import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Count,
  Describe,
  Earliest,
  fromFile,
  Latest,
  Max,
  Median,
  Min,
  Normalize,
  Quantile,
  Sum,
  Top,
  table,
} from '../../src/index.js';
import { collect, database, scratch } from '../support/fixtures.js';
import { ANY_TABLE_IS_LARGE, THREADED, TINY, tuningWith } from '../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 80);
const SMALL = { ...ANY_TABLE_IS_LARGE, minRowsPerKey: 0.01 };
const ALL_OFF = ['partial_aggregation', 'top_rows', 'stream_file'];

const CELLS = {
  k: ['text', ['a', 'b', 'B', 'é']],
  word: ['text', ['a', 'ab', 'abcd', 'abcde', 'abcdé', 'Z', '🥕', '～', 'é', 'a long text that replaces a short one']],
  n: ['integer', [0, 1, -1, 2, 7, 2 ** 31, -(2 ** 31), 2 ** 53 - 1, 1 - 2 ** 53]],
  money: ['real', [0.1, 0.2, 0.3, -0.1, 19.99, 0, 1000000.01]],
  x: ['real', [0.5, -0.0, 1 / 3, -1e-300, 1e200, 5e-324, 2.0001]],
  big: ['bigint', ['9223372036854775807', '-9223372036854775807', '9', '10']],
  flag: ['boolean', [true, false]],
  day: ['date', ['2023-12-31', '2024-01-01', '2024-02-29']],
  at: [
    'timestamp',
    [
      '2024-01-31T23:59:59Z',
      '2024-01-31T23:59:59.001Z',
      '2024-01-31T10:00:00.123456Z',
      '2024-02-01T00:30:00Z',
      '1969-07-20T20:17:40Z',
    ],
  ],
  local: [
    'timestamp',
    ['2024-01-31T10:00:00', '2024-01-31T10:00:00.5', '2024-01-31T10:00:00.1234', '2024-03-01T10:00:01'],
  ],
};
const NAMES = Object.keys(CELLS);
const TYPES = { id: 'integer', ...Object.fromEntries(NAMES.map((name) => [name, CELLS[name][0]])) };
const SCHEMA = Object.fromEntries(Object.entries(TYPES).map(([name, type]) => [name, `${type}?`]));

const csvs = fc
  .array(fc.tuple(...NAMES.map((name) => fc.option(fc.constantFrom(...CELLS[name][1]), { freq: 6 }))), {
    minLength: 1,
    maxLength: 120,
    size: 'max',
  })
  .map((rows) => [['id', ...NAMES], ...rows.map((row, id) => [id, ...row])].map((row) => `${row.join()}\n`).join(''));

const column = fc.constantFrom(...NAMES, 'lowered');
const sortable = fc.constantFrom(...NAMES.filter((name) => name !== 'big'), 'twice', 'lowered');
const number = fc.constantFrom('n', 'money', 'x', 'twice');
const keys = fc.constantFrom([], ['k'], ['k'], ['month'], ['k', 'flag'], ['word'], ['lowered']);
const FILTERS = [
  (c) => c.id.gte(0),
  (c) => c.money.gt(0.1),
  (c) => c.word.ne('a'),
  (c) => c.at.gte('2024-02-01'),
  (c) => c.id.lt(0),
];
const filter = fc.option(fc.constantFrom(...FILTERS), { freq: 2 });

const measure = fc
  .tuple(
    fc.oneof(
      column.map((name) => (c, options) => Count.distinct(c[name], options)),
      number.map((name) => (c, options) => Median.of(c[name], options)),
      fc.tuple(number, fc.constantFrom(0, 0.25, 0.95, 1)).map(
        ([name, fraction]) =>
          (c, options) =>
            Quantile.of(c[name], fraction, options),
      ),
      fc.tuple(fc.constantFrom(Latest, Earliest), column, sortable).map(
        ([end, name, by]) =>
          (c, options) =>
            end.of(c[name], c[by], options),
      ),
      fc.tuple(fc.constantFrom(Min, Max), column).map(
        ([end, name]) =>
          (c, options) =>
            end.of(c[name], options),
      ),
      // This is exact only while the latest value is still known to be a decimal.
      fc.constant((c, options) => Latest.of(c.money, c.at, options).plus(0.2)),
      fc.constant((c, options) => Sum.of(c.money, options)),
    ),
    fc.option(fc.constantFrom(...FILTERS), { freq: 2 }),
  )
  .map(
    ([of, where]) =>
      (c) =>
        of(c, where ? { where: where(c) } : {}),
  );

const aggregates = fc.tuple(keys, fc.array(measure, { minLength: 1, maxLength: 4 }), fc.boolean()).map(
  ([by, measures, totals]) =>
    (rows) =>
      rows.combine(by, (c) => Object.fromEntries(measures.map((of, index) => [`m${index}`, of(c)])), {
        totals: totals && by.length > 0,
      }),
);

const order = fc.uniqueArray(fc.tuple(sortable, fc.constantFrom('asc', 'desc')), {
  minLength: 1,
  maxLength: 3,
  selector: ([name]) => name,
});
const count = fc.constantFrom(1, 2, 5, 40);
const tops = fc.oneof(
  fc.tuple(order, count, keys).map(
    ([by, most, within]) =>
      (rows) =>
        rows.orderBy(by).limit(most, { within }),
  ),
  fc.tuple(order, order, count).map(
    ([first, then, most]) =>
      (rows) =>
        rows.orderBy(first).orderBy(then).offset(2).limit(most),
  ),
  fc.tuple(fc.constantFrom(Top.largestPerKey, Top.smallestPerKey), count, keys, sortable).map(
    ([end, most, by, name]) =>
      (rows) =>
        rows.apply(end(most, by, name)),
  ),
  fc.tuple(order, count).map(
    ([by, most]) =>
      (rows) =>
        rows
          .orderBy(by)
          .limit(most)
          .combine('k', (c) => ({ ids: Sum.of(c.id) })),
  ),
);

async function tableOf(file, csv, options = { types: TYPES }) {
  const loader = await database(file('t.db'));
  await loader.ingest(file('t.csv', csv), { table: 't', mode: 'replace', ...options });
  await loader.close();
}

/** Runs the pipeline with and without the rules, and returns what `explain` says that they did. */
async function compare(file, pipeline, thresholds = TINY, off = []) {
  const plain = await database(file('t.db'), { tuning: tuningWith(TINY, ALL_OFF) });
  const tuned = await database(file('t.db'), { tuning: tuningWith({ ...thresholds, ...SMALL }, off) });
  const expected = await plain.run(pipeline);
  expect(await tuned.run(pipeline)).toEqual(expected);
  const { rules } = await tuned.explain(pipeline);
  await Promise.all([plain.close(), tuned.close()]);
  const said = (part) => rules.flatMap((rule) => (ALL_OFF.includes(rule.name) && rule[part]) || []).join('\n');
  return { expected, detail: said('detail'), reason: said('reason') };
}

const PLACES = {
  file: { pattern: /while they are read/, thresholds: TINY },
  threads: { pattern: /while they are read/, thresholds: THREADED },
  pages: { pattern: /its pages are read/, off: ['scan'] },
  scan: { pattern: /are scanned/, off: ['pages'] },
};

test.each([
  ['aggregates', aggregates, ['file', 'file', 'threads', 'pages', 'scan']],
  ['first rows', tops, ['file', 'file', 'threads', 'pages']],
])(
  'random %s are the same from states as from the rows',
  async (_, queries, places) => {
    const file = scratch();
    const served = Object.fromEntries(places.map((place) => [place, 0]));
    const property = fc.asyncProperty(
      csvs,
      filter,
      queries,
      fc.constantFrom(...places),
      async (csv, where, query, place) => {
        const { pattern, thresholds, off } = PLACES[place];
        // Neither of a table's sources takes an integer that a real cannot hold.
        await tableOf(file, thresholds ? csv : csv.replaceAll('9223372036854775807', '922'));
        const source = thresholds ? fromFile(file('t.csv'), SCHEMA) : table('t', SCHEMA);
        const rows = source.derive((c) => ({
          month: c.at.bucket('month'),
          twice: c.money.times(2),
          lowered: c.k.lower(),
        }));
        const { detail } = await compare(file, query(where ? rows.filter(where) : rows), thresholds, off);
        if (pattern.test(detail)) served[place]++;
      },
    );
    await fc.assert(property, { seed: 29, numRuns: RUNS });
    for (const place of places) expect(served[place], place).toBeGreaterThan(RUNS / 20);
  },
  60_000 + 300 * RUNS,
);

describe('a file', () => {
  const schema = { k: 'text', v: 'real', note: 'text' };
  const csvOf = (valueAt, rows = 600) =>
    `k,v,note\n${Array.from({ length: rows }, (_, row) => `${'abc'[row % 3]},${valueAt(row)},n${row}\n`).join('')}`;
  const median = (rows) => rows.combine('k', (c) => ({ median: Median.of(c.v), values: Count.distinct(c.v) }));

  test('is described without being loaded', async () => {
    const file = scratch();
    const source = fromFile(
      file(
        't.csv',
        csvOf((row) => (row % 7) / 4),
      ),
      schema,
    );
    const plain = await database(undefined, { tuning: tuningWith(TINY, ALL_OFF) });
    const tuned = await database(undefined, { tuning: tuningWith(THREADED) });
    for (const transform of [Describe.globally(), Describe.perKey('k')]) {
      const pipeline = source.apply(transform).select('column', 'count', 'distinct', 'min', 'median', 'max');
      expect(await collect(tuned.stream(pipeline))).toEqual(await plain.run(pipeline));
      expect((await tuned.explain(pipeline)).sql).not.toMatch(/from "t"/);
    }
  });

  test('gives its states under the types that a late row has set', async () => {
    const path = scratch()(
      't.csv',
      csvOf((row) => (row < 590 ? row % 7 : 6.5)),
    );
    const db = await database(undefined, { tuning: tuningWith(TINY) });
    await db.attach(path, { table: 't', query: async (trial) => median(await trial.table('t')) });
    const pipeline = median(await db.table('t'));
    expect(await db.run(pipeline)).toEqual([...'abc'].map((k) => ({ k, median: 3, values: 8 })));
    expect((await db.explain(pipeline)).combined.join()).toMatch(/are combined while they are read/);
  });

  test('is loaded for the median of an infinite value', async () => {
    const file = scratch();
    const path = file(
      't.csv',
      csvOf((row) => (row % 3 === 0 && row > 99 ? 'Infinity' : 1.5)),
    );
    const { reason, expected } = await compare(file, median(fromFile(path, schema)));
    expect(reason).toMatch(/a value is infinite/);
    expect(expected.map((row) => row.median)).toEqual([Infinity, 1.5, 1.5]);
  });

  test('is loaded for the latest value after a sort, which then breaks the ties', async () => {
    const file = scratch();
    const rows = fromFile(
      file(
        't.csv',
        csvOf(() => 1.5),
      ),
      schema,
    ).orderBy('note', 'desc');
    const { reason, expected } = await compare(file, rows.apply(Latest.perKey('k', 'note', 'v')));
    expect(reason).toMatch(/Latest needs every row/);
    expect(expected.map((row) => row.latest)).toEqual(['n0', 'n1', 'n101']);
  });

  test('is scaled by its quartiles as a table is', async () => {
    const file = scratch();
    await tableOf(
      file,
      csvOf((row) => (row * 37) % 101),
      { types: { v: 'real' } },
    );
    const scaled = (rows) => rows.apply(Normalize.perKey('k', 'v', { method: 'robust' }));
    const { detail, expected } = await compare(file, scaled(table('t', schema)));
    expect(detail).toMatch(/its pages are read/);
    expect((await compare(file, scaled(fromFile(file('t.csv'), schema)))).expected).toEqual(expected);
  });
});

test("one aggregate's values are kept when the source of another gives up", async () => {
  const file = scratch();
  await tableOf(file, `v,note\n1,a\n2,b\n4,${'long '.repeat(20_000)}\n`, {});
  const pipeline = table('t', { v: 'integer', note: 'text' }).apply(Describe.globally()).select('distinct', 'median');
  const { detail, expected } = await compare(file, pipeline);
  expect(detail).toMatch(/its pages are read.*\n.*are scanned/);
  expect(expected).toEqual([
    { distinct: 3, median: 2 },
    { distinct: 3, median: null },
  ]);
});
