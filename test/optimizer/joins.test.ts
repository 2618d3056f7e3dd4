import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LookupBuilder } from '../../src/columnar/lookup-table.js';
import {
  Combine,
  Count,
  Create,
  fromFile,
  Latest,
  Max,
  Mean,
  Median,
  Min,
  StdDev,
  Sum,
  table,
} from '../../src/index.js';
import { collect, database, scratch } from '../support/fixtures.js';
import { expectSameRows } from '../support/model.js';
import { ANY_TABLE_IS_LARGE, TINY, tuningWith } from '../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 150);
const SMALL = { ...TINY, ...ANY_TABLE_IS_LARGE, minRowsPerKey: 0.1, parallelFileBytes: 0 };
const JOIN_RULES = ['lookup_joins', 'aggregate_below_joins'];

const SCHEMAS = {
  lines: { customer: 'integer?', sku: 'text?', region: 'text', units: 'integer?', price: 'real?' },
  customers: { id: 'integer?', country: 'text?', since: 'date', rebate: 'integer?' },
  products: { code: 'text?', category: 'text', cost: 'real?', isNew: 'boolean' },
};
const of = (...values) => fc.constantFrom(...values);
// Keys that lie close together are looked up without a hash.
const number = fc.oneof({ arbitrary: fc.integer({ min: -1, max: 6 }), weight: 5 }, of(null, 2 ** 32, 2 ** 53 - 1));
const code = of(null, '', 'a', 'A', 'é', '名前', 'a longer code than a word holds');
const amount = of(null, 0.1, 0.2, 19.99, -25, 5.01);
const ROWS = {
  lines: { customer: number, sku: code, region: of('north', 'Süd'), units: of(null, 1, 2, 9), price: amount },
  customers: {
    id: number,
    country: of(null, 'DE', 'FR'),
    since: of('2020-01-31', '2024-02-29'),
    rebate: of(null, 0, 5),
  },
  products: { code, category: of('tea', 'café'), cost: amount, isNew: fc.boolean() },
};
const rowsOf = (name, key) =>
  fc.oneof(
    fc.uniqueArray(fc.record(ROWS[name]), { selector: (row) => row[key], minLength: 1, maxLength: 8, size: 'max' }),
    fc.array(fc.record(ROWS[name]), { minLength: 1, maxLength: 9 }),
  );
const joins = fc.record({
  type: of(undefined, 'inner', 'left', 'left', 'semi', 'anti'),
  expect: of(undefined, undefined, undefined, undefined, 'one', 'atMostOne'),
  matchMissing: fc.boolean(),
});

/** Each of these is used only where the rows have the columns that it reads. */
const FILTERS = [
  (c) => c.price.gt(0.15),
  (c) => c.region.eq('north').and(c.country.ne('FR')),
  (c) => c.category.eq('tea'),
  (c) => c.cost.isNull().or(c.price.gt(c.cost)),
];
const KEYS = [
  (c) => c.region,
  (c) => c.customer,
  (c) => c.country.coalesce('none'),
  (c) => c.since,
  (c) => c.category.upper(),
  (c) => c.isNew,
];
const MEASURES = [
  () => Count.of(),
  (c) => Sum.of(c.units),
  (c) => Sum.of(c.price, { where: c.category.eq('tea') }),
  (c) => Mean.of(c.price),
  (c) => StdDev.of(c.units),
  (c) => Max.of(c.price),
  (c) => Max.of(c.sku, { where: c.units.gt(1) }),
  (c) => Median.of(c.price),
  (c) => Latest.of(c.category, c.units),
  (c) => Min.of(c.country),
  (c) => Count.distinct(c.sku),
  (c) => Count.of(c.country),
  (c) => Sum.of(c.cost),
  (c) => Sum.of(c.units.times(c.price.minus(c.cost))),
  (c) => Sum.of(c.units.times(c.rebate.coalesce(1)), { where: c.region.eq('north') }),
];

function attempt(rows, change) {
  try {
    return change(rows);
  } catch {
    return rows;
  }
}

function pipelineOf(lines, source, { toCustomers, toProducts, on, isNarrowed, filters, keys, measures, totals }) {
  let rows = lines;
  const customers = isNarrowed ? source('customers').filter((c) => c.rebate.gt(0)) : source('customers');
  if (toCustomers) rows = rows.join(customers, { customer: 'id' }, toCustomers);
  if (toProducts || !toCustomers)
    rows = rows.derive('folded = lower(sku)').join(source('products'), on, toProducts ?? {});
  for (const condition of filters) rows = attempt(rows, () => rows.filter(condition));
  for (const [index, key] of keys.entries())
    rows = attempt(rows, () => rows.derive((c) => ({ [`k${index}`]: key(c) })));
  const by = rows.columns.map(({ name }) => name).filter((name) => /^k\d/.test(name));
  const usable = measures.filter((each) => attempt(false, () => rows.combine([], (c) => ({ m: each(c) }))));
  const fields = (c) => Object.fromEntries([MEASURES[0], ...usable].map((each, index) => [`m${index}`, each(c)]));
  return rows.combine(by, fields, totals && by.length > 0 ? { totals } : {});
}

