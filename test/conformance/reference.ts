import { describe, expect, test } from 'vitest';
import { Count, Create, Max, Mean, Min, Normalize, Sum } from '../../src/index.js';

const ONE_TO_TEN = Create.of([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
const V = Create.of([
  ['🥕', 3],
  ['🥕', 2],
  ['🍆', 1],
  ['🍅', 4],
  ['🍅', 5],
  ['🍅', 3],
]);
const N = Create.of([
  [1, 11],
  [1, 36],
  [2, 91],
  [3, 33],
  [3, 11],
  [4, 33],
]);
export const FOO_BAR = Create.of([
  ['foo', 1],
  ['bar', 5],
  ['foo', 5],
  ['bar', 9],
  ['bar', 2],
]);

export function referenceExamples({ run }) {
  describe("Beam's examples", () => {
    test.each([
      ['Count', Count.globally(), { count: 10 }],
      ['Sum of integers', Sum.integersGlobally(), { sum: 55 }],
      ['Sum of longs', Sum.longsGlobally(), { sum: 55n }],
      ['Sum of doubles', Sum.doublesGlobally(), { sum: 55 }],
      ['Mean', Mean.globally(), { mean: 5.5 }],
      ['Min', Min.globally(), { min: 1 }],
      ['Min of longs', Min.longsGlobally(), { min: 1n }],
      ['Max', Max.globally(), { max: 10 }],
      ['Max of doubles', Max.doublesGlobally(), { max: 10 }],
    ])('%s of 1 to 10', async (_name, transform, row) => {
      expect(await run(ONE_TO_TEN.apply(transform))).toEqual([row]);
    });

    test.each([
      ['count', Count.perKey(), [3, 1, 2]],
      ['sum', Sum.integersPerKey(), [12, 1, 5]],
      ['mean', Mean.perKey(), [4, 1, 2.5]],
      ['min', Min.integersPerKey(), [3, 1, 2]],
      ['max', Max.longsPerKey(), [5n, 1n, 3n]],
    ])('%s per vegetable', async (name, transform, results) => {
      expect(await run(V.apply(transform))).toEqual(
        ['🍅', '🍆', '🥕'].map((key, index) => ({ key, [name]: results[index] })),
      );
    });

    test.each([
      ['count', Count.perKey(), [2, 1, 2, 1]],
      ['sum', Sum.perKey(), [47, 91, 44, 33]],
      ['mean', Mean.perKey(), [23.5, 91, 22, 33]],
    ])('%s per numeric key', async (name, transform, results) => {
      expect(await run(N.apply(transform))).toEqual(
        results.map((result, index) => ({ key: index + 1, [name]: result })),
      );
    });

    test('count per element', async () => {
      const elements = Create.of([
        ['🥕', 3],
        ['🥕', 2],
        ['🍆', 1],
        ['🍅', 3],
        ['🍅', 5],
        ['🍅', 3],
      ]);
      const rows = await run(elements.apply(Count.perElement()));
      expect(rows.map(Object.values)).toEqual([
        ['🍅', 3, 2],
        ['🍅', 5, 1],
        ['🍆', 1, 1],
        ['🥕', 2, 1],
        ['🥕', 3, 1],
      ]);
    });

    test('normalize per key', async () => {
      const rows = await run(FOO_BAR.apply(Normalize.perKey()));
      expect(rows.map((row) => row.norm_value)).toEqual([0, 0.42857142857142855, 1, 1, 0]);
    });
  });
}
