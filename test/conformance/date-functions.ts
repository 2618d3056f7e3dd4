import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Count, Create, Min, parseQuery, snapshot, stringifyQuery, table, today } from '../../src/index.js';

export function dateFunctions({ run, database }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).flatMap(Object.values);
  const column = (type, ...values) =>
    Create.of(
      values.map((t) => ({ t })),
      { t: `${type}?` },
    );

  describe('is distinct from', () => {
    test.each([
      ['integer', 1, 'real', 1, 1.5],
      ['text', 'a', 'text', 'a', 'A'],
      ['boolean', true, 'boolean', true, false],
      ['date', '2024-01-01', 'timestamp', '2024-01-01T00:00:00', '2024-01-01T00:00:01'],
    ])('is never missing for %s', async (left, value, right, same, other) => {
      const pairs = [
        { a: value, b: same },
        { a: value, b: other },
        { a: value, b: null },
        { a: null, b: same },
        { a: null, b: null },
      ];
      const rows = Create.of(pairs, { a: `${left}?`, b: `${right}?` });
      const results = (formula) => cells(rows.derive(`x = ${formula}`).select('x'));
      expect(await results('a is distinct from b')).toEqual([false, true, true, true, false]);
      expect(await results('a is not distinct from b')).toEqual([true, false, false, false, true]);
      expect(await results('(a is distinct from b) = (a is null)')).toEqual([true, false, false, true, false]);
    });
  });

  describe('date functions', () => {
    test('the ISO year goes with the ISO week', async () => {
      const days = column('date', '2024-12-30', '2021-01-03', '1960-01-01', null);
      expect(await cells(days.derive('t = extract(isoyear from t)'))).toEqual([2025, 2020, 1959, null]);
    });

    test.each([
      ['%Y-%m', '2021-01', '1965-09'],
      ['%F %T', '2021-01-03 04:05:06', '1965-09-15 23:59:59'],
      ['%G-W%V-%u, day %j', '2020-W53-7, day 003', '1965-W37-3, day 258'],
      ['%A %a, %d %B %b', 'Sunday Sun, 03 January Jan', 'Wednesday Wed, 15 September Sep'],
      ['%d%d%m%M%S%H', '030301050604', '151509595923'],
      [`%dth "YYYY" \\ 'é' %%M`, `03th "YYYY" \\ 'é' %M`, `15th "YYYY" \\ 'é' %M`],
      ['no field', 'no field', 'no field'],
    ])('format_date writes %s', async (format, ...expected) => {
      const times = column('timestamp', '2021-01-03T04:05:06Z', '1965-09-15T23:59:59.750Z', null);
      expect(await cells(times.derive((c) => ({ t: c.t.formatDate(format) })))).toEqual([...expected, null]);
    });

    test("format_date takes a date's midnight, and a zone's clock", async () => {
      const formula = "t = format_date(t, '%b %d %H:%M')";
      const inTokyo = (rows) => cells(rows.derive(formula).inTimeZone('Asia/Tokyo'));
      expect(await inTokyo(column('date', '2024-02-29'))).toEqual(['Feb 29 00:00']);
      expect(await inTokyo(column('timestamp', '2024-02-29T20:30:00Z'))).toEqual(['Mar 01 05:30']);
    });

    test.each([
      ['noon stays noon in spring', 'day', 1, '2024-03-30T11:00:00.250Z', '2024-03-31T10:00:00.250Z'],
      ['and in autumn', 'week', 1, '2024-10-25T10:00:00.000Z', '2024-11-01T11:00:00.000Z'],
      ['and backwards', 'year', -45, '2024-07-01T10:00:00.000Z', '1979-07-01T11:00:00.000Z'],
      ['a month starts from the local day', 'month', 1, '2024-02-29T23:30:00.000Z', '2024-03-31T22:30:00.000Z'],
      ['a skipped time moves forward', 'day', 1, '2024-03-30T01:30:00.000Z', '2024-03-31T01:30:00.000Z'],
      ['also from a later day', 'day', -1, '2024-04-01T00:30:00.000Z', '2024-03-31T01:30:00.000Z'],
      ['the hour after the skipped one', 'day', 1, '2024-03-30T02:30:00.000Z', '2024-03-31T01:30:00.000Z'],
      ['a repeated time keeps its offset', 'day', 1, '2024-10-26T00:30:00.000Z', '2024-10-27T00:30:00.000Z'],
      ['from either side', 'day', -1, '2024-10-28T01:30:00.000Z', '2024-10-27T01:30:00.000Z'],
      ['hours are elapsed time', 'hour', 24, '2024-03-30T11:00:00.000Z', '2024-03-31T11:00:00.000Z'],
      ['a time without a zone is local', 'day', 1, '2024-03-30T02:30:00', '2024-03-31T02:30:00'],
    ])('date_add in Berlin: %s', async (_, unit, count, from, to) => {
      const [times, timeZone] = [column('timestamp', from, null), 'Europe/Berlin'];
      expect(await cells(times.derive(`t = date_add('${unit}', ${count}, t)`).inTimeZone(timeZone))).toEqual([
        to,
        null,
      ]);
      expect(await cells(times.derive((c) => ({ t: c.t.dateAdd(unit, count, { timeZone }) })))).toEqual([to, null]);
    });

    test('date_add in a zone takes an aggregate, an epoch and its own result, and lag follows it', async () => {
      const noons = column('timestamp', '2024-03-30T11:00:00.000Z', '2024-03-31T10:00:00.000Z');
      const inBerlin = (rows) => cells(rows.inTimeZone('Europe/Berlin'));
      const first = noons.combine([], (c) => ({ t: Min.of(c.t).dateAdd('day', Count.of()) }));
      expect(await inBerlin(first)).toEqual(['2024-04-01T10:00:00.000Z']);
      const back = noons.derive("t = date_add('month', -1, date_add('day', 1, t))");
      expect(await inBerlin(back)).toEqual(['2024-02-29T11:00:00.000Z', '2024-03-01T11:00:00.000Z']);
      const epoch = column('integer', 1711796400).derive("t = date_add('day', 1, cast(t as epochSeconds))");
      expect(await inBerlin(epoch)).toEqual(['2024-03-31T10:00:00.000Z']);
      const before = noons.derive("before = lag(t, '1 day')", { along: 't' }).select('before');
      expect(await inBerlin(before)).toEqual([null, '2024-03-30T11:00:00.000Z']);
    });

    test('today is the date of each run, in the zone, and no part of a snapshot', async () => {
      const db = await database();
      await db.save(column('date', '2024-02-29', '2024-03-01', '2024-03-01'), 'recent_days', { mode: 'replace' });
      const built = table('recent_days', { t: 'date?' })
        .filter((c) => c.t.eq(today()))
        .apply(Count.perKey('t'));
      const [saved, inTokyo] = [
        parseQuery(stringifyQuery(built)),
        parseQuery(stringifyQuery(built.inTimeZone('Asia/Tokyo'))),
      ];
      const all = async () =>
        [await db.run(built), await db.run(saved), await db.run(inTokyo)].flat().map(({ t }) => t);
      const snapshots = async () => [snapshot(built), await db.snapshot(inTokyo)];
      const clock = vi.spyOn(Date, 'now');
      onTestFinished(() => clock.mockRestore());

      clock.mockReturnValue(Date.parse('2024-02-29T20:00:00Z'));
      expect(await all()).toEqual(['2024-02-29', '2024-02-29', '2024-03-01']);
      const earlier = await snapshots();
      clock.mockReturnValue(Date.parse('2024-03-01T20:00Z'));
      expect(await all()).toEqual(['2024-03-01', '2024-03-01']);
      expect(await snapshots()).toEqual(earlier);
      expect(earlier[1]).toContain('<today in Asia/Tokyo>');
      expect(await cells(column('integer', 1).derive("t = date_add('day', t, today('Asia/Tokyo'))"))).toEqual([
        '2024-03-03',
      ]);
      await db.drop('recent_days');
    });
  });
}
