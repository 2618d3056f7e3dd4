import { describe, expect, test } from 'vitest';
import { Count, Create, parseQuery, Sum, stringifyQuery, Window } from '../../src/index.js';
import { fails } from '../support/fixtures.js';

const ROWS = Create.of([
  { k: 'a', n: 3, v: 10 },
  { k: 'b', n: 1, v: 5 },
  { k: 'a', n: 1, v: 30 },
  { k: 'a', n: 2, v: null },
  { k: 'b', n: 2, v: -5 },
  { k: 'a', n: 4, v: 10 },
]);

const clicks = (...rows) =>
  Create.of(
    rows.map(([user, time]) => ({ user, at: time && `2024-01-01 ${time}` })),
    { user: 'text', at: 'timestamp?' },
  );

export function acrossRows({ run }) {
  /** Also as a saved query. */
  const column = async (collection, name) => {
    const rows = await run(collection);
    expect(await run(parseQuery(stringifyQuery(collection)))).toEqual(rows);
    return rows.map((row) => row[name]);
  };
  const clock = (times) => times.map((time) => time?.slice(11) ?? null);

  describe('functions across rows', () => {
    test.each([
      ['share(v)', [0.2, null, 0.6, null, null, 0.2]],
      ['running_sum(v)', [40, 5, 30, 30, 0, 50]],
      ['running_sum(v > 5)', [2, 0, 1, 1, 0, 3]],
      ['moving_mean(v, 2)', [10, 5, 30, 30, 0, 10]],
      ['lag(v)', [null, null, null, 30, 5, 10]],
      ['lead(k || n, 2)', [null, null, 'a3', 'a4', null, null]],
      ['rank(v)', [2, 1, 1, null, 2, 2]],
      ['running_sum(n - lag(n)) * 2', [4, null, null, 2, 2, 6]],
      ['if(lag(n) > 1, lag(n), 0)', [2, 0, 0, 0, 0, 3]],
      ['upper(lag(k))', ['A', null, null, 'A', 'B', 'A']],
    ])('%s works within groups and along an order, and rows keep theirs', async (text, expected) => {
      expect(await column(ROWS.derive(`r = ${text}`, { within: 'k', along: 'n' }), 'r')).toEqual(expected);
    });

    test('they see the rows as they are at that step, whatever comes before or after', async () => {
      const running = (rows) => rows.derive('n = running_sum(n)');
      expect(await column(running(ROWS).filter("k = 'b'"), 'n')).toEqual([4, 9]);
      expect(await column(running(ROWS.filter("k = 'b'")), 'n')).toEqual([1, 3]);
      expect(await column(running(ROWS.orderBy('n', 'desc').limit(3)), 'n')).toEqual([4, 7, 9]);
      expect(await column(running(ROWS).apply(Sum.perKey('k', 'n')).derive('s = share(sum)'), 's')).toEqual([
        28 / 41,
        13 / 41,
      ]);
    });

    test('a moving mean recovers from a huge value, and from an infinite one', async () => {
      const means = Create.of([1e18, 0.5, 1.5, Infinity, -Infinity, 1, 2]).derive('m = moving_mean(value, 2)');
      expect(await column(means, 'm')).toEqual([1e18, 5e17, 1, Infinity, null, -Infinity, 1.5]);
    });

    test('a running balance of money is exact', async () => {
      const balance = Create.of([19.99, 5.01, -25, 0.1, 0.2]).derive('b = running_sum(value)');
      expect(await column(balance, 'b')).toEqual([19.99, 25, 0, 0.1, 0.3]);
    });
  });

  describe('windows', () => {
    test('a pause of the gap or more starts a session', async () => {
      const rows = clicks(
        ['a', '10:29:59'],
        ['b', '10:10:00'],
        ['a', '10:00:00'],
        ['a', '10:59:59'],
        ['a', null],
        ['a', '10:59:59'],
        ['a', '11:29:58.5'],
      );
      const starts = await column(rows.apply(Window.sessions('at', '30 minutes', { within: 'user' })), 'window');
      expect(clock(starts)).toEqual(['10:00:00', '10:10:00', '10:00:00', '10:59:59', null, '10:59:59', '10:59:59']);
    });

    test('a row is in one fixed window, and in every sliding one that holds it', async () => {
      const rows = clicks(['a', '10:04:00'], ['a', '10:15:00'], ['a', null]);
      const starts = async (window) => clock(await column(rows.apply(window), 'window'));
      expect(await starts(Window.fixed('at', '15 minutes'))).toEqual(['10:00:00', '10:15:00', null]);
      expect(await starts(Window.sliding('at', '20 minutes', '10 minutes'))).toEqual([
        '09:50:00',
        '10:00:00',
        '10:00:00',
        '10:10:00',
      ]);
      expect(await starts(Window.sliding('at', '15 minutes', '10 minutes'))).toEqual([
        '09:50:00',
        '10:00:00',
        '10:10:00',
      ]);
      expect(await starts(Window.sliding('at', '5 minutes', '10 minutes'))).toEqual(['10:00:00']);
      await fails(() => rows.apply(Window.sliding('at', '1 week', '1 second')), 'LIMIT_EXCEEDED', /604,800 times/);
    });

    test('sliding windows of days keep dates', async () => {
      const days = Create.of([{ day: '2024-02-29' }, { day: '2024-03-01' }], { day: 'date' });
      const counts = days.apply(Window.sliding('day', '2 days', '1 day')).apply(Count.perKey('window'));
      expect((await run(counts)).map(Object.values)).toEqual([
        ['2024-02-28', 1],
        ['2024-02-29', 2],
        ['2024-03-01', 1],
      ]);
    });
  });
}
