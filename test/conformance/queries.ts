import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseQuery } from '../../src/index.js';
import { ROOT } from '../support/fixtures.js';
import { expectSameRows, quantile, variance } from '../support/model.js';

export const QUERIES = join(ROOT, 'queries');
export const SAVED = readdirSync(QUERIES).filter((name) => name.endsWith('.json'));

const lines = (name) =>
  readFileSync(join(QUERIES, 'data', name), 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));
const sales = lines('sales.csv').map(([day, region, product, units, price]) => ({
  day,
  region,
  product,
  units: Number(units),
  price: price ? Number(price) : null,
}));
const goals = Object.fromEntries(lines('targets.csv').map(([region, goal]) => [region, Number(goal)]));

const of = (rows, name) => rows.map((row) => row[name]).filter((value) => value !== null);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const mean = (values) => sum(values) / values.length;
const scale = (value, values) => (value - Math.min(...values)) / (Math.max(...values) - Math.min(...values));
const near = (rows, { region }) => rows.filter((row) => row.region === region);

function by(keys, results, rows = sales) {
  const keyOf = (row) => keys.map((key) => row[key]).join();
  return [...new Set(rows.map(keyOf))].sort().map((key) => {
    const group = rows.filter((row) => keyOf(row) === key);
    return { ...Object.fromEntries(keys.map((name) => [name, group[0][name]])), ...results(group) };
  });
}

const sums = by(['region'], (rows) => ({ sum: sum(of(rows, 'units')) }));
const normalized = sales.map((row) => ({ ...row, norm_units: scale(row.units, of(near(sales, row), 'units')) }));
const early = sales.filter(({ day }) => day < '2024-03-01');
const dear = sales
  .filter(({ price }) => price >= 2)
  .map((row) => ({ month: `${row.day.slice(0, 8)}01`, revenue: row.units * row.price }));

