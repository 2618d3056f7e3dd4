import { describe, expect, test } from 'vitest';
import { Count, Create, Max, parseQuery, stringifyQuery, table } from '../../src/index.js';

const ZONE = 'America/New_York';

export function utcTimes({ database }) {
  const stored = async () => {
    const heard = [];
    const db = await database({ onHint: (hint) => heard.push(hint) });
    const rows = [
      { at: '2024-03-01T03:30:00', seconds: 1709263800, millis: 1709263800000 },
      { at: '2024-03-01T12:00:00', seconds: 1709294400, millis: 1709294400000 },
    ];
    await db.save(Create.of(rows, { at: 'timestamp', seconds: 'integer', millis: 'integer' }), 'utc_times', {
      mode: 'replace',
    });
    const hintsOf = async (collection) => {
      await db.run(collection);
      return heard.splice(0).join('\n');
    };
    return { db, hintsOf };
  };
  const utc = table('utc_times', { at: 'utcTimestamp' });
  const days = (rows) => rows.derive('d = day(at)').select('d');

  describe('times that mean UTC', () => {
    test('follow a zone, and come back with one', async () => {
      const { db } = await stored();
      const cells = async (rows) => (await db.run(parseQuery(stringifyQuery(rows)))).flatMap(Object.values);
      expect(await cells(utc)).toEqual(['2024-03-01T03:30:00.000Z', '2024-03-01T12:00:00.000Z']);
      expect(await cells(days(utc).inTimeZone(ZONE))).toEqual(['2024-02-29', '2024-03-01']);
      expect(await cells(days(utc.limit(1).join(utc, 'at')).inTimeZone(ZONE))).toEqual(['2024-02-29']);
      expect(await cells(utc.filter("at < '2024-03-01'").inTimeZone(ZONE))).toEqual(['2024-03-01T03:30:00.000Z']);
      expect(await cells(utc.derive('h = hour(at)').select('h').limit(1))).toEqual(['2024-03-01T03:00:00.000Z']);
      expect(await cells(utc.apply(Max.globally('at')))).toEqual(['2024-03-01T12:00:00.000Z']);
    });

    test('a zone that misses a column or a step gives a hint', async () => {
      const { hintsOf } = await stored();
      const local = table('utc_times', { at: 'timestamp' });
      expect(await hintsOf(days(local).inTimeZone(ZONE))).toMatch(
        /^The zone .* no effect on column "at".*utcTimestamp.$/,
      );
      expect(await hintsOf(days(utc.inTimeZone(ZONE)))).toMatch(/^day\(at\) is taken in UTC.*after the last step.*$/);
      expect(await hintsOf(utc.inTimeZone(ZONE))).toMatch(/^The zone .* has no effect, because/);
      const byDay = utc.filter("at >= '2024-03-01'").derive((c) => ({ d: c.at.bucket('day', { timeZone: ZONE }) }));
      expect(await hintsOf(byDay)).toMatch(
        /^at >= .*2024-03-01.* is taken in UTC, although the query names the zone America/,
      );
      const fromInstant = utc.filter("at >= '2024-03-01T05:00:00Z'").derive(`d = day(local_time(at, '${ZONE}'))`);
      for (const right of [byDay.inTimeZone(ZONE), fromInstant, days(utc), days(local)])
        expect(await hintsOf(right)).toBe('');
    });

    test('an epoch in the other unit gives a hint', async () => {
      const { db, hintsOf } = await stored();
      const declared = (seconds, millis) => table('utc_times', { seconds, millis });
      expect(await hintsOf(declared('epochMillis', 'epochMillis'))).toMatch(
        /^Column "seconds" is declared as epochMillis, .* 1709263800 is 2024-03-01. Declare it as epochSeconds.$/,
      );
      expect(await hintsOf(declared('epochSeconds', 'epochMillis'))).toBe('');
      expect(await hintsOf(declared('epochMillis', 'epochMillis').select('millis').apply(Count.globally()))).toBe('');
      await expect(db.run(declared('epochSeconds', 'epochSeconds'))).rejects.toThrow('declare it as epochMillis');
    });
  });
}
