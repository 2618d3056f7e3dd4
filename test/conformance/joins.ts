import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Count, Create, GroupByKey, parseQuery, stringifyQuery } from '../../src/index.js';

export function joins({ run }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).map(Object.values);

  describe('a full join', () => {
    const before = Create.of([
      { id: 1, price: 10 },
      { id: null, price: 20 },
      { id: 3, price: null },
    ]);
    const after = Create.of([
      { key: 4.5, price: 7 },
      { key: 3, price: null },
      { key: null, price: 21 },
      { key: 3, price: 31 },
    ]);
    const full = (options = {}, other = after) =>
      before.join(other, { id: 'key' }, { type: 'full', as: { price: 'now' }, ...options });

    test('gives the rows of a left join, and then the rest of the other side', async () => {
      expect(await cells(full({ indicator: 'side' }))).toEqual([
        [1, 10, null, 'left'],
        [null, 20, 21, 'both'],
        [3, null, null, 'both'],
        [3, null, 31, 'both'],
        [4.5, null, 7, 'right'],
      ]);
    });

    test('keeps missing keys apart on request', async () => {
      expect(await cells(full({ matchMissing: false }).filter('id is null'))).toEqual([
        [null, 20, null],
        [null, null, 21],
      ]);
    });

    test('takes an empty side', async () => {
      expect(await cells(full({}, after.limit(0)).select('id'))).toEqual([[1], [null], [3]]);
      expect(await cells(after.limit(0).join(before.select('id'), { key: 'id' }, { type: 'full' }))).toEqual([
        [1, null],
        [null, null],
        [3, null],
      ]);
    });

    test('checks an expectation', async () => {
      await expect(run(full({ expect: 'atMostOne' }))).rejects.toMatchObject({ code: 'JOIN_MISMATCH' });
      expect(await cells(full({ expect: 'atMostOne' }, after.limit(3)).apply(Count.globally()))).toEqual([[4]]);
    });

    test('keeps decimals exact, and lists whole', async () => {
      const nets = Create.of([{ id: 1, net: 0.1 }], { id: 'integer', net: 'decimal(2)' });
      const other = Create.of([{ id: 2 }]);
      const sums = nets.join(other, 'id', { type: 'full' }).derive('gross = net + 0.2').select('gross');
      expect(await cells(sums)).toEqual([[0.3], [null]]);
      expect(await cells(nets.apply(GroupByKey.create('id', 'net')).join(other, 'id', { type: 'full' }))).toEqual([
        [1, [0.1]],
        [2, null],
      ]);
    });

    test('refuses an indicator that has no place', () => {
      expect(() => full({ indicator: 'now' })).toThrow(/Give the indicator another name/);
      expect(() => full({ type: 'left', indicator: 'side' })).toThrow(/Only a full join/);
    });
  });

  describe('an as-of join', () => {
    test('agrees with a search of all rows', async () => {
      const small = (max) => fc.option(fc.integer({ min: 0, max }), { freq: 6 });
      const side = fc.array(fc.record({ k: small(1), t: small(4) }), { maxLength: 12 });
      const options = fc.record({ type: fc.constantFrom('inner', 'left'), matchMissing: fc.boolean() });
      const property = fc.asyncProperty(side, side, options, fc.boolean(), async (left, right, options, hasKey) => {
        const numbered = (rows) =>
          Create.of(
            rows.map((row, n) => ({ ...row, n })),
            { k: 'integer?', t: 'integer?', n: 'integer' },
          );
        const other = hasKey ? numbered(right) : numbered(right).select('t', 'n');
        const joined = numbered(left).join(other, hasKey ? 'k' : [], { ...options, asOf: 't', as: { t: 'u', n: 'm' } });
        const expected = left.flatMap(({ k, t }, n) => {
          const matches = right
            .map((row, m) => ({ ...row, m }))
            .filter((row) => !hasKey || (row.k === k && (k !== null || options.matchMissing)))
            .filter((row) => t !== null && row.t !== null && row.t <= t);
          const last = matches.sort((a, b) => a.t - b.t).at(-1);
          return last || options.type === 'left' ? [[k, t, n, last?.t ?? null, last?.m ?? null]] : [];
        });
        expect(await cells(joined)).toEqual(expected);
      });
      await fc.assert(property, { numRuns: 25 });
    });

    const days = Create.of([{ day: '2024-03-01' }, { day: '2024-03-02' }], { day: 'date' });
    const times = Create.of(
      ['2024-03-01T00:00:00Z', '2024-03-01T23:30:00Z', '2024-02-29T12:00:00Z'].map((at, n) => ({ at, n })),
      { at: 'timestamp', n: 'integer' },
    );

    test("takes a date as its midnight, on the zone's clock", async () => {
      const byDay = days.join(times, [], { asOf: { day: 'at' } }).select('n');
      expect(await cells(byDay)).toEqual([[0], [1]]);
      expect(await cells(byDay.inTimeZone('Europe/Berlin'))).toEqual([[2], [0]]);
      const byTime = times.join(days, [], { asOf: { at: 'day' }, type: 'left' }).select('day');
      expect(await cells(byTime)).toEqual([['2024-03-01'], ['2024-03-01'], [null]]);
      expect(await cells(byTime.inTimeZone('Europe/Berlin'))).toEqual([['2024-03-01'], ['2024-03-02'], [null]]);
    });

    test('joins a collection to itself, and feeds an aggregate', async () => {
      const joined = times.join(times, [], { asOf: 'at', as: { at: 'since', n: 'm' } });
      expect(await cells(joined.filter('n = m').apply(Count.globally()))).toEqual([[3]]);
    });

    test('refuses what has no meaning', () => {
      expect(() => days.join(times, [], { asOf: { day: 'n' } })).toThrow(/Cannot mix/);
      expect(() => days.join(times, [], { asOf: { day: 'at' }, type: 'full' })).toThrow(/inner or left/);
      expect(() => days.join(times, [], { asOf: {} })).toThrow(/one time on each side/);
    });
  });
}
