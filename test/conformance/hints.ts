import { expect, test } from 'vitest';
import { Combine, Create, Sum } from '../../src/index.js';

export function hints({ database }) {
  test('every engine gives the same hints', async () => {
    const heard = [];
    const db = await database({ onHint: (hint) => heard.push(hint) });
    const stored = async (name, rows) => {
      await db.save(Create.of(rows), name, { mode: 'replace' });
      return db.table(name);
    };
    const orders = await stored('hinted_orders', [
      { code: 'a', city: 'Lima', fee: 10, tip: 1 },
      { code: 'b', city: 'lima', fee: 5, tip: null },
      { code: '07', city: null, fee: 2, tip: 1 },
    ]);
    const items = await stored('hinted_items', [{ code: 'a' }, { code: 'a' }, { code: 'b' }, { code: '7' }]);
    const hintsOf = async (collection) => {
      await db.run(collection);
      return heard.splice(0).join('\n');
    };
    expect(await hintsOf(orders.join(items, 'code').apply(Sum.globally('fee')))).toMatch(
      /once per code.*\n.*leading zeros/,
    );
    expect(await hintsOf(items.join(items, 'code'))).toMatch(/^The join multiplies rows.*$/);
    expect(await hintsOf(orders.join(items.filter("code = 'b'"), 'code'))).toMatch(/leaves out 2 rows/);
    expect(await hintsOf(orders.filter("city <> 'Lima'"))).toMatch(/1 row where city is missing/);
    expect(await hintsOf(orders.apply(Combine.globally('x = sum(tip) / sum(fee)')))).toMatch(/sum\(tip\) skips 1 row/);
    expect(await hintsOf(orders.apply(Combine.globally('x = sum(fee + tip)')))).toMatch(/coalesce\(tip, 0\)/);
    expect(await hintsOf(orders.apply(Sum.perKey('city', 'fee')).limit(1))).toMatch(/"Lima" and "lima"/);
    const texts = await stored('hinted_days', [
      { code: 'a', at: '2024-01-02T10:00:00', fee: 1 },
      { code: 'b', at: '2024-01-03T10:00:00', fee: 5 },
      { code: 'a', at: '2024-12-30T10:00:00', fee: 2 },
    ]);
    await db.save(texts.derive('at = cast(at as timestamp)'), 'hinted_times', { mode: 'replace' });
    const times = await db.table('hinted_times');
    const months = times.derive('month = month(at)');
    const lagged = (keys) => months.apply(Sum.perKey(keys, 'fee')).derive('x = lag(sum)').limit(1);
    expect(await hintsOf(lagged('month'))).toMatch(/1 gap/);
    expect(await hintsOf(lagged(['month', 'code']))).toMatch(/--within code/);
    expect(
      await hintsOf(months.apply(Sum.perKey('code', 'fee')).derive('x = lag(sum)').orderBy('sum', 'desc')),
    ).toMatch(/--along sum:desc/);
    const weeks = times.derive('y = year(at)').derive('w = extract(week from at)');
    expect(await hintsOf(weeks.apply(Sum.perKey(['y', 'w'], 'fee')))).toMatch(/isoyear/);
    const later = times.filter('fee = 2').derive('since = at').select('code', 'since');
    expect(await hintsOf(times.join(later, 'code', { asOf: { at: 'since' } }))).toMatch(/leaves out 2 rows/);
    expect(await hintsOf(orders.filter("code <> 'a'").apply(Sum.perKey('code', 'tip')))).toBe('');
  });
}
