import { drizzle } from 'drizzle-orm/d1';
import { Kysely } from 'kysely';
import { D1Dialect } from 'kysely-d1';
import { describe, expect, test } from 'vitest';
import { Combine, Create, Median, Sum, table } from '../../../src/index.js';
import { sqliteBuilds } from '../../conformance/sqlite-builds.js';
import { conformance } from '../../conformance/suite.js';
import { database, fails } from '../../support/fixtures.js';
import { forwarded, seededThroughCopy, startWorker } from './miniflare.js';

const worker = startWorker();
const [binding, quick] = [await worker.getD1Database('DB'), forwarded(worker)];
const throughKysely = () => new Kysely({ dialect: new D1Dialect({ database: quick }) });

describe('D1', () => {
  conformance((options) => seededThroughCopy(quick, options), { runs: 15, regexp: 'none', hasSmallStatements: true });
  sqliteBuilds({ run: async (collection) => (await database(quick)).run(collection) });
});

describe.each([
  ['a binding', () => binding],
  ['Drizzle', () => drizzle(binding)],
  ['Kysely', throughKysely],
])('%s on D1', (_name, target) => {
  const orders = table('orders', { region: 'text', total: 'real' });
  const medians = orders.apply(Median.perKey('region', 'total'));

  async function shop() {
    await (await seededThroughCopy(quick)).ingest(
      [1, 2, 7].map((total) => ({ region: 'north', total })),
      { table: 'orders' },
    );
    return database(target());
  }

  test('runs the statement of its target, and lists only the tables of the app', async () => {
    const db = await shop();
    expect(await db.run(medians)).toEqual([{ region: 'north', median: 2 }]);
    const plain = Create.of([{ x: 2 }])
      .derive('y = log10(x)')
      .apply(Median.globally('y'));
    expect((await db.explain(plain)).sql).toBe(plain.toSQL({ target: 'd1' }).sql);
    expect((await db.tables()).map(({ name }) => name)).toEqual(['orders']);
  });

  test('refuses every write, a CombineFn and too many columns by name', async () => {
    const db = await shop();
    const writes = [
      () => db.save(medians, 'medians'),
      () => db.ingest([{ a: 1 }], { table: 'more' }),
      () => db.drop('orders'),
      () => db.rollups.add(orders.apply(Sum.globally('total'))),
    ];
    for (const write of writes) await fails(write, 'UNSUPPORTED', /D1 has no transactions/);
    const fn = { createAccumulator: () => 0, addInput: () => 0, mergeAccumulators: () => 0, extractOutput: () => 0 };
    await fails(
      db.run(orders.apply(Combine.globally({ own: Combine.of(fn, 'total') }))),
      'UNSUPPORTED',
      /A CombineFn needs/,
    );
    const wide = orders.derive((c) => Object.fromEntries(Array.from({ length: 101 }, (_, n) => [`c${n}`, c.total])));
    await fails(db.run(wide), 'LIMIT_EXCEEDED', /D1 allows 100 columns/);
    expect((await db.tables()).map(({ name, rows }) => [name, rows])).toEqual([['orders', 3]]);
  });
});
