import { describe, expect, test } from 'vitest';
import { Count, Create, Fill, Max, Mean, param, parseQuery, Sum, stringifyQuery } from '../../src/index.js';

const VISITS = Create.of(
  [
    { shop: 'a', day: '2024-02-10', at: '2024-02-10T10:20:00Z', n: 12 },
    { shop: 'b', day: '2024-03-31', at: '2024-02-10T12:00:00Z', n: 31 },
  ],
  { shop: 'text', day: 'date', at: 'timestamp', n: 'integer' },
);

export function fillRange({ run }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).map(Object.values);
  const counted = (rows, key, range) => rows.derive(`k = ${key}`).apply(Count.perKey('k')).apply(Fill.gaps('k', range));

  describe('a fill over a stated range', () => {
    test.each([
      [
        'month(day)',
        { from: '2024-01-31', to: '2024-04-01' },
        [
          ['2024-01-01', 0],
          ['2024-02-01', 1],
          ['2024-03-01', 1],
          ['2024-04-01', 0],
        ],
      ],
      [
        'month(day)',
        { from: param('first', 'date', '2024-03-05') },
        [
          ['2024-02-01', 1],
          ['2024-03-01', 1],
        ],
      ],
      [
        'month(day)',
        { from: '2025-01-01' },
        [
          ['2024-02-01', 1],
          ['2024-03-01', 1],
        ],
      ],
      [
        'bin(n, 10)',
        { from: -1, to: 15 },
        [
          [-10, 0],
          [0, 0],
          [10, 1],
          [30, 1],
        ],
      ],
      [
        'bin(n / 2, 7.5)',
        { to: 23 },
        [
          [0, 1],
          [7.5, 0],
          [15, 1],
          [22.5, 0],
        ],
      ],
    ])('of %s is %j', async (key, range, rows) => {
      expect(await cells(counted(VISITS, key, range))).toEqual(rows);
    });

    test('of hours has times that are written as those of the data', async () => {
      const hours = await cells(
        counted(VISITS, 'hour(at)', { from: '2024-02-10T09:59:00', to: new Date('2024-02-10T13:00:00Z') }),
      );
      expect(hours).toEqual(
        ['09', '10', '11', '12', '13'].map((hour, index) => [`2024-02-10T${hour}:00:00.000Z`, index % 2]),
      );
    });

    test('is whole for empty input', async () => {
      expect(await cells(counted(VISITS.limit(0), 'day', { from: '2024-02-28', to: '2024-03-01' }))).toEqual([
        ['2024-02-28', 0],
        ['2024-02-29', 0],
        ['2024-03-01', 0],
      ]);
    });

    test("gives each formula's value for no rows, for every other key", async () => {
      const fields = (c) => ({
        sum: Sum.of(c.n).plus(1),
        mean: Mean.of(c.n),
        max: Max.of(c.n).coalesce(-1),
        label: c.shop.upper(),
      });
      const filled = VISITS.derive('k = month(day)')
        .combine(['shop', 'k'], fields)
        .apply(Fill.gaps(['shop', 'k']));
      expect(filled.columns.map(({ nullable }) => nullable)).toEqual([false, false, false, true, false, false]);
      expect((await cells(filled)).slice(0, 2)).toEqual([
        ['a', '2024-02-01', 13, 12, 12, 'A'],
        ['a', '2024-03-01', 1, null, -1, 'A'],
      ]);
    });
  });
}
