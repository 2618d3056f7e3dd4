/** The example is type-checked, and each of its tiles is compared with SQL written by hand. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { open } from 'keyfold';
import { expect, onTestFinished, test } from 'vitest';
import { dashboard } from '../../examples/dashboard.js';
import { typeCheck } from '../support/compiler.js';
import { ROOT } from '../support/fixtures.js';

const TABLES = `
  create table orders (id integer primary key, buyer text, region text not null, placed_at text not null, status text not null, shipping real not null);
  create table items (id integer primary key, order_id integer not null references orders, product text not null, units integer not null, price real not null);
  create table refunds (id integer primary key, item_id integer not null references items, amount real not null);`;

/** Orders have several items, some buyers are guests, and some items are refunded twice. */
const ROWS = `
  create temp table numbers as with recursive n(i) as (select 1 union all select i + 1 from n where i < 2000) select i from n;
  insert into orders select i, iif(i % 13 = 0, null, 'buyer ' || (i * i % 211)), 'region ' || (i * 7 % 11 % 4),
    datetime('2024-01-01', '+' || (i * 5) || ' hours'), iif(i % 9 = 0, 'cancelled', 'paid'), i % 4 * 2.45 from numbers where i <= 600;
  insert into items select i, 1 + (i * i + i / 3) % 600, 'product ' || (i * 5 % 17 % 8), 1 + i % 5, (199 + i * 37 % 5000) / 100.0 from numbers;
  insert into refunds select i, 1 + i * i % 1999, (50 + i % 140) / 100.0 from numbers where i % 3 = 0;`;

/** This adds up each order first, which is how SQL avoids counting its shipping again for each item. */
const byHand = (key) => `
  with per_order as (
    select ${key} as key, o.buyer, o.shipping, sum(i.units * i.price) as goods,
      total((select sum(amount) from refunds where item_id = i.id)) as refunded
    from orders o join items i on i.order_id = o.id where o.status = 'paid' group by 1, o.id
  )
  select key, sum(goods) as revenue, avg(goods + shipping) as orderValue, sum(refunded) / sum(goods) as refundRate,
    count(distinct buyer) as buyers
  from per_order group by key order by key = 'Other', iif(key like 'product%', -sum(goods), key)`;

const BEST = `select product from items join orders on orders.id = order_id where status = 'paid'
  group by product order by sum(units * price) desc limit 3`;

async function shop(sql) {
  const sqlite = new Sqlite().exec(sql);
  onTestFinished(() => sqlite.close());
  return { sqlite, tiles: await dashboard(await open(sqlite)) };
}

test('every tile equals SQL written by hand', async () => {
  const { sqlite, tiles } = await shop(TABLES + ROWS);
  const expected = (expression, name?) =>
    sqlite
      .prepare(byHand(expression))
      .all()
      .map(({ key, ...measures }) => ({
        ...(name && { [name]: key }),
        ...Object.fromEntries(Object.entries(measures).map(([measure, value]) => [measure, expect.closeTo(value, 8)])),
      }));
  expect(Object.values(tiles).map((rows) => rows.length)).toEqual([1, 5, 5, 4]);
  expect(tiles).toEqual({
    overall: expected('null'),
    byMonth: expected("date(o.placed_at, 'start of month')", 'month'),
    byRegion: [
      ...expected('o.region', 'region').map((row) => ({ ...row, level: 1 })),
      ...expected('null', 'region').map((row) => ({ ...row, level: 0 })),
    ],
    topProducts: expected(`iif(i.product in (${BEST}), i.product, 'Other')`, 'product'),
  });
});

test('a shop without orders has no revenue, and no averages', async () => {
  const nothing = { revenue: 0, orderValue: null, refundRate: null, buyers: 0 };
  expect((await shop(TABLES)).tiles).toEqual({
    overall: [nothing],
    byMonth: [],
    byRegion: [{ region: null, ...nothing, level: 0 }],
    topProducts: [],
  });
});

test('the example compiles strictly, and its rows have exact types', () => {
  const source = readFileSync(join(ROOT, 'examples/dashboard.ts'), 'utf8');
  const compiled = typeCheck(
    { example: `${source} declare const db: Database; const rows = (await dashboard(db)).byRegion;` },
    { noUncheckedIndexedAccess: true, exactOptionalPropertyTypes: true },
  );
  expect(compiled.errors('example')).toBe('');
  expect(compiled.hover('example')).toBe(
    '{ region: string | null; revenue: number; orderValue: number | null; refundRate: number | null; buyers: number; level: number; }[]',
  );
});
