import { describe, expect, test } from 'vitest';
import { Count, Create, Max, parseQuery, rowNumber, Sum, stringifyQuery, Variance } from '../../src/index.js';
import { fails } from '../support/fixtures.js';

const DAY = 86_400_000;
const SCHEMA = {
  id: 'integer',
  k: 'text?',
  day: 'date?',
  at: 'timestamp?',
  n: 'integer?',
  x: 'real?',
  user: 'text?',
} as const;

/** The rows have ties, missing values, the ends of months, and times on both sides of 1970. */
const DATA = (() => {
  let state = 7;
  const pick = (choices) => {
    state = (state * 48_271) % 2_147_483_647;
    return choices[state % choices.length];
  };
  const days =
    '1969-12-30 1969-12-31 1970-01-01 2024-01-31 2024-02-28 2024-02-29 2024-03-01 2024-03-02 2024-03-07 2024-03-08 2024-03-30 2024-03-31 2025-02-28';
  return Array.from({ length: 90 }, (_, id) => {
    const day = pick([...days.split(' '), null]);
    return {
      id,
      k: pick(['a', 'a', 'b', null]),
      day,
      at: day && `${day}T${pick(['00:00:00', '10:00:00', '10:00:00.250', '11:00:00.250', '23:59:59'])}`,
      n: pick([1, 2, 2, 5, -7, null]),
      x: pick([0.1, 0.2, 19.99, -25, 5.01, null]),
      user: pick(['ann', 'bob', 'Cy', 'di', 'ed', null]),
    };
  });
})();
const ROWS = Create.of(DATA, SCHEMA);

const present = (rows, name) => rows.map((row) => row[name]).filter((value) => value !== null);
const unlessNone = (values, of) => (values.length > 0 ? of(values) : null);
const compare = (a, b) => (a === b ? 0 : a === null ? 1 : b === null || a < b ? -1 : 1);
const cents = (values) => values.reduce((sum, value) => sum + Math.round(value * 100), 0) / 100;
const near = (value) => (value === null ? null : expect.closeTo(value, 9));
const mean = (values) => cents(values) / values.length;
const ofA = (rows) => rows.filter(({ n }) => n !== null && n > 1);
const distinct = (values) => new Set(values).size;

