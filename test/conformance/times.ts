import { describe, expect, test } from 'vitest';
import { Combine, Count, Create, Fill, Max, parseQuery, Sum, stringifyQuery } from '../../src/index.js';
import { fails } from '../support/fixtures.js';

const HOUR = 3_600_000;
const instants = (start, count, step = HOUR) =>
  Array.from({ length: count }, (_, index) => new Date(Date.parse(start) + index * step));
const timesOf = (dates) =>
  Create.of(
    dates.map((at) => ({ at })),
    { at: 'timestamp' },
  );

export function times({ run }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).map(Object.values);

  describe('time zones', () => {
    test.each([
      'Europe/Berlin',
      'America/New_York',
      'Australia/Lord_Howe',
      'Asia/Kathmandu',
      'America/Sao_Paulo',
      'UTC',
    ])("the clock in %s is JavaScript's", async (timeZone) => {
      const dates = [
        ...instants('1975-01-01T00:00Z', 400, 1201 * HOUR),
        ...instants('2024-03-09T00:00Z', 500, 1.5 * HOUR),
      ];
      const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
      const local = timesOf(dates).derive((c) => ({ at: c.at.localTime(timeZone) }));
      expect((await cells(local)).flat()).toEqual(dates.map((date) => format.format(date).replace(' ', 'T')));
    });

    test.each([
      ['2024-03-29T23:00Z', ['2024-03-30', 24], ['2024-03-31', 23], ['2024-04-01', 2]],
      ['2024-10-25T22:00Z', ['2024-10-26', 24], ['2024-10-27', 25]],
    ])('from %s, a day has the hours that it had', async (start, ...days) => {
      const hours = timesOf(instants(start, 49));
      const count = (unit) =>
        hours.derive((c) => ({ key: c.at.bucket(unit, { timeZone: 'Europe/Berlin' }) })).apply(Count.perKey());
      expect(await cells(count('day'))).toEqual(days);
      expect(await cells(count('hour'))).toEqual(instants(start, 49).map((date) => [date.toISOString(), 1]));
    });

    test.each([
      ['hour(at)', '2023-12-31T18:30:00.000Z'],
      ["bin(at, '6 hours')", '2024-01-01T00:00:00'],
      ['year(at)', '2024-01-01'],
      ['cast(at as date)', '2024-01-01'],
      ['extract(minute from at)', 15],
      ["at >= '2024-01-01'", true],
      ["at < '2024-01-01 00:10'", false],
      ["at = '2023-12-31T18:45:00Z'", true],
      ["date_diff('day', '2023-12-31', at)", 1],
      ['month(local)', '2023-12-01'],
      ['hour(local)', '2023-12-31T23:00:00'],
    ])('half an hour off the hour, %s is %s', async (text, value) => {
      const row = Create.of([{ at: '2024-01-01T00:15+05:30', local: '2023-12-31 23:15' }], {
        at: 'timestamp',
        local: 'timestamp',
      });
      expect(await cells(row.derive(`r = ${text}`).select('r').inTimeZone('Asia/Kolkata').inTimeZone('UTC'))).toEqual([
        [value],
      ]);
    });
  });

  describe('filling gaps', () => {
    const sales = Create.of(
      [
        ['a', '2023-12-31', 2],
        ['b', '2024-01-15', null],
        ['a', '2024-02-29', 1.5],
        ['b', null, 7],
      ].map(([k, day, v]) => ({ k, day, v })),
      { k: 'text', day: 'date?', v: 'real?' },
    );
    const filled = (rows, key, options?) =>
      rows.derive(`key = ${key}`).apply(Count.perKey()).apply(Fill.gaps('key', options));

    test('counts and sums are 0 and the rest null, for every other key, and no row is changed or lost', async () => {
      const fields = { n: Count.of(), sum: Sum.of('v'), max: Max.of('v') };
      const months = sales.derive('month = month(day)').apply(Combine.perKey(['k', 'month'], fields));
      expect(await cells(months.apply(Fill.gaps(['k', 'month'])))).toEqual([
        ['a', '2023-12-01', 1, 2, 2],
        ['a', '2024-01-01', 0, 0, null],
        ['a', '2024-02-01', 1, 1.5, 1.5],
        ['b', '2023-12-01', 0, 0, null],
        ['b', '2024-01-01', 1, null, null],
        ['b', '2024-02-01', 0, 0, null],
        ['b', null, 1, 7, 7],
      ]);
      expect(await cells(filled(sales.filter("k = 'z'"), 'month(day)'))).toEqual([]);
    });

    test.each([
      [
        'bin(value, 0.1)',
        [0.15, 0.3, 0.45],
        [
          [0.1, 1],
          [0.2, 0],
          [0.3, 1],
          [0.4, 1],
        ],
      ],
      [
        'bin(value, 10)',
        [-11, 15],
        [
          [-20, 1],
          [-10, 0],
          [0, 0],
          [10, 1],
        ],
      ],
      [
        'value',
        [1, 3],
        [
          [1, 1],
          [2, 0],
          [3, 1],
        ],
      ],
      [
        'week(cast(value as date))',
        ['2024-01-07', '2024-01-15'],
        [
          ['2024-01-01', 1],
          ['2024-01-08', 0],
          ['2024-01-15', 1],
        ],
      ],
      [
        'quarter(cast(value as date))',
        ['2023-12-31', '2024-04-01'],
        [
          ['2023-10-01', 1],
          ['2024-01-01', 0],
          ['2024-04-01', 1],
        ],
      ],
    ])('by %s', async (key, values, expected) => {
      expect(await cells(filled(Create.of(values), key))).toEqual(expected);
    });

    test('the hours of a day on which the clock goes back are 25', async () => {
      const ends = timesOf([new Date('2024-10-26T22:10Z'), new Date('2024-10-27T22:50Z')]);
      const hours = await cells(filled(ends, 'hour(at)').inTimeZone('Europe/Berlin'));
      expect(hours.map(([hour]) => hour)).toEqual(instants('2024-10-26T22:00Z', 25).map((date) => date.toISOString()));
    });

    test('absurdly many rows are refused', async () => {
      const ends = timesOf([new Date('1970-01-01'), new Date('2024-01-01')]);
      await fails(run(filled(ends, 'minute(at)')), 'LIMIT_EXCEEDED', /would make 28,401,121 rows/);
    });
  });
}
