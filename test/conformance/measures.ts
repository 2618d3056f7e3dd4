import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Combine,
  Correlation,
  Count,
  Create,
  Earliest,
  Latest,
  Max,
  Mean,
  Median,
  Min,
  Mode,
  param,
  parseQuery,
  Quantile,
  StdDev,
  StringAgg,
  Sum,
  stringifyQuery,
  WeightedMean,
} from '../../src/index.js';
import { fails } from '../support/fixtures.js';
import { expectSameRows } from '../support/model.js';

const names = ['order', 'region', 'item', 'status', 'units', 'price', 'shipping'];
export const LINES = Create.of(
  [
    [1, 'north', 'pen', 'paid', 2, 1.1, 10],
    [1, 'north', 'ink', 'paid', 1, 2.2, 10],
    [2, 'north', 'pen', 'open', 3, 1.1, 5],
    [3, 'south', 'pad', 'paid', 4, null, 7],
    [4, null, 'pen', 'open', 1, 0.3, null],
  ].map((values) => Object.fromEntries(values.map((value, index) => [names[index], value]))),
);

const revenue = (c) => Sum.of(c.units.times(c.price), { where: c.status.eq('paid') });

/** Each aggregate, given the options that choose its rows. */
export const EVERY_AGGREGATE = (c, options = {}) => ({
  rows: Count.of(options),
  values: Count.of(c.x, options),
  distinct: Count.distinct(c.x, options),
  sum: Sum.of(c.x, options),
  reals: Sum.of(c.x.dividedBy(4), options),
  mean: Mean.of(c.x, options),
  min: Min.of(c.x, options),
  max: Max.of(c.x.cast('text'), options),
  median: Median.of(c.x, options),
  quantile: Quantile.of(c.x, 0.25, options),
  stddev: StdDev.of(c.x, options),
  mode: Mode.of(c.x, options),
  joined: StringAgg.of(c.x, '|', options),
  weighted: WeightedMean.of(c.x, c.w, options),
  correlation: Correlation.of(c.x, c.w, options),
  latest: Latest.of(c.x, c.w, options),
  earliest: Earliest.of(c.x, c.w, options),
});

const small = fc.integer({ min: -2, max: 3 });
export const ROWS = fc
  .array(
    fc.record({
      k: fc.constantFrom('a', 'b', null),
      j: small,
      x: fc.option(small),
      w: fc.option(small),
      ok: fc.option(fc.boolean()),
    }),
    {
      minLength: 1,
      maxLength: 14,
    },
  )
  .map((rows) => rows.map((row, id) => ({ id, ...row })));
export const SCHEMA = { id: 'integer', k: 'text?', j: 'integer', x: 'integer?', w: 'integer?', ok: 'boolean?' };

