import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Combine, Create, Sum, table } from '../../src/index.js';

export function money({ run, database, runs }) {
  const sumOf = async (values) => (await run(Create.of(values).apply(Sum.globally())))[0].sum;

  describe('money', () => {
    test('amounts that cancel give 0, also to a later filter', async () => {
      const db = await database();
      const entries = [
        ['settled', 19.99],
        ['settled', 5.01],
        ['settled', -25],
        ['open', 0.1],
        ['open', 0.2],
      ];
      await db.save(Create.of(entries), 'ledger', { mode: 'replace' });
      const sums = table('ledger', { key: 'text', value: 'real' }).apply(Sum.perKey());
      expect(await db.run(sums)).toEqual([
        { key: 'open', sum: 0.3 },
        { key: 'settled', sum: 0 },
      ]);
      expect(await db.run(sums.filter('sum <> 0'))).toEqual([{ key: 'open', sum: 0.3 }]);
    });

    test('a sum is the number nearest to the decimal sum', async () => {
      const units = fc.array(fc.integer({ min: -1e9, max: 1e9 }), { minLength: 1, maxLength: 30 });
      const property = fc.asyncProperty(units, fc.integer({ min: 1, max: 8 }), async (amounts, decimals) => {
        const written = (whole) => Number(`${whole}e-${decimals}`);
        const rows = Create.of(
          amounts.map((each) => ({ value: written(each) })),
          { value: 'real' },
        );
        expect(await run(rows.apply(Sum.globally()))).toEqual([{ sum: written(amounts.reduce((a, b) => a + b)) }]);
      });
      await fc.assert(property, { seed: 3, numRuns: Math.ceil(runs / 4) });
    });

    test('so is a sum of products', async () => {
      const rows = Create.of([
        { units: 3, price: 1.1 },
        { units: 7, price: 0.07 },
        { units: -1, price: 3.79 },
      ]);
      expect(await run(rows.apply(Combine.globally('total = sum(units * price)')))).toEqual([{ total: 0 }]);
    });

    test('other reals are not rounded', async () => {
      expect(await sumOf([1 / 3, 0.5])).toBe(1 / 3 + 0.5);
      expect(await sumOf([1e-15, 2e-15])).toBe(1e-15 + 2e-15);
      expect(await sumOf([1e300, 1e300, 0.25])).toBe(2e300);
      expect(await sumOf([Number.POSITIVE_INFINITY, 0.25])).toBe(Number.POSITIVE_INFINITY);
    });
  });
}
