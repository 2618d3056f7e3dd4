import { describe, expect, test } from 'vitest';
import { Create, parseQuery, stringifyQuery } from '../../src/index.js';
import { fails } from '../support/fixtures.js';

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
  ["if(n > 2, 'big', 'small')", 'big'],
  ['if(none > 2, 1, 2.5)', 2.5],
  ['if(yes, null, n)', null],
  ['if(yes, day, local)', '2024-03-17T00:00:00'],
  ["case when n < 0 then 'a' when n < 5 then 'b' else 'c' end", 'b'],
  ["case n when 1 then 'a' when 2 then 'b' end", null],
  ["choose(n - 1, 'a', 'b')", 'b'],
  ['nullif(n, 3.0)', null],
  ["nullif(s, '')", '50% Off'],
  ['cast(1700000000 + n as epochSeconds)', '2023-11-14T22:13:23.000Z'],
  ['cast(-1001 * n as epochMillis)', '1969-12-31T23:59:56.997Z'],
  ['day(cast(none as epochMillis))', null],
  [`field('{"a": {"b": ["x", "y"]}}', 'a.b[1]')`, 'y'],
  [`cast(field('{"a.b": 12.5}', '"a.b"') as real)`, 12.5],
  [`cast(field('{"on": true}', 'on') as boolean)`, true],
  [`field('{"a": null}', 'a')`, null],
  [`field('{"a": 1}', 'b.c')`, null],
  [`field('', 'a')`, null],
  ['least(n, none, 7)', 3],
  ['greatest(none, none + 1)', null],
  ['greatest(n, r)', 3],
  ["least('a', 'B')", 'B'],
  ["lower('ÉCOLE Ærø ДОМ Ω 🥕')", 'école ærø дом ω 🥕'],
  ["upper('école ærø дом ω ' || s)", 'ÉCOLE ÆRØ ДОМ Ω 50% OFF'],
  ["lower(s) < 'A'", true],
  ['lower(cast(none as text))', null],
  ["upper('')", ''],
  ["trim(' \t a b\u00a0\n')", 'a b'],
  ["replace(s, 'f', 'é')", '50% Oéé'],
  ["replace(s, '', 'x')", '50% Off'],
  ["length('é🥕a')", 3],
  ["substr('é🥕abc', 2, 2)", '🥕a'],
  ["substr('é🥕abc', n)", 'abc'],
  ["substr('é🥕abc', -4, 2)", '🥕a'],
  ["substr('abc', -9)", 'abc'],
  ["substr('abc', 9)", ''],
  ["substr('abc', n - 3)", null],
  [`split_part('a"n\\n\n--b--c', '--', 1)`, 'a"n\\n\n'],
  ["split_part('a--b--c', '--', -2)", 'b'],
  ["split_part('a--b', '--', 3)", ''],
  ["split_part(cast(none as text), '-', 1)", null],
  ["s || ': ' || n + 1 || yes || day", '50% Off: 4true2024-03-17'],
  ['s || none', null],
  ['-7 % n', -1],
  ['n % (n - 3)', null],
  ['r % 2', -0.5],
  ['floor(r)', -3],
  ['ceil(r / 10)', 0],
  ['ceil(n)', 3],
  ['sqrt(n + 6)', 3],
  ['sqrt(r)', null],
  ['power(r, 2)', 6.25],
  ['power(r, 0.5)', null],
  ['power(0, -1)', null],
  ['round(exp(2), 12)', 7.389056098931],
  ['exp(-1000)', 0],
  ['round(ln(n), 12)', 1.098612288668],
  ['ln(n - 3)', null],
  ['round(log10(1000), 12)', 3],
  ...Object.entries({ year: 2024, quarter: 4, month: 12, week: 1, day: 30, weekday: 1, hour: 1, minute: 30 }).map(
    ([part, value]) => [`extract(${part} from at)`, value],
  ),
  ['extract(weekday from day)', 7],
  ["extract(hour from timestamp '1969-12-31 23:59:59.5')", 23],
  ["date_diff('day', day, local)", 49],
  ["date_diff('week', day, '2024-03-18')", 1],
  ["date_diff('month', '2023-12-31', day)", 3],
  ["date_diff('quarter', day, '2023-12-31')", -1],
  ["date_diff('year', '2023-12-31', day)", 1],
  ["date_diff('hour', local, '2024-05-05 11:00:00')", 1],
  ["date_diff('minute', day, '2024-03-17 01:00:59')", 60],
  ["date_diff('second', '2024-12-30T01:30:00Z', at)", 15],
  ["date_add('month', 1, date '2024-01-31')", '2024-02-29'],
  ["date_add('year', -n, date '2024-02-29')", '2021-02-28'],
  ["date_add('weeks', 2, day)", '2024-03-31'],
  ["date_add('hour', 25, day)", '2024-03-18T01:00:00'],
  ["date_add('day', n, at)", '2025-01-02T01:30:15.250Z'],
  ['minute(at)', '2024-12-30T01:30:00.000Z'],
  ["bin(local, '15 minutes')", '2024-05-05T10:45:00'],
  ["bin(at, '2 hours')", '2024-12-30T00:00:00.000Z'],
  ["bin(day, '1 week')", '2024-03-11'],
  ["bin(timestamp '1969-12-31 23:59:59.5', '10 seconds')", '1969-12-31T23:59:50'],
  ["local_time(at, 'Asia/Kolkata')", '2024-12-30T07:00:15.25'],
  ["local_time(local, 'Asia/Kolkata')", '2024-05-05T10:59:59'],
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

export function expressions({ run, hasSmallStatements }) {
  describe('expressions', () => {
    test.each(CASES)('%s is %s, also after saving', async (text, value) => {
      const derived = ROW.derive(`result = ${text}`).select('result');
      expect(await run(derived)).toEqual([{ result: value }]);
      expect(parseQuery(stringifyQuery(derived)).toSQL()).toEqual(derived.toSQL());
    });

    test('round keeps a large real, and does not take what is just below a half up', async () => {
      const values = [1700000000123456, 0.499999999999999, -0.499999999999999, 2 ** 52 + 1, 2.5];
      const rows = await run(
        Create.of(
          values.map((x) => ({ x })),
          { x: 'real' },
        )
          .derive('a = round(x)')
          .derive('b = round(x, 2)'),
      );
      expect(rows.map(({ a }) => a + 0)).toEqual([1700000000123456, 0, 0, 2 ** 52 + 1, 3]);
      expect(rows.map(({ b }) => b)).toEqual([1700000000123456, 0.5, -0.5, 2 ** 52 + 1, 2.5]);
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
      const result = run(rows.select('s', 'result'));
      if (hasSmallStatements && column !== 'day' && depth > 10) await fails(result, 'LIMIT_EXCEEDED', /too large/);
      else expect(await result).toEqual([{ s: '50% Off', result: value }]);
    });

    test('a list can be longer than a statement has parameters', async () => {
      const even = Array.from({ length: 70_000 }, (_, index) => index * 2);
      expect(await run(Create.of([3, 4]).filter((c) => c.value.in(even)))).toEqual([{ value: 4 }]);
    });
  });
}