export function measures({ run, database }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).map(Object.values);

  describe('measures', () => {
    test('are ordinary functions, and may be combined', async () => {
      const tile = LINES.combine('region', (c) => ({
        revenue: revenue(c),
        perOrder: revenue(c).dividedBy(Count.distinct(c.order)),
        shipping: Sum.of(c.shipping, { oncePer: c.order }),
        label: c.region.upper().coalesce('?'),
        taxed: Sum.of(c.units).times(param('rate', 'integer', 2)),
      }));
      expect(await cells(tile)).toEqual([
        ['north', 4.4, 2.2, 15, 'NORTH', 12],
        ['south', null, null, 7, 'SOUTH', 8],
        [null, 0, 0, null, '?', 2],
      ]);
    });

    test('are the same statement as their formulas in text', () => {
      const typed = LINES.combine('region', (c) => ({
        a: revenue(c),
        b: Sum.of(c.shipping, { oncePer: [c.order, c.status] }),
      }));
      const text = [
        "a = sum(units * price) filter (where status = 'paid')",
        'b = sum(shipping once per order, status)',
      ];
      expect(typed.toSQL()).toEqual(LINES.apply(Combine.perKey('region', text)).toSQL());
    });

    test('of no rows give one row, in which a condition leaves only counts and sums', async () => {
      const where = (c) => ({ where: c.units.gt(0) });
      const fields = (c) => ({
        n: Count.of(where(c)),
        sum: Sum.of(c.price, where(c)),
        mean: Mean.of(c.units, where(c)),
        next: Max.of(c.units).plus(1),
        mode: Mode.of(c.item),
        all: StringAgg.of(c.item, ''),
      });
      expect(await cells(LINES.filter('units > 9').combine([], fields))).toEqual([[0, 0, null, null, null, null]]);
    });

    test('still give their one row when constants replace them all', async () => {
      expect(await cells(LINES.apply(Count.globally()).derive('count = 7'))).toEqual([[7]]);
    });

    test('with where give what a filter gives', async () => {
      const db = await database();
      for (const rows of fc.sample(ROWS, { seed: 1, numRuns: 6 })) {
        const all = Create.of(rows, SCHEMA);
        const filtered = await db.run(all.filter('ok').combine('k', (c) => EVERY_AGGREGATE(c)));
        const found = await db.run(all.combine('k', (c) => EVERY_AGGREGATE(c, { where: c.ok })));
        expectSameRows(
          found.filter((row) => row.rows > 0),
          filtered,
        );
        for (const { k, rows, values, distinct, sum, reals, ...rest } of found.filter((row) => row.rows === 0))
          expect([values, distinct, sum, reals, ...new Set(Object.values(rest))]).toEqual([0, 0, 0, 0, null]);
      }
    });

    test('with oncePer give what they gave before a join repeated the rows', async () => {
      const db = await database();
      const copies = Create.of([-2, -1, -1, 0, 1, 1, 1, 2, 3, 3].map((j, copy) => ({ j, copy })));
      for (const [index, rows] of fc.sample(ROWS, { seed: 2, numRuns: 4 }).entries()) {
        const all = Create.of(rows, SCHEMA);
        const fields = (once) => (c) =>
          EVERY_AGGREGATE(c, { where: index % 2 ? c.ok : undefined, oncePer: once ? c.id : undefined });
        expectSameRows(
          await db.run(all.join(copies, 'j').combine('k', fields(true))),
          await db.run(all.combine('k', fields(false))),
        );
      }
    });

    test('with oncePer fail on two values for one key, and name it', async () => {
      await fails(
        run(LINES.combine([], (c) => ({ n: Sum.of(c.units, { oncePer: c.order }) }))),
        'CONFLICTING_VALUES',
        /order = 1\./,
      );
      const paid = LINES.combine([], (c) => ({ n: Sum.of(c.units, { oncePer: c.order, where: c.item.eq('pen') }) }));
      expect(await cells(paid)).toEqual([[6]]);
    });

    test('a mode is the least of ties, a weighted mean skips half-missing rows, and texts keep their order', async () => {
      const fields = (c) => ({
        item: Mode.of(c.item),
        units: Mode.of(c.units.gt(2)),
        paid: WeightedMean.of(c.price, c.units).round(6),
        none: WeightedMean.of(c.price, c.units.times(0)),
        all: StringAgg.of(c.item, "', "),
        empty: StringAgg.of(c.item.substr(9), ''),
      });
      expect(await cells(LINES.orderBy('units', 'desc').combine([], fields))).toEqual([
        ['pen', false, 1.142857, null, "pad', pen', pen', ink', pen", ''],
      ]);
      expect(await cells(Create.of(['b', 'a', null, null, null, 'B']).apply(Mode.globally()))).toEqual([['B']]);
    });
  });

  describe('a join that expects', () => {
    const lookup = (...items) =>
      Create.of(
        items.map((item, size) => ({ item, size })),
        { item: 'text', size: 'integer' },
      );

    test.each([
      ['one', 'inner', ['ink', 'pad', 'pen', 'x', 'x'], 5],
      ['atMostOne', 'inner', ['pen'], 3],
      ['atMostOne', 'left', [], 5],
      ['atMostOne', 'semi', ['ink'], 1],
    ])('%s, as a %s join, passes with %j', async (expected, type, items, count) => {
      expect(await cells(LINES.join(lookup(...items), 'item', { expect: expected, type }))).toHaveLength(count);
    });

    test.each([
      ['one', ['ink', 'pen'], /none where item = pad\./],
      ['one', [], /none where item = ink\./],
      ['one', ['ink', 'pad', 'pen', 'pen'], /several where item = pen\./],
      ['atMostOne', ['pad', 'pad'], /several where item = pad\./],
    ])('%s fails with %j, even if a later step drops those rows', async (expected, items, message) => {
      const joined = LINES.join(lookup(...items), 'item', { expect: expected });
      await fails(cells(joined), 'JOIN_MISMATCH', message);
      await fails(cells(joined.filter('coalesce(size, 0) = 0').apply(Count.globally())), 'JOIN_MISMATCH', message);
    });

    test('names every key of the example, whatever it holds', async () => {
      const rows = Create.of([{ 'a:b': "it's", day: new Date(0), n: null }], {
        'a:b': 'text',
        day: 'timestamp',
        n: 'integer?',
      });
      const joined = rows.join(rows.limit(0), ['a:b', 'day', 'n'], { expect: 'one' });
      await fails(run(joined), 'JOIN_MISMATCH', /a:b, day, n = it's, 1970-01-01.*, null\./);
    });
  });
}
