import { describe, expect, test } from 'vitest';
import {
  Combine,
  Count,
  Create,
  Describe,
  Flatten,
  Pivot,
  parseQuery,
  Sum,
  stringifyQuery,
  Unpivot,
} from '../../src/index.js';
import { fails } from '../support/fixtures.js';
import { expectSameRows } from '../support/model.js';

const SALES = Create.of([
  { region: 'north', product: 'pears', units: 1, ok: true },
  { region: 'north', product: 'pears', units: 2, ok: false },
  { region: 'south', product: null, units: 4, ok: true },
  { region: 'south', product: "o'k", units: 8, ok: null },
]);

export function reshaping({ run }) {
  const saved = (collection) => run(parseQuery(stringifyQuery(collection)));
  const cells = async (collection) => (await saved(collection)).map(Object.values);

  describe('joins', () => {
    const orders = Create.of([
      { email: 'a', id: 1 },
      { email: null, id: 2 },
      { email: 'z', id: 3 },
    ]);
    const users = Create.of([
      { email: 'a', user: 1 },
      { email: 'a', user: 2 },
      { email: null, user: 3 },
      { email: null, user: 4 },
    ]);

    test.each([
      ['inner', true, [1, 1, 2, 2]],
      ['inner', false, [1, 1]],
      ['left', false, [1, 1, 2, 3]],
      ['semi', true, [1, 2]],
      ['semi', false, [1]],
      ['anti', true, [3]],
      ['anti', false, [2, 3]],
    ])('%s, with matchMissing %s', async (type, matchMissing, ids) => {
      expect((await saved(orders.join(users, 'email', { type, matchMissing }))).map(({ id }) => id)).toEqual(ids);
    });
  });

  describe('reshaping', () => {
    test('Flatten matches columns by name, widens numbers, and keeps the order', async () => {
      const [whole, real] = [
        Create.of([
          { a: 2, b: 'x' },
          { a: 1, b: 'y' },
        ]),
        Create.of([{ b: null, a: 0.5 }], { b: 'text?', a: 'real' }),
      ];
      expect(await cells(Flatten.of([whole, real, whole.orderBy('a')]))).toEqual([
        [2, 'x'],
        [1, 'y'],
        [0.5, null],
        [1, 'y'],
        [2, 'x'],
      ]);
      await fails(() => Flatten.of([whole, real.select('a')]), 'UNKNOWN_COLUMN', /number 2 has no "b"/);
    });

    test('Pivot gives a column for each value, and null for a cell without a row', async () => {
      const totals = SALES.apply(Combine.perKey(['region', 'product'], { n: Count.of(), sum: Sum.of('units') }));
      expect(
        await saved(
          totals.select('region', 'product', 'sum').apply(Pivot.of('product', ['pears', "o'k", null, 'figs'], 'sum')),
        ),
      ).toEqual([
        { region: 'north', pears: 3, "o'k": null, null: null, figs: null },
        { region: 'south', pears: null, "o'k": 8, null: 4, figs: null },
      ]);
      expect(await saved(totals.apply(Pivot.of('product', ['pears'], ['n', 'sum'])).limit(1))).toEqual([
        { region: 'north', pears_n: 2, pears_sum: 3 },
      ]);
      expect(
        await saved(
          SALES.apply(Count.perKey('ok'))
            .apply(Pivot.of('ok', [false, true], 'count'))
            .derive('all = "true" + "false"'),
        ),
      ).toEqual([{ false: 1, true: 2, all: 3 }]);
      await fails(
        () => SALES.apply(Pivot.of('product', ['pears'], 'units')),
        'INVALID_ARGUMENT',
        /one row for each cell/,
      );
      await fails(
        () =>
          totals.apply(
            Pivot.of(
              'product',
              Array.from({ length: 2000 }, (_, n) => `v${n}`),
              'sum',
            ),
          ),
        'LIMIT_EXCEEDED',
        /too many values/,
      );
    });

    test('Unpivot gives each row once for each column, missing values too', async () => {
      const wide = Create.of([
        { key: 'a', jan: 1, Value: 2.5 },
        { key: 'b', jan: null, Value: 4 },
      ]);
      expect(await cells(wide.apply(Unpivot.of(['jan', 'Value'])))).toEqual([
        ['a', 'jan', 1],
        ['a', 'Value', 2.5],
        ['b', 'jan', null],
        ['b', 'Value', 4],
      ]);
    });

    test('Describe gives a row for each column', async () => {
      const fields = 'column type count missing distinct min median max mean stddev'.split(' ');
      const rowOf = (values) => Object.fromEntries(fields.map((name, index) => [name, values[index]]));
      expectSameRows(
        await saved(SALES.derive('units = units / 2').select('product', 'units', 'ok').apply(Describe.globally())),
        [
          ['product', 'text', 3, 1, 2, "o'k", null, 'pears', null, null],
          ['units', 'real', 4, 0, 4, '0.5', 1.5, '4', 1.875, Math.sqrt(115 / 48)],
          ['ok', 'boolean', 3, 1, 2, 'false', null, 'true', 2 / 3, null],
        ].map(rowOf),
      );
      const perKey = SALES.select('units', 'region', 'ok').apply(Describe.perKey('region'));
      expect(await cells(perKey.select('region', 'column', 'max'))).toEqual([
        ['north', 'units', '2'],
        ['north', 'ok', 'true'],
        ['south', 'units', '8'],
        ['south', 'ok', 'true'],
      ]);
      expect(await cells(SALES.select('units').limit(0).apply(Describe.globally()))).toEqual([
        ['units', 'integer', 0, 0, 0, null, null, null, null, null],
      ]);
    });
  });
}
