/** Bundles an app that imports the built package by its name. */
import { build } from 'esbuild';
import { ROOT } from './fixtures.js';

export const SHOP = `create table orders (tenant integer not null, at text not null, total real not null);
insert into orders values (1, '2024-03-01 02:00:00', 0.1), (1, '2024-03-01 04:00:00', 0.2), (1, '2024-03-01 12:00:00', 4), (2, '2024-03-01 12:00:00', 9);`;

export const DASHBOARD = `import { Count, Median, open, Sum, table } from 'keyfold/core';
const orders = table('orders', { at: 'utcTimestamp', total: 'real' });
const daily = orders
  .filter((c) => c.total.gt(0))
  .derive((c) => ({ day: c.at.bucket('day') }))
  .combine('day', (c) => ({ revenue: Sum.of(c.total), orders: Count.of(), middle: Median.of(c.total).round(2) }));
const dashboard = async (handle) =>
  (await open(handle)).scoped({ where: { tenant: 1 }, timeZone: 'America/New_York' }).run(daily);`;

export const DASHBOARD_ROWS = [
  { day: '2024-02-29', revenue: 0.3, orders: 2, middle: 0.15 },
  { day: '2024-03-01', revenue: 4, orders: 1, middle: 4 },
];

/** The build fails if anything imports a module of Node.js. */
export async function bundleOf(contents) {
  const options = { bundle: true, minify: true, format: 'esm', platform: 'browser', write: false, logLevel: 'silent' };
  return (await build({ stdin: { contents, resolveDir: ROOT }, ...options })).outputFiles[0];
}