function median(values) {
  const sorted = values.toSorted(compare);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Each aggregate, as plain JavaScript on a frame's rows in their order. */
const NATIVE = {
  'count()': (rows) => rows.length,
  'count(x)': (rows) => present(rows, 'x').length,
  'sum(n)': (rows) => unlessNone(present(rows, 'n'), cents),
  'sum(x)': (rows) => unlessNone(present(rows, 'x'), cents),
  'sum(x) filter (where n > 1)': (rows) => (ofA(rows).length > 0 ? unlessNone(present(ofA(rows), 'x'), cents) : 0),
  'mean(x)': (rows) => near(unlessNone(present(rows, 'x'), mean)),
  'mean(n)': (rows) => near(unlessNone(present(rows, 'n'), mean)),
  'min(user)': (rows) => present(rows, 'user').sort(compare)[0] ?? null,
  'max(day)': (rows) => present(rows, 'day').sort(compare).at(-1) ?? null,
  'max(n > 1)': (rows) => unlessNone(present(rows, 'n'), (values) => values.some((n) => n > 1)),
  'max(n) - min(n) + count()': (rows) =>
    unlessNone(present(rows, 'n'), (values) => Math.max(...values) - Math.min(...values) + rows.length),
};
const OTHERS = {
  'count_distinct(user)': (rows) => distinct(present(rows, 'user')),
  'count_distinct(user) filter (where n > 1)': (rows) => distinct(present(ofA(rows), 'user')),
  'median(x)': (rows) => near(unlessNone(present(rows, 'x'), median)),
  "string_agg(id, ' ')": (rows) => present(rows, 'id').join(' '),
  'sum(n once per n)': (rows) => unlessNone([...new Set(present(rows, 'n'))], cents),
};

const instant = (time) => Date.parse(time.length > 10 ? `${time}Z` : time);

/** Whether `time` is after the start of the span that ends at `end`. Months are compared as text, in which 30 February exists. */
function isRecent(time, end, { milliseconds, months }) {
  if (!months) return instant(time) > instant(end) - milliseconds;
  const month = new Date(Date.UTC(Number(end.slice(0, 4)), Number(end.slice(5, 7)) - 1 - months));
  return time > month.toISOString().slice(0, 7) + end.slice(7);
}

const bySpan = (column, span) => (sorted, row) =>
  sorted.filter(({ [column]: time }) =>
    time === null || row[column] === null
      ? time === row[column]
      : time <= row[column] && isRecent(time, row[column], span),
  );
const lastRows = (count) => (sorted, row) => sorted.slice(0, sorted.indexOf(row) + 1).slice(-count);

/** Each frame has its text, its options, and the rows that it takes from a sorted group. */
const FRAMES = [
  ['overall(#)', { within: 'k' }, (sorted) => sorted],
  ['overall(#)', { along: 'n' }, (sorted) => sorted],
  ['running(#)', { within: 'k', along: 'day' }, lastRows(Infinity)],
  ['running(#)', {}, lastRows(Infinity)],
  ['moving(#, 3)', { within: 'k', along: 'at' }, lastRows(3)],
  ['moving(#, 1)', { within: 'k' }, lastRows(1)],
  ["moving(#, '7 days')", { within: 'k', along: 'day' }, bySpan('day', { milliseconds: 7 * DAY })],
  ["moving(#, '1 month')", { along: 'day' }, bySpan('day', { months: 1 })],
  ["moving(#, '1 hour')", { along: 'at' }, bySpan('at', { milliseconds: DAY / 24 })],
  ["moving(#, '1 week')", { within: 'k', along: 'at' }, bySpan('at', { milliseconds: 7 * DAY })],
  ["moving(#, '1 month')", { within: 'k', along: 'at' }, bySpan('at', { months: 1 })],
  ["moving(#, '999999 years')", { along: 'at' }, bySpan('at', { milliseconds: Infinity })],
] as const;

function groupOf(row, { within, along }: { within?: string; along?: string }) {
  const group = DATA.filter((other) => !within || other[within] === row[within]);
  return along ? group.sort((a, b) => compare(a[along], b[along])) : group;
}

export function frames({ run }) {
  /** Also as a saved query. */
  const column = async (collection, name = 'r') => {
    const text = stringifyQuery(collection);
    expect(parseQuery(text).toSQL()).toEqual(collection.toSQL());
    return (await run(collection)).map((row) => row[name]);
  };

  describe('frames', () => {
    test.each(FRAMES)(
      '%s with %j agrees with plain JavaScript',
      { timeout: 120_000 },
      async (form, options, frameOf) => {
        for (const [call, reference] of Object.entries({ ...NATIVE, ...OTHERS })) {
          const derived = (rows) => rows.derive(`r = ${form.replace('#', call)}`, options);
          const expected = DATA.map((row) => reference(frameOf(groupOf(row, options), row)));
          expect(await column(derived(ROWS)), call).toEqual(expected);
          if (/^(?:sum\(x\)|median\(x\)|count_distinct\(user\))$/.test(call))
            expect(await column(derived(ROWS.filter('id < 0'))), call).toEqual([]);
        }
      },
    );

    test('frames of all kinds stand in one step, inside each other, and before further steps', async () => {
      const prices = Create.of([10, 12, 9, 12, 6, 15].map((price) => ({ price })));
      const derived = prices.derive((c) => ({
        place: rowNumber(),
        kinds: Count.distinct(c.price).running(),
        spread: Variance.of(c.price, { population: true }).moving(2),
        drawdown: Max.of(Max.of(c.price).running().minus(c.price)).running(),
        price: Sum.of(c.price).dividedBy(Count.of()).moving(2),
      }));
      expect(parseQuery(stringifyQuery(derived)).toSQL()).toEqual(derived.toSQL());
      expect((await run(derived.filter('place > 2 and kinds < 5'))).map(Object.values)).toEqual([
        [10.5, 3, 3, 2.25, 3],
        [10.5, 4, 3, 2.25, 3],
        [9, 5, 4, 9, 6],
      ]);
      expect(await column(prices.derive('r = running(count_distinct(price))').apply(Sum.globally('r')), 'sum')).toEqual(
        [18],
      );
    });

    test('a moving sum recovers from a huge value, and from an infinite one', async () => {
      const values = [1e18, 0.5, 1.5, Infinity, -Infinity, 0.1, 0.2];
      const rows = Create.of(
        values.map((x, index) => ({ x, at: `2024-01-01T00:00:0${index}` })),
        { x: 'real', at: 'timestamp' },
      );
      for (const extent of ['2', "'2 seconds'"])
        expect(await column(rows.derive(`r = moving(sum(x), ${extent})`))).toEqual([
          1e18,
          1e18,
          2,
          Infinity,
          null,
          -Infinity,
          0.3,
        ]);
    });

    test('a span goes along the key that is a time, and each level of totals is a series of its own', async () => {
      const daily = ROWS.filter("day >= '2024-03-01' and day <= '2024-03-02'").combine(
        'day',
        (c) => ({ last: Max.of(c.at), rows: Count.of() }),
        { totals: true },
      );
      const [first, second] = ['2024-03-01', '2024-03-02'].map((day) => DATA.filter((row) => row.day === day).length);
      expect(await column(daily.derive("r = moving(sum(rows), '2 days')"))).toEqual([
        first,
        first + second,
        first + second,
      ]);
      expect(await column(daily.derive("r = moving(median(rows), '2 days')"))).toEqual([
        first,
        (first + second) / 2,
        first + second,
      ]);
      expect(await column(daily.derive("r = lag(rows, '1 day')"))).toEqual([null, first, null]);
    });

    test('days follow the clock of a time zone, and hours do not', async () => {
      const times = ['2024-03-30T11:00:00Z', '2024-03-31T10:30:00Z'];
      const rows = Create.of(
        times.map((at, n) => ({ at, n })),
        { at: 'timestamp', n: 'integer' },
      );
      const inBerlin = (text) => column(rows.derive(`r = ${text}`).inTimeZone('Europe/Berlin'));
      for (const call of ['count()', 'count_distinct(n)', 'count(n once per n)']) {
        expect(await inBerlin(`moving(${call}, '1 day')`)).toEqual([1, 1]);
        expect(await inBerlin(`moving(${call}, '24 hours')`)).toEqual([1, 2]);
      }
    });
  });

  describe('lag and lead by the calendar', () => {
    const series = (type, ...times) =>
      Create.of(
        times.map((time, n) => ({ time, n })),
        { time: type, n: 'integer' },
      );

    test.each([
      ['day', '1 day', DAY],
      ['at', '1 week', 7 * DAY],
      ['at', '1 hour', DAY / 24],
    ])('along %s, %s agrees with plain JavaScript', async (along, span, milliseconds) => {
      const rows = ROWS.derive('top = overall(max(n))', { within: ['k', along] });
      for (const [name, sign] of [
        ['lag', -1],
        ['lead', 1],
      ] as const) {
        const expected = DATA.map((row) => {
          const isThen = (other) =>
            row[along] && other[along] && instant(other[along]) === instant(row[along]) + sign * milliseconds;
          return unlessNone(present(groupOf(row, { within: 'k' }).filter(isThen), 'n'), (values) =>
            Math.max(...values),
          );
        });
        expect(expected.some((value) => value !== null)).toBe(true);
        const derived = (input) => input.derive(`r = ${name}(top, '${span}')`, { within: 'k', along });
        expect(await column(derived(rows))).toEqual(expected);
        expect(await column(derived(rows.filter('id < 0')))).toEqual([]);
      }
    });

    test('a missing month gives a missing value, and the ends of months go as in date_add', async () => {
      const months = series('date', '2023-01-01', '2023-03-01', '2024-01-01', '2024-02-01', '2024-03-01');
      expect(await column(months.derive((c) => ({ r: c.n.lag('1 year') })))).toEqual([null, null, 0, null, 1]);
      const ends = series('date', '2024-02-29', '2024-03-30', '2024-03-31', '2024-04-30');
      expect(await column(ends.derive("r = lag(n, '1 month')"))).toEqual([null, 0, 0, 1]);
    });

    test('different values at one time are an error', async () => {
      const twice = series('date', '2024-01-01', '2024-01-01', '2024-01-02').derive("r = lag(n, '1 day')");
      await fails(() => run(twice), 'CONFLICTING_VALUES', /rows at 2024-01-01 have different ones/);
    });
  });

  describe('ranks', () => {
    test.each([{ within: 'k', along: 'day' }, {}])('with %j agree with plain JavaScript', async (options) => {
      const ranked = (of) =>
        DATA.map((row) => {
          const sorted = groupOf(row, options)
            .filter(({ x }) => x !== null)
            .sort((a, b) => a.x - b.x);
          return row.x === null ? null : of(sorted, row);
        });
      for (const groups of [4, 100]) {
        const tileOf = (sorted, row) => {
          const sizes = Array.from({ length: groups }, (_, tile) => Math.ceil((sorted.length - tile) / groups));
          return sizes.flatMap((size, tile) => Array(Math.max(size, 0)).fill(tile + 1))[sorted.indexOf(row)];
        };
        expect(await column(ROWS.derive((c) => ({ r: c.x.ntile(groups) }), options))).toEqual(ranked(tileOf));
      }
      expect(await column(ROWS.derive((c) => ({ r: c.x.percentRank() }), options))).toEqual(
        ranked((sorted, row) => sorted.findIndex(({ x }) => x === row.x) / (sorted.length - 1)),
      );
      expect(await column(ROWS.derive(() => ({ r: rowNumber() }), options))).toEqual(
        DATA.map((row) => groupOf(row, options).indexOf(row) + 1),
      );
      expect(await column(ROWS.limit(1).derive('r = percent_rank(id) + ntile(id, 3)', options))).toEqual([1]);
    });
  });
}
