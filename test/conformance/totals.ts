import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Count, Create, Fill, Median, Min, Pivot, parseQuery, Sum, stringifyQuery, Top } from '../../src/index.js';
import { expectSameRows } from '../support/model.js';
import { EVERY_AGGREGATE, LINES, ROWS, SCHEMA } from './measures.js';

const units = (c) => ({ units: Sum.of(c.units) });
const TOTALS = { totals: true };

export function totals({ run, database }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).map(Object.values);
  const byItem = LINES.combine(['region', 'item'], units, TOTALS);

  describe('totals', () => {
    test('follow their rows, and a missing key is no total', async () => {
      expect(await cells(byItem)).toEqual([
        ['north', 'ink', 1, 2],
        ['north', 'pen', 5, 2],
        ['north', null, 6, 1],
        ['south', 'pad', 4, 2],
        ['south', null, 4, 1],
        [null, 'pen', 1, 2],
        [null, null, 1, 1],
        [null, null, 11, 0],
      ]);
    });

    test('of every aggregate are those of the rows', async () => {
      const db = await database();
      for (const rows of fc.sample(ROWS, { seed: 5, numRuns: 3 })) {
        const all = Create.of(rows, SCHEMA);
        const found = await db.run(all.combine(['k', 'j'], (c) => EVERY_AGGREGATE(c), TOTALS));
        for (const keys of [['k', 'j'], ['k'], []]) {
          const own = await db.run(all.combine(keys, (c) => EVERY_AGGREGATE(c)));
          const expected = own.map((row) => ({ k: null, j: null, ...row, level: keys.length }));
          expectSameRows(
            found.filter(({ level }) => level === keys.length),
            expected,
          );
        }
      }
    });

    test('of no rows are one grand total', async () => {
      const fields = (c) => ({ ...units(c), next: Min.of(c.units).plus(1) });
      expect(await cells(LINES.limit(0).combine('item', fields, { totals: 'depth' }))).toEqual([[null, 0, null, 0]]);
    });

    test('stay after their rows in a sort, and a share compares each level by itself', async () => {
      const sorted = byItem.derive((c) => ({ share: c.units.share().times(11).round() })).orderBy('units');
      expect(await cells(sorted.select('region', 'item', 'share'))).toEqual([
        [null, 'pen', 1],
        [null, null, 1],
        ['south', 'pad', 4],
        ['south', null, 4],
        ['north', 'ink', 1],
        ['north', 'pen', 5],
        ['north', null, 6],
        [null, null, 11],
      ]);
      expect((await cells(byItem.orderBy(['level', 'units']).select('units'))).flat()).toEqual([
        11, 1, 4, 6, 1, 1, 4, 5,
      ]);
    });

    test('are not filled', async () => {
      const filled = LINES.filter('order <> 2').combine('order', units, TOTALS).apply(Fill.gaps('order'));
      expect(await cells(filled)).toEqual([
        [1, 3, 1],
        [2, 0, 1],
        [3, 4, 1],
        [4, 1, 1],
        [null, 8, 0],
      ]);
    });

    test('of a key that a fill adds are added too', async () => {
      const rows = Create.of([
        { n: 1, k: 'a', units: 2 },
        { n: 3, k: 'a', units: 5 },
      ]);
      const filled = (keys) => cells(rows.combine(keys, units, TOTALS).apply(Fill.gaps(keys)));
      expect((await filled(['n', 'k'])).map(String)).toEqual([
        '1,a,2,2',
        '1,,2,1',
        '2,a,0,2',
        '2,,0,1',
        '3,a,5,2',
        '3,,5,1',
        ',,7,0',
      ]);
      expect((await filled(['k', 'n'])).map(String)).toEqual(['a,1,2,2', 'a,2,0,2', 'a,3,5,2', 'a,,7,1', ',,7,0']);
    });

    test('of a pivot are a row and a column, in which a median is right', async () => {
      const medians = LINES.combine(['region', 'item'], (c) => ({ n: Median.of(c.units) }), TOTALS);
      expect(await cells(medians.apply(Pivot.of('item', ['ink', 'pen'], 'n', { total: 'all' })))).toEqual([
        ['north', 1, 2.5, 2, 1],
        ['south', null, null, 4, 1],
        [null, null, 1, 1, 1],
        [null, 1, 2, 2, 0],
      ]);
    });

    test('a pivot can fill its cells with 0, and then has a row for empty input', async () => {
      const pivot = Pivot.of('item', ['ink', 'pad'], 'count', { fill: 'count', total: 'all' });
      expect(await cells(LINES.apply(Count.perKey(['status', 'item'])).apply(pivot))).toEqual([
        ['open', 0, 0, 2],
        ['paid', 1, 1, 3],
      ]);
      expect(await cells(LINES.limit(0).apply(Count.perKey('item')).apply(pivot))).toEqual([[0, 0, 0]]);
    });
  });

  describe('a row for the others', () => {
    const fields = (c) => ({ ...units(c), median: Median.of(c.units), orders: Count.distinct(c.order) });

    test('is aggregated from the rows, comes last, and is part of a share', async () => {
      const ranked = LINES.combine('order', fields).derive((c) => ({ share: c.units.share().times(11).round() }));
      expect(await cells(ranked.orderBy('units', 'desc').apply(Top.withOther(1, 'order')))).toEqual([
        ['3', 4, 4, 1, 4],
        ['Other', 7, 1.5, 3, 7],
      ]);
    });

    test('is absent where no key is left, and leaves out the groups that a filter has dropped', async () => {
      const groups = LINES.combine('region', units);
      expect(await cells(groups.apply(Top.withOther(3, 'region')))).toEqual([
        ['north', 6],
        ['south', 4],
        [null, 1],
      ]);
      expect(await cells(groups.filter('units > 1').apply(Top.withOther(0, 'region')))).toEqual([['Other', 10]]);
    });

    test('is made within the further keys, before their totals', async () => {
      const top = LINES.combine(['status', 'item'], units, TOTALS)
        .orderBy('units', 'desc')
        .apply(Top.withOther(1, 'item'));
      expect(await cells(top)).toEqual([
        ['open', 'pen', 4, 2],
        ['open', null, 4, 1],
        ['paid', 'pad', 4, 2],
        ['paid', 'Other', 3, 2],
        ['paid', null, 7, 1],
        [null, null, 11, 0],
      ]);
    });
  });
}