test(
  'aggregates of joined rows are the same under random subsets of the rules and the sources',
  async () => {
    const file = scratch();
    const fired = new Set();
    const data = fc.record({
      lines: fc.array(fc.record(ROWS.lines), { minLength: 10, maxLength: 60 }),
      customers: rowsOf('customers', 'id'),
      products: rowsOf('products', 'code'),
    });
    const questions = fc.record({
      toCustomers: fc.option(joins, { freq: 3 }),
      toProducts: fc.option(joins, { freq: 3 }),
      on: of({ sku: 'code' }, { sku: 'code' }, { folded: 'code' }, { sku: 'code', price: 'cost' }),
      isNarrowed: fc.boolean(),
      filters: fc.subarray(FILTERS, { maxLength: 2 }),
      keys: fc.subarray(KEYS, { maxLength: 3 }),
      measures: fc.subarray(MEASURES, { maxLength: 2 }),
      totals: of(false, false, true),
    });
    const someOff = fc.subarray([...JOIN_RULES, 'partial_aggregation', 'pages', 'check_types'], { maxLength: 1 });
    const loader = await database(file('t.db'));
    const property = fc.asyncProperty(
      data,
      questions,
      of('table', 'rollup', 'file'),
      someOff,
      async (all, asked, place, off) => {
        for (const [name, rows] of Object.entries(all)) await loader.save(Create.of(rows, SCHEMAS[name]), name);
        if (place === 'rollup')
          await loader.rollups.add('lines', { by: ['customer', 'sku', 'region'], columns: ['units', 'price'] });
        await loader['~kysely'].executeQuery({
          sql: 'pragma wal_checkpoint(truncate)',
          parameters: [],
          query: { kind: 'RawNode' },
        });
        const source = (name) =>
          place === 'file'
            ? fromFile(
                file(`${name}.jsonl`, all[name].map((row) => `${JSON.stringify(row)}\n`).join('')),
                SCHEMAS[name],
              )
            : table(name, SCHEMAS[name]);
        const pipeline = pipelineOf(source('lines'), source, asked);
        const plain = await database(file('t.db'), {
          tuning: tuningWith(SMALL, [...JOIN_RULES, 'partial_aggregation']),
        });
        const tuned = await database(file('t.db'), { tuning: tuningWith(SMALL, off) });
        try {
          const expected = await plain.run(pipeline).catch((error) => error);
          if (expected instanceof Error) {
            expect(expected.code).toBe('JOIN_MISMATCH');
            await expect(tuned.run(pipeline)).rejects.toThrow(expected.message);
            return;
          }
          expectSameRows(await collect(tuned.stream(pipeline)), expected);
          for (const { name, detail = '' } of (await tuned.explain(pipeline)).rules)
            for (const kind of ['rollup', 'pages', 'scanned', 'while they are read'])
              if (detail.includes(kind)) fired.add(`${name}: ${kind}`);
        } finally {
          await Promise.all([plain.close(), tuned.close()]);
          for (const name of Object.keys(all)) await loader.drop(name);
        }
      },
    );
    await fc.assert(property, { seed: 29, numRuns: RUNS, endOnFailure: true });
    expect([...fired]).toEqual(
      expect.arrayContaining([
        'aggregate_below_joins: rollup',
        'aggregate_below_joins: pages',
        'aggregate_below_joins: scanned',
        'aggregate_below_joins: while they are read',
        'lookup_joins: pages',
        'lookup_joins: while they are read',
      ]),
    );
  },
  60_000 + 300 * RUNS,
);

const SHOP = { customer: 'integer', sku: 'text', units: 'integer' };
const PRODUCTS = { sku: 'text', category: 'text', cost: 'integer' };
const shopCsv = (odd = '') =>
  `customer,sku,units\n${Array.from({ length: 6000 }, (_, row) => `${row % 7},k${row % 5},${row % 3}\n`).join('')}${odd}`;
const productsCsv = (odd = '') => `sku,category,cost\nk0,a,1\nk1,a,2\nk2,b,3\nk3,b,4\nk4,b,5\nrare,c,6\n${odd}`;

test.each([
  ['a clean lookup', '', '', 'sum(units)', undefined],
  ['a late row without a match', '1,zz,2\n2,zz,2\n', '', 'sum(units)', /leaves out 2 rows .* sku = "zz"/],
  ['many rows without a match', '1,zz,2\n'.repeat(1500), '', 'sum(units)', /leaves out at least 1,000 rows/],
  ['a key in capitals', '1,RARE,2\n', '', 'sum(units)', /no match for 1 row .* letter case/],
  ['a late row with two matches', '1,rare,2\n', 'rare,c,7\n', 'sum(units)', /several times, .* 1 key more than once/],
  ['a repeated key that no row has', '', 'rare,c,7\n', 'sum(units)', undefined],
  ['a sum of the other side', '', '', 'sum(cost)', /sum\(cost\) count some rows of .* several times/],
])('a file that looks its rows up has the right hint for %s', async (_, line, product, measure, expected) => {
  const [file, hints] = [scratch(), []];
  const tuning = tuningWith({ largeFileBytes: 1000 }, []);
  const db = await database(undefined, { tuning, onHint: (hint) => hints.push(hint) });
  const query = async (own) =>
    (await own.table('lines'))
      .join(await own.table('products'), 'sku')
      .apply(Combine.perKey('category', `m = ${measure}`));
  await db.attach(file('products.csv', productsCsv(product)));
  await db.attach(file('lines.csv', shopCsv(line)), { query });
  await db.run(await query(db));
  expect(hints).toEqual(expected ? [expect.stringMatching(expected)] : []);
  const { combined } = await db.explain(await query(db));
  expect(combined).toEqual([expect.stringMatching(/combined while they are read, by "category"/)]);
});

