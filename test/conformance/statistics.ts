import { describe, expect, test } from 'vitest';
import {
  Combine,
  Correlation,
  Create,
  Earliest,
  Latest,
  Mean,
  Median,
  Normalize,
  Quantile,
  StdDev,
  Sum,
  Variance,
} from '../../src/index.js';
import { NUM_ACC_4 } from '../support/fixtures.js';
import { expectSameRows } from '../support/model.js';

const SPREAD = {
  variance: Variance.of('value'),
  stddev: StdDev.of('value'),
  population: Variance.of('value', { population: true }),
  median: Median.of('value'),
  p90: Quantile.of('value', 0.9),
};

export function statistics({ run }) {
  const cells = async (collection) => (await run(collection)).map(Object.values);
  const spreadOf = async (values, type?) =>
    (
      await run(
        Create.of(
          values.map((value) => ({ value })),
          type && { value: type },
        ).apply(Combine.globally(SPREAD)),
      )
    )[0];

  describe('statistics', () => {
    test.each(['integer', 'real', 'bigint'])('of %s values, as NumPy gives them', async (type) => {
      expectSameRows(
        [await spreadOf([2, 4, 4, 4, null, 5, 5, 7, 9], `${type}?`)],
        [{ variance: 32 / 7, stddev: Math.sqrt(32 / 7), population: 4, median: 4.5, p90: 7.6 }],
      );
    });

    test('one value has no sample variance, a constant has exactly none, and no value gives null', async () => {
      expect(Object.values(await spreadOf([0.1]))).toEqual([null, null, 0, 0.1, 0.1]);
      expect(await spreadOf(Array(7).fill(0.1))).toMatchObject({ variance: 0, stddev: 0, population: 0, median: 0.1 });
      for (const [values, type] of [
        [[], 'real'],
        [[], 'integer'],
        [[null], 'real?'],
      ])
        expect(Object.values(await spreadOf(values, type))).toEqual([null, null, null, null, null]);
    });

    test("NIST's NumAcc4 has a deviation of 0.1 to seven digits", async () => {
      const rows = Create.of(NUM_ACC_4.map((value) => ['a', value]));
      const [{ stddev }] = await run(rows.apply(StdDev.globally()));
      const [perKey] = await run(rows.apply(StdDev.perKey()));
      for (const result of [stddev, perKey.stddev]) expect(result).toBeCloseTo(0.1, 8 - Math.log10(2));
    });

    test('an infinity has no variance, and moves a quantile only where it is a neighbour', async () => {
      expect(await spreadOf([1, 2, 3, 4, Number.POSITIVE_INFINITY])).toEqual({
        variance: null,
        stddev: null,
        population: null,
        median: 3,
        p90: Number.POSITIVE_INFINITY,
      });
    });

    test('the quantiles at 0 and 1 are the extremes', async () => {
      const ends = Combine.globally({ low: Quantile.of('value', 0), high: Quantile.of('value', 1) });
      expect(await cells(Create.of([3, -1.5, 8]).apply(ends))).toEqual([[-1.5, 8]]);
    });

    test('a correlation takes the rows that have both, is null for a constant, and survives large values', async () => {
      const groups = {
        both: [
          [1, 2],
          [2, 1],
          [3, 4],
          [4, 3],
          [9, null],
          [null, 9],
        ],
        constant: [
          [1, 0.1],
          [2, 0.1],
          [3, 0.1],
          [null, 5],
        ],
        large: [
          [1, 1e9 + 3],
          [2, 1e9 + 2],
          [3, 1e9 + 1],
        ],
        one: [[1, 1]],
      };
      const rows = Object.entries(groups).flatMap(([key, pairs]) => pairs.map(([x, y]) => ({ key, x, y })));
      const correlations = Create.of(rows).apply(Correlation.perKey('key', 'x', 'y'));
      expect((await run(correlations)).map((row) => row.correlation)).toEqual([
        expect.closeTo(0.6, 12),
        null,
        expect.closeTo(-1, 6),
        null,
      ]);
    });

    test('a sum of booleans counts the true ones, and a mean is their share', async () => {
      const rows = Create.of([
        ['a', true],
        ['a', false],
        ['a', true],
        ['a', true],
        ['a', null],
        ['b', null],
        ['c', false],
      ]);
      expect(await cells(rows.apply(Combine.perKey('key', { n: Sum.of('value'), share: Mean.of('value') })))).toEqual([
        ['a', 3, 0.75],
        ['b', null, null],
        ['c', 0, 0],
      ]);
    });

    test('Latest and Earliest pass over rows that lack either value, and take the last and the first of a tie', async () => {
      const rows = Create.of(
        [
          ['a', 'first', '2024-01-01'],
          ['a', 'tied with first', '2024-01-01'],
          ['a', 'tied with last', '2024-03-01'],
          ['a', 'last', '2024-03-01'],
          ['a', null, '2024-04-01'],
          ['a', null, '2023-04-01'],
          ['a', 'undated', null],
          ['b', 'undated', null],
          ['b', null, '2024-01-01'],
        ].map(([key, value, day]) => ({ key, value, day })),
        { key: 'text', value: 'text?', day: 'date?' },
      );
      const ends = { latest: Latest.of('value', 'day'), earliest: Earliest.of('value', 'day') };
      expect(await cells(rows.apply(Combine.perKey('key', ends)))).toEqual([
        ['a', 'last', 'first'],
        ['b', null, null],
      ]);
      expect(await cells(rows.filter("key = 'z'").apply(Combine.globally(ends)))).toEqual([[null, null]]);
    });

    test('a formula has expressions inside and around its aggregates', async () => {
      const rows = Create.of([
        { key: 'a', units: 1, price: 10 },
        { key: 'a', units: 3, price: 2 },
        { key: 'b', units: 0, price: 5 },
      ]);
      const formulas = [
        'price = sum(units * price) / sum(units)',
        'dear = mean(price > 4)',
        'mixed = count() + count_distinct(units) + quantile(price, 0.25) - latest(units, price)',
      ];
      expect(await cells(rows.apply(Combine.perKey('key', formulas)))).toEqual([
        ['a', 4, 0.5, 7],
        ['b', null, 1, 7],
      ]);
    });
  });

  describe('Normalize by other methods', () => {
    const rows = Create.of([
      ['a', 1],
      ['a', 2],
      ['a', 3],
      ['a', 4],
      ['a', 100],
      ['a', null],
      ['b', 7],
      ['b', 7],
    ]);
    const deviation = Math.sqrt(1522);

    // As scikit-learn's StandardScaler and RobustScaler.
    test.each([
      ['zscore', { value_mean: 22, value_stddev: deviation }, [-21, -20, -19, -18, 78].map((each) => each / deviation)],
      ['robust', { value_median: 3, value_iqr: 2 }, [-1, -0.5, 0, 0.5, 48.5]],
    ])('%s scales, fits and goes back', async (method, bounds, scaled) => {
      const expected = [...scaled, null, 0, 0].map((norm_value) => ({ norm_value }));
      const fitted = rows.apply(Normalize.fit('key', 'value', { method }));
      expectSameRows(
        await run(rows.apply(Normalize.perKey('key', 'value', { method })).select('norm_value')),
        expected,
      );
      expectSameRows(await run(fitted.limit(1)), [{ key: 'a', ...bounds }]);
      expectSameRows(await run(rows.apply(Normalize.using(fitted)).select('norm_value')), expected);

      const fresh = Create.of([
        ['a', 50],
        ['b', 9],
        ['c', 1],
      ]).apply(Normalize.using(fitted));
      expect((await run(fresh)).slice(1).map((row) => row.norm_value)).toEqual([2, null]);
      expectSameRows(
        await run(fresh.apply(Normalize.inverse(fitted)).select('denorm_value')),
        [50, 9, null].map((denorm_value) => ({ denorm_value })),
      );
    });
  });
}
