import { describe, expect, test } from 'vitest';
import { Create, parseQuery, stringifyQuery } from '../../src/index.js';

const ROW = Create.of(
  [
    {
      n: 3,
      r: -2.5,
      s: '50% Off',
      none: null,
      yes: true,
      day: '2024-03-17',
      at: '2024-12-29T23:30:15.250-02:00',
      local: '2024-05-05 10:59:59',
    },
  ],
  {
    n: 'integer',
    r: 'real',
    s: 'text',
    none: 'integer?',
    yes: 'boolean',
    day: 'date',
    at: 'timestamp',
    local: 'timestamp',
  },
);

const CASES = [
  ['n / 7', 0.42857142857142855],
  ['n / (n - 3)', null],
  ['1 - -1', 2],
  ['-(-n)', 3],
  ['n - (n - 1) * 2', -1],
  ['10 - (n - 1)', 8],
  ['n * 1.0', 3],
  ["n + bigint '1'", 4n],
  ['n + none', null],
  ['abs(r)', 2.5],
  ['round(r)', -3],
  ['round(n / 7, 2)', 0.43],
  ['bin(n + 14, 10)', 10],
  ['bin(-n, 10)', -10],
  ['bin(r, 2)', -4],
  ['bin(0.3, 0.1)', 0.3],
  ['coalesce(none, n)', 3],
  ['coalesce(none, 0.5)', 0.5],
  ['n > 2 and not r >= 0', true],
  ['n = 1 or n = 3 and yes', true],
  ['(n = 3 or n = 1) and not yes', false],
  ['(n > 2) = yes', true],
  ['none > 2', null],
  ['none > 2 or yes', true],
  ['none is null', true],
  ['n + none is not null', false],
  ['n in (1, 3.0)', true],
  ['n not in (1, 2)', true],
  ['n in ()', false],
  ['n between 3 and 4', true],
  ["contains(s, '%')", true],
  ["contains(s, 'off')", false],
  ["starts_with(s, '5_')", false],
  ["ends_with(s, 'Off')", true],
  ["ends_with(s, '')", true],
  ["ends_with(s, 'x50% Off')", false],
  ["s like '5_%off'", true],
  ["day >= '2024-03-17'", true],
  ["day < '2024-03-17T00:00:01Z'", true],
  ["at > '2024-12-30'", true],
  ["at = '2024-12-30 01:30:15.25'", true],
  ['at', '2024-12-30T01:30:15.250Z'],
  ['hour(at)', '2024-12-30T01:00:00.000Z'],
  ['hour(local)', '2024-05-05T10:00:00'],
  ["hour(timestamp '1969-12-31T23:59:59.999Z')", '1969-12-31T23:00:00.000Z'],
  ["year(timestamp '1969-12-31T23:59:59.999Z')", '1969-01-01'],
  ["cast(' 12 ' as integer)", 12],
  ['day(at)', '2024-12-30'],
  ['week(at)', '2024-12-30'],
  ['week(day)', '2024-03-11'],
  ["week(date '2021-01-01')", '2020-12-28'],
  ['month(day)', '2024-03-01'],
  ['quarter(day)', '2024-01-01'],
  ['quarter(local)', '2024-04-01'],
  ["quarter(date '2023-12-31')", '2023-10-01'],
  ['year(at)', '2024-01-01'],
  ['cast(r as integer)', -2],
  ['cast(n as text)', '3'],
  ['cast(yes as text)', 'true'],
  ['cast(yes as integer) + 1', 2],
  ['cast(n as boolean)', true],
  ["cast('12.5' as real)", 12.5],
  ["cast('12' as integer)", 12],
  ["cast('12abc' as integer)", null],
  ["cast('TRUE' as boolean)", true],
  ["cast('2024-02-29' as date)", '2024-02-29'],
  ["cast('2023-02-29' as date)", null],
  ["cast('now' as date)", null],
  ['cast(at as date)', '2024-12-30'],
  ['cast(day as timestamp)', '2024-03-17T00:00:00'],
];

export function expressions({ run }) {
  describe('expressions', () => {
    test.each(CASES)('%s is %s, also after saving', async (text, value) => {
      const derived = ROW.derive(`result = ${text}`).select('result');
      expect(await run(derived)).toEqual([{ result: value }]);
      expect(parseQuery(stringifyQuery(derived)).toSQL()).toEqual(derived.toSQL());
    });

    test('100 steps that each read the one before twice do not double in cost', async () => {
      const steps = Array.from({ length: 100 }, (_, index) => `c${index + 1} = c${index} + c${index}`);
      const doubled = steps.reduce((rows, step) => rows.derive(step), Create.of([{ c0: 1.5 }, { c0: -1 }]));
      expect(await run(doubled.filter('c100 > 0').select('c100'))).toEqual([{ c100: 1.5 * 2 ** 100 }]);
    });

    test.each([
      ['bin(X, 2)', 'n', 2, 100],
      ['round(bin(X, 0.5), 1)', 'r', -2.5, 20],
      ['cast(cast(X as text) as integer)', 'n', 3, 6],
      ['quarter(X)', 'day', '2024-01-01', 30],
    ])('%s, whose SQL repeats its operand, can be nested deeply', async (call, column, value, depth) => {
      const nested = Array(depth)
        .fill(call)
        .reduce((inner, outer) => outer.replace('X', inner), column);
      const rows = ROW.filter(`${nested} is not null`).derive(`result = ${nested}`);
      expect(await run(rows.select('s', 'result'))).toEqual([{ s: '50% Off', result: value }]);
    });

    test('a list can be longer than a statement has parameters', async () => {
      const even = Array.from({ length: 70_000 }, (_, index) => index * 2);
      expect(await run(Create.of([3, 4]).filter((c) => c.value.in(even)))).toEqual([{ value: 4 }]);
    });
  });
}
