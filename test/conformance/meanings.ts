import { describe, expect, test } from 'vitest';
import {
  CoGroupByKey,
  Combine,
  Count,
  Create,
  Distinct,
  GroupByKey,
  Max,
  Mean,
  Min,
  Normalize,
  Sum,
  Top,
} from '../../src/index.js';
import { fails } from '../support/fixtures.js';

const ALL = {
  count: Count.of(),
  values: Count.of('value'),
  sum: Sum.of('value'),
  mean: Mean.of('value'),
  min: Min.of('value'),
  max: Max.of('value'),
};

export function meanings({ run }) {
  const cells = async (collection) => (await run(collection)).map(Object.values);
  const column = async (collection, name) => (await run(collection)).map((row) => row[name]);
  const normalized = (values, options?) => column(Create.of(values).apply(Normalize.globally(options)), 'norm_value');

  describe('empty input and missing values', () => {
    test.each(['integer', 'integer?', 'real', 'real?'])('empty %s input gives defaults, or no row', async (type) => {
      const empty = Create.of([], { key: 'text', value: type });
      expect(await run(empty.apply(Combine.globally(ALL)))).toEqual([
        { count: 0, values: 0, sum: 0, mean: 0, min: null, max: null },
      ]);
      expect(await run(empty.apply(Combine.globally(ALL).withoutDefaults()))).toEqual([]);
      expect(await run(empty.apply(Combine.perKey('key', ALL)))).toEqual([]);
      expect(await run(empty.apply(Normalize.globally()))).toEqual([]);
    });

    test('missing values are skipped, and rows without values give null', async () => {
      const rows = Create.of([
        ['a', 2],
        ['a', null],
        ['a', Number.NaN],
        ['b', null],
      ]);
      expect(await cells(rows.apply(Combine.perKey('key', ALL)))).toEqual([
        ['a', 3, 1, 2, 2, 2, 2],
        ['b', 1, 0, null, null, null, null],
      ]);
      expect(await cells(Create.of([null]).apply(Combine.globally(ALL)))).toEqual([[1, 0, null, null, null, null]]);
    });

    test('a missing key is a group of its own, comes last, and survives the join-back', async () => {
      const rows = Create.of([
        [null, 1],
        ['', 7],
        [null, 3],
      ]);
      expect(await cells(rows.apply(Sum.perKey()))).toEqual([
        ['', 7],
        [null, 4],
      ]);
      expect(await column(rows.apply(Normalize.perKey()), 'norm_value')).toEqual([0, 0, 1]);
    });

    test('a global aggregate stays one row when no step reads its results', async () => {
      const one = Create.of([1, 2, 3]).apply(Sum.globally());
      expect(await run(one.apply(Count.globally()))).toEqual([{ count: 1 }]);
      expect(await run(one.derive(() => ({ label: 'all' })).select('label'))).toEqual([{ label: 'all' }]);
    });
  });

  describe('numbers', () => {
    test('infinities are values, and give null where they cancel', async () => {
      expect(await cells(Create.of([Infinity, 1]).apply(Combine.globally(ALL)))).toEqual([
        [2, 2, Infinity, Infinity, 1, Infinity],
      ]);
      expect(await cells(Create.of([Infinity, -Infinity]).apply(Combine.globally(ALL)))).toEqual([
        [2, 2, null, null, -Infinity, Infinity],
      ]);
    });

    test('an integer past 2^53 is an error that points to bigint, and a bigint is exact', async () => {
      const large = Create.of([Number.MAX_SAFE_INTEGER, 2]);
      await fails(run(large.apply(Sum.globally())), 'INTEGER_OVERFLOW', /"sum" is past 2\^53.*bigint/);
      expect(await run(large.apply(Sum.longsGlobally()))).toEqual([{ sum: 2n ** 53n + 1n }]);
    });

    test('past 64 bits is an error, in a sum, in arithmetic and in a cast', async () => {
      const largest = Create.of([2n ** 63n - 1n, 1n]);
      await fails(run(largest.apply(Sum.globally())), 'INTEGER_OVERFLOW', /64 bits/);
      await fails(
        run(largest.derive((c) => ({ back: c.value.plus(5).minus(c.value) }))),
        'INTEGER_OVERFLOW',
        /64 bits/,
      );
      await fails(
        run(Create.of([1e30]).derive((c) => ({ whole: c.value.cast('bigint') }))),
        'INTEGER_OVERFLOW',
        /64 bits/,
      );
      expect(await run(largest.apply(Sum.doublesGlobally()))).toEqual([{ sum: 2 ** 63 }]);
    });

    test('reals arrive exactly', async () => {
      const reals = [0.1 + 0.2, 5e-324, Number.MAX_VALUE, -1e21, 123456.78901234567];
      expect(await column(Create.of(reals), 'value')).toEqual(reals);
    });
  });

  describe('Normalize', () => {
    test('a constant gives 0, and missing stays missing', async () => {
      expect(await normalized([7, null, 7])).toEqual([0, null, 0]);
      expect(await normalized([-8.5, -2.5, null, -5.5])).toEqual([0, 1, null, 0.5]);
    });

    test('infinite bounds give null, and finite ones never do', async () => {
      expect(await normalized([0, 5, Infinity])).toEqual([null, null, null]);
      expect(await normalized([Infinity, Infinity])).toEqual([null, null]);
      expect(await normalized([-1.5e308, 0, 1.5e308])).toEqual([0, 0.5, 1]);
      expect(await normalized([-(2n ** 63n), 0n, 2n ** 63n - 1n])).toEqual([0, 0.5, 1]);
    });

    test('several columns and keys in one pass', async () => {
      const rows = Create.of([
        { a: 1, b: 'x', v: 2, w: 0.5 },
        { a: 1, b: 'y', v: 9, w: 9 },
        { a: 1, b: 'x', v: 4, w: 0.25 },
      ]);
      const result = rows.apply(Normalize.perKey(['a', 'b'], ['v', 'w'], { as: { w: 'scaled' } }));
      expect(await cells(result.select('norm_v', 'scaled'))).toEqual([
        [0, 1],
        [0, 0],
        [1, 0],
      ]);
      expect(result.toSQL().sql.match(/group by/g)).toHaveLength(1);
    });

    test('one column after another does not double in cost', async () => {
      const names = Array.from({ length: 25 }, (_, index) => `c${index}`);
      const rows = Create.of([1, 3].map((n) => Object.fromEntries(names.map((name) => [name, n]))));
      const scaled = names.reduce((each, name) => each.apply(Normalize.globally(name)), rows);
      expect(await cells(scaled.select('norm_c0', 'norm_c24'))).toEqual([
        [0, 0],
        [1, 1],
      ]);
    });

    // The figures are those of scikit-learn's MinMaxScaler example.
    const train = Create.of([
      { x: -1, y: 2 },
      { x: -0.5, y: 6 },
      { x: 0, y: 10 },
      { x: 1, y: 18 },
    ]);
    const bounds = train.apply(Normalize.fit([], ['x', 'y']));

    test('fitted bounds scale other data, with a range and clipping', async () => {
      const scaled = (options?) =>
        cells(
          Create.of([{ x: 2, y: 2 }])
            .apply(Normalize.using(bounds, options))
            .select('norm_x', 'norm_y'),
        );
      expect(await run(bounds)).toEqual([{ x_min: -1, x_max: 1, y_min: 2, y_max: 18 }]);
      expect(await scaled()).toEqual([[1.5, 0]]);
      expect(await scaled({ clip: true })).toEqual([[1, 0]]);
      expect(await scaled({ range: [-1, 1] })).toEqual([[2, -1]]);
      expect(await scaled({ range: [-1, 1], clip: true })).toEqual([[1, -1]]);
      expect(await normalized([1, 2, 5, null], { range: [10, 30] })).toEqual([10, 15, 30, null]);
    });

    test('inverse undoes using', async () => {
      const back = train
        .apply(Normalize.using(bounds, { range: [-1, 1] }))
        .apply(Normalize.inverse(bounds, { range: [-1, 1] }));
      expect(await cells(back.select('denorm_x', 'denorm_y'))).toEqual(await cells(train));
    });

    test('a key that the bounds lack gives null, and one that they hold twice does not double rows', async () => {
      const stored = Create.of([
        { key: 'a', value_min: 0, value_max: 2 },
        { key: 'a', value_min: 1, value_max: 4 },
        { key: 'c', value_min: 5, value_max: 5 },
      ]);
      const rows = Create.of([
        ['b', 1],
        ['a', 1],
        ['c', 8],
      ]);
      expect(await column(rows.apply(Normalize.using(stored)), 'norm_value')).toEqual([null, 0.25, 3]);
      expect(await column(rows.apply(Normalize.using(stored, { clip: true })), 'norm_value')).toEqual([null, 0.25, 1]);
    });
  });

  describe('order and names', () => {
    test('text is ordered by its UTF-8 bytes', async () => {
      expect(await column(Create.of(['🥕', 'a', '～', 'B', 'é']).apply(Distinct.create()), 'value')).toEqual([
        'B',
        'a',
        'é',
        '～',
        '🥕',
      ]);
      expect(
        await cells(Create.of(['a', 'B']).apply(Combine.globally({ min: Min.of('value'), max: Max.of('value') }))),
      ).toEqual([['B', 'a']]);
    });

    test('a sort keeps missing values last and ties in order, by a column that is selected away', async () => {
      const rows = Create.of([
        ['a', 1],
        ['b', null],
        ['c', 2],
        ['d', 1],
      ]);
      expect(await column(rows.orderBy('value', 'desc').select('key'), 'key')).toEqual(['c', 'a', 'd', 'b']);
      const shadowed = rows
        .orderBy('value')
        .select('key')
        .derive((c) => ({ value: c.key }));
      expect(await column(shadowed, 'value')).toEqual(['a', 'd', 'c', 'b']);
    });

    test.each([
      'a.b',
      'x as y',
      '"; drop table t; --',
      "'",
      '[z]',
      'select',
      '🥕',
      '__proto__',
      'rowid',
      '?',
      '$1',
      '`',
      '\\',
      'a\nb',
      '{a:String}',
    ])('the name and value %j stay literal', async (name) => {
      const rows = Create.of([1, 3].map((n) => ({ [name]: name, n })));
      const result = rows
        .filter((c) => c[name].eq(name))
        .apply(Normalize.perKey(name, 'n'))
        .apply(Sum.perKey(name, 'norm_n', { as: `${name}!` }));
      expect((await run(result)).map(Object.entries)).toEqual([
        [
          [name, name],
          [`${name}!`, 1],
        ],
      ]);
    });
  });

  describe('lists and ranks', () => {
    const rows = Create.of([
      ['a', 3],
      ['b', null],
      ['a', 1],
      ['a', 3],
      [null, 2],
    ]);

    test('Top skips missing values, best first', async () => {
      expect(await cells(rows.apply(Top.smallest(2)))).toEqual([
        ['a', 1],
        [null, 2],
      ]);
      expect(await cells(rows.apply(Top.largestPerKey(2)))).toEqual([
        ['a', 3],
        ['a', 3],
        [null, 2],
      ]);
    });

    test("GroupByKey keeps the input's order, missing values and every type", async () => {
      expect(await cells(rows.apply(GroupByKey.create()))).toEqual([
        ['a', [3, 1, 3]],
        ['b', [null]],
        [null, [2]],
      ]);
      for (const values of [[2n ** 62n + 1n], [true, false], [0.1 + 0.2, -Infinity], ['[1]', '"']]) {
        expect(
          await column(Create.of(values.map((value) => ['k', value])).apply(GroupByKey.create()), 'values'),
        ).toEqual([values]);
      }
    });

    test('CoGroupByKey has every key of either side', async () => {
      const names = Create.of([
        { key: 'c', name: 'Cy' },
        { key: 'a', name: 'Al' },
      ]);
      expect(await run(CoGroupByKey.of({ rows, names: [names, 'name'] }))).toEqual([
        { key: 'a', rows: [3, 1, 3], names: ['Al'] },
        { key: 'b', rows: [null], names: [] },
        { key: 'c', rows: [], names: ['Cy'] },
        { key: null, rows: [2], names: [] },
      ]);
    });
  });
}
