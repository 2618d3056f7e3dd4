/** Where a build of SQLite lacks a function or has a low limit, the answers must still be those of better-sqlite3. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Combine, Count, Create, Flatten, GroupByKey, Median, Quantile, StdDev, Unpivot } from '../../src/index.js';
import { run as runOnOwn } from '../support/fixtures.js';

const REALS = [
  0,
  -0.5,
  1.5,
  -1.5,
  -1,
  2.675,
  0.1 + 0.2,
  1 / 3,
  1000,
  709,
  710,
  -745,
  -800,
  2 ** 53,
  1e300,
  -1e300,
  1e-30,
  Infinity,
  -Infinity,
  null,
];
const reals = Create.of(
  REALS.map((x) => ({ x })),
  { x: 'real?' },
);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Builds round the last digit of `exp` and its kin differently. */
const rounded = (rows) =>
  rows.map((row) =>
    Object.values(row).map((value) => (typeof value === 'number' ? Number(value.toPrecision(14)) + 0 : value)),
  );

export function sqliteBuilds({ run }) {
  const agrees = async (collection, form = (rows) => rows) =>
    expect(form(await run(collection))).toEqual(form(await runOnOwn(collection)));

  describe('as on better-sqlite3', () => {
    test.each([
      'sqrt(x)',
      'ln(x)',
      'log10(x)',
      'exp(x)',
      'floor(x)',
      'ceil(x)',
      'floor(x) / 2',
      'power(x, 3)',
      'power(x, 0.5)',
      'power(x, -2)',
      'power(2, x)',
      'power(-2, x)',
      'bin(x, 0.25)',
      'round(x, 2)',
    ])('%s', (formula) => agrees(reals.derive(`y = ${formula}`), rounded));

    test('remainders of reals', () =>
      agrees(
        reals
          .filter('abs(x) < 2000')
          .derive('a = x % 0.75')
          .derive('b = 7.5 % x')
          .derive('c = x % -2.0')
          .filter('abs(x) > 0.4 or x = 0'),
        rounded,
      ));

    test('reals keep their digits in lists and in text', async () => {
      const exact = reals.filter('x is null or abs(x) > 0.01 and abs(x) < 1e6 or abs(x) > 1e308');
      await agrees(exact.derive('k = 1').apply(GroupByKey.create('k', 'x')));
      await agrees(exact.derive('text = cast(x as text)'), (rows) => rows.map(({ text }) => text && Number(text)));
    });

    test('infinities and 64-bit integers pass in both directions', async () => {
      await agrees(reals.filter((c) => c.x.lt(Infinity).and(c.x.gt(-Infinity))));
      const large = Create.of([{ n: 2n ** 62n + 1n }, { n: 2n ** 62n }, { n: -5n }]);
      expect(await run(large.filter((c) => c.n.gt(2n ** 62n)))).toEqual([{ n: 2n ** 62n + 1n }]);
    });

    test('quantiles and deviations of random groups', () =>
      fc.assert(
        fc.asyncProperty(
          fc.array(
            fc.record({ k: fc.nat(2), x: fc.constantFrom(...REALS), n: fc.option(fc.integer({ min: -9, max: 9 })) }),
            { maxLength: 12 },
          ),
          fc.constantFrom(0, 0.1, 0.25, 0.95, 1),
          async (rows, fraction) => {
            const fields = {
              a: Median.of('x'),
              b: Quantile.of('x', fraction),
              c: Quantile.of('n', fraction),
              d: StdDev.of('n'),
            };
            const source = Create.of(rows, { k: 'integer', x: 'real?', n: 'integer?' });
            await agrees(source.apply(Combine.perKey('k', fields)), rounded);
          },
        ),
        { seed: 5, numRuns: 25 },
      ));

    test('ISO weeks, and months that are added to the end of one', () => {
      const days = times(7 * 12, (index) => ({
        day: new Date(Date.UTC(2019 + (index % 7), 11, 25 + Math.floor(index / 7))).toISOString().slice(0, 10),
      }));
      return agrees(
        Create.of(days, { day: 'date' })
          .derive("iso = format_date(day, '%G-W%V-%u')")
          .derive('week = extract(week from day)')
          .derive("later = date_add('month', 2, day)")
          .derive("earlier = date_add('month', -1, cast(day as timestamp))"),
      );
    });

    test('a long list, many parameters and a wide union', async () => {
      const numbers = Create.of(times(300, (n) => ({ n, text: `it's ${n}` })));
      await agrees(numbers.filter((c) => c.n.in(times(40_000, (n) => n * 7))));
      const [first, second] = [0, 50].map((from) => times(90, (n) => `it's ${from + n}`));
      await agrees(
        numbers
          .filter((c) => c.text.in(first).and(c.text.in(second)).and(c.n.gt(60.5)))
          .limit(7)
          .offset(2),
      );
      await agrees(
        times(120, (n) => n * 2)
          .reduce((rows, n) => rows.filter((c) => c.n.ne(n)), numbers)
          .apply(Count.globally()),
      );
      await agrees(Flatten.of(times(23, (n) => numbers.filter((c) => c.n.eq(n)))));
      const wide = Create.of([Object.fromEntries(times(12, (n) => [`m${n}`, n]))]);
      await agrees(wide.apply(Unpivot.of(times(12, (n) => `m${n}`))));
    });
  });
}