test('a write to the other side after a file has been read shows in the result', async () => {
  const file = scratch();
  const db = await database(undefined, { tuning: tuningWith({ largeFileBytes: 1000 }, []) });
  const pipeline = table('lines', SHOP).join(table('products', PRODUCTS), 'sku').apply(Count.perKey('category'));
  await db.attach(file('products.csv', productsCsv()));
  await db.attach(file('lines.csv', shopCsv()), { query: () => pipeline });
  expect(await db.run(pipeline)).toHaveLength(2);
  await db.save(Create.of([{ sku: 'k0', category: 'z', cost: 1 }], PRODUCTS), 'products', { mode: 'replace' });
  expect(await db.run(pipeline)).toEqual([{ category: 'z', count: 1200 }]);
});

test('a row may have more matches than a block has rows', async () => {
  const file = scratch();
  const db = await database(undefined, { tuning: tuningWith({ largeFileBytes: 1000 }, []) });
  const products = fromFile(file('products.csv', productsCsv('rare,c,2\n'.repeat(20_000))), PRODUCTS);
  const lines = fromFile(file('lines.csv', shopCsv('1,rare,3\n')), SHOP);
  const pipeline = lines
    .join(products, 'sku')
    .filter("category = 'c'")
    .apply(Combine.globally('m = sum(units * cost)'));
  expect(await db.run(pipeline)).toEqual([{ m: 3 * (6 + 2 * 20_000) }]);
  expect((await db.explain(pipeline)).rules).toContainEqual(
    expect.objectContaining({ name: 'lookup_joins', applied: true }),
  );
});

test("a rollup serves a join even where the table's pages could look their rows up", async () => {
  const file = scratch();
  const loader = await database(file('t.db'));
  await loader.ingest(file('products.csv', productsCsv()));
  await loader.ingest(file('lines.csv', shopCsv()), { rollup: 'sku' });
  await loader.close();
  const db = await database(file('t.db'), { tuning: tuningWith(SMALL, []) });
  const joined = table('lines', SHOP).join(table('products', PRODUCTS), 'sku');
  const applied = async (measure) => {
    const { rules, rollups } = await db.explain(joined.apply(Combine.perKey('category', measure)));
    return [...rules.filter(({ name, applied }) => applied && JOIN_RULES.includes(name)), ...rollups.used];
  };
  expect(await applied('m = sum(units)')).toMatchObject([{ name: 'aggregate_below_joins' }, 'lines_by_sku']);
  expect(await applied('m = sum(units * cost)')).toMatchObject([{ name: 'lookup_joins' }]);
});

test.each([
  ['a join', 'category'],
  ['a function', `k = sku || '${'y'.repeat(3000)}'`],
])('rows are grouped by a long text that %s gives to many of them', async (_, key) => {
  const file = scratch();
  const db = await database(undefined, { tuning: tuningWith({ largeFileBytes: 1000, fewGroups: 0 }, []) });
  const products = productsCsv().replace(/,([ab]),/g, (_, letter) => `,${letter.repeat(3000)},`);
  const joined = fromFile(file('lines.csv', shopCsv()), SHOP).join(fromFile(file('p.csv', products), PRODUCTS), 'sku');
  const pipeline = joined.derive(key === 'category' ? 'k = category' : key).apply(Count.perKey(['k', 'customer']));
  expect(await db.run(pipeline)).toEqual(await db.run(pipeline, { combine: false }));
  expect((await db.explain(pipeline)).combined.join()).toMatch(/combined while they are read/);
});

test('a side that will be too large for a hash table is not read to the limit', async () => {
  const file = scratch();
  const db = await database(undefined, { tuning: tuningWith({ largeFileBytes: 1000 }, []) });
  const lines = Array.from({ length: 150_000 }, (_, n) => `k${n},${'c'.repeat(300)}${n},1\n`);
  await db.attach(file('products.csv', `sku,category,cost\n${lines.join('')}`));
  const pipeline = table('lines', SHOP).join(table('products', PRODUCTS), 'sku').apply(Count.perKey('category'));
  const added = vi.spyOn(LookupBuilder.prototype, 'add');
  onTestFinished(() => added.mockRestore());
  await db.attach(file('lines.csv', shopCsv()), { query: () => pipeline });
  expect(await db.run(pipeline)).toHaveLength(5);
  expect(Math.round(added.mock.calls.length / 10_000)).toBe(3);
});