/** What each saved query must give, worked out from the sample files with no SQL. */
const EXPECTED = {
  'across-rows': sales.map((row) => {
    const upTo = near(sales.slice(0, sales.indexOf(row) + 1), row);
    return { ...row, so_far: sum(of(upTo, 'units')), before: upTo.at(-2)?.units ?? null };
  }),
  describe: [
    {
      column: 'goal',
      type: 'integer',
      count: 3,
      missing: 0,
      distinct: 3,
      min: String(Math.min(...Object.values(goals))),
      median: quantile(Object.values(goals), 0.5),
      max: String(Math.max(...Object.values(goals))),
      mean: mean(Object.values(goals)),
      stddev: Math.sqrt(variance(Object.values(goals), 1)),
    },
  ],
  fill: [0, 5, 10, 15, 20].map((size) => ({
    size,
    count: sales.filter(({ units }) => (units < 5 || units >= 20) && units - (units % 5) === size).length,
  })),
  flatten: [...sales.map(({ region }) => ({ region })), ...Object.keys(goals).map((region) => ({ region }))],
  'join-anti': sales.filter(({ region }) => !(region in goals)),
  'limit-within': sums.flatMap((key) => near(sales, key).slice(0, 2)).slice(1),
  pivot: by(['region'], (rows) =>
    Object.fromEntries(
      ['apples', 'carrots'].map((name) => [
        name,
        sum(
          of(
            rows.filter(({ product }) => product === name),
            'units',
          ),
        ) || null,
      ]),
    ),
  ),
  'time-zone': [
    ['2024-03-30', 3],
    ['2024-03-31', 4],
    ['2024-04-01', 1],
  ].map(([day, count]) => ({ day, count })),
  unpivot: sales.flatMap(({ units, price, ...rest }) =>
    Object.entries({ units, price }).map(([name, value]) => ({ ...rest, name, value })),
  ),
  'window-fixed': [
    ['30T20', 2],
    ['30T22', 3],
    ['31T00', 2],
    ['31T22', 1],
  ].map(([hour, count]) => ({ window: `2024-03-${hour}:00:00.000Z`, count })),
  'window-sessions': [
    ['ana', '30T20:40', 2],
    ['ana', '31T01:05', 2],
    ['ben', '30T22:55', 3],
    ['ben', '31T22:30', 1],
  ].map(([user, time, count]) => ({ user, window: `2024-03-${time}:00.000Z`, count })),
  'window-sliding': [
    ['29', 5],
    ['30', 8],
    ['31', 3],
  ].map(([day, count]) => ({ window: `2024-03-${day}T00:00:00.000Z`, count })),
  'co-group-by-key': ['east', 'north', 'south', 'west'].map((region) => ({
    region,
    sold: of(near(sales, { region }), 'units'),
    goals: region in goals ? [goals[region]] : [],
  })),
  combine: by(['region'], (rows) => {
    const [least, most] = [Math.min(...of(rows, 'units')), Math.max(...of(rows, 'units'))];
    return { orders: rows.length, products: new Set(of(rows, 'product')).size, least, most, spread: most - least };
  }),
  'count-globally': [{ count: 36 }],
  'count-per-element': by(['region', 'product'], (rows) => ({ count: rows.length })),
  'count-per-key': by(['region'], (rows) => ({ count: rows.length })),
  create: [
    ['foo', 1, 0],
    ['bar', 5, 3 / 7],
    ['foo', 5, 1],
    ['bar', 9, 1],
    ['bar', 2, 0],
  ].map(([key, value, norm_value]) => ({ key, value, norm_value })),
  distinct: by(['product'], () => ({})),
  'group-by-key': by(['region'], (rows) => ({ values: of(rows, 'units') })),
  join: sums.map((row) => ({
    ...row,
    goal: goals[row.region] ?? null,
    share: row.region in goals ? Number((row.sum / goals[row.region]).toFixed(2)) : null,
  })),
  'latest-per-key': by(['product'], (rows) => ({ latest: of(rows, 'price').at(-1) })),
  'max-globally': [{ max: Math.max(...of(sales, 'units')) }],
  'max-of-sums': [{ max: Math.max(...of(sums, 'sum')) }],
  'max-per-key': by(['region', 'product'], (rows) => ({ max: Math.max(...of(rows, 'units')) })),
  'mean-globally': [{ mean: mean(of(sales, 'price')) }],
  'mean-of-normalized': by(['product'], (rows) => ({ mean: mean(of(rows, 'norm_units')) }), normalized),
  'mean-per-key': by(['region'], (rows) => ({ mean: mean(of(rows, 'price')) })),
  'min-globally': [{ min: sales[0].day }],
  'min-per-key': by(['region'], (rows) => ({ min: Math.min(...of(rows, 'price')) })),
  'monthly-revenue': by(['month'], (rows) => ({ sum: sum(of(rows, 'revenue')) }), dear)
    .sort((a, b) => b.sum - a.sum)
    .slice(0, 2),
  'normalize-globally': sales.map(({ day, price }) => ({
    day,
    price,
    norm_price: price && scale(price, of(sales, 'price')) * 2 - 1,
  })),
  'normalize-inverse': sales.map(({ units }) => ({ units, denorm_units: units })),
  'normalize-per-key': normalized,
  'normalize-using': sales
    .slice(early.length)
    .map((row) => ({ ...row, norm_units: Math.min(1, Math.max(0, scale(row.units, of(near(early, row), 'units')))) })),
  'normalize-zscore': sales.map((row) => {
    const units = of(near(sales, row), 'units');
    return { ...row, norm_units: (row.units - mean(units)) / Math.sqrt(variance(units, 0)) };
  }),
  statistics: by(['region'], (rows) => ({
    stddev: Math.sqrt(variance(of(rows, 'units'), 1)),
    median: quantile(of(rows, 'units'), 0.5),
    p90: quantile(of(rows, 'units'), 0.9),
  })),
  'sum-globally': [{ sum: sum(of(sales, 'units')) }],
  'sum-per-key': sums,
  'top-per-key': sums.flatMap((key) =>
    near(sales, key)
      .sort((a, b) => b.price - a.price)
      .slice(0, 2),
  ),
};

export function savedQueries({ database }) {
  describe('queries/', () => {
    test.each(SAVED)('%s gives the right rows', async (name) => {
      const db = await database();
      for (const file of ['sales.csv', 'targets.csv', 'visits.csv'])
        await db.ingest(join(QUERIES, 'data', file), { mode: 'replace' });
      const expected = EXPECTED[name.replace('.json', '')];
      expect(expected.length).toBeGreaterThan(0);
      expectSameRows(await db.run(parseQuery(readFileSync(join(QUERIES, name), 'utf8'))), expected);
    });
  });
}
