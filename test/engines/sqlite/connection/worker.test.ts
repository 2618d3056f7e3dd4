import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Combine, Count, Create, open, Sum, table } from '../../../../src/index.js';
import { collect, database, fails, SALES_CSV, sales, scratch } from '../../../support/fixtures.js';

const totals = sales.apply(Sum.perKey('region', 'units'));

async function onWorker() {
  const path = scratch()('shop.db');
  const db = await database(path, { worker: true });
  await db.ingest(SALES_CSV, { rollup: 'region' });
  return { db, path };
}

test('on a worker, loads, queries, streams and errors are what they are without one', async () => {
  const { db, path } = await onWorker();
  const plain = await database(path);
  expect(await Promise.all([db.run(totals), collect(db.stream(sales)), db.tables()])).toEqual(
    await Promise.all([plain.run(totals), plain.run(sales), plain.tables()]),
  );
  expect(await db.save(totals, 'totals')).toEqual({ table: 'totals', rows: 3 });
  await fails(db.ingest([{ units: 'many' }], { table: 'sales', mode: 'append' }), 'BAD_INPUT', /many/);
  await fails(db.run(table('sale', { a: 'text' })), 'UNKNOWN_TABLE', /Did you mean "sales"/);
  await db.close();
  await fails(db.run(totals), 'CLOSED', /closed/);
});

test('timers fire during a statement that never ends, a signal stops it, and the next one runs', async () => {
  const { db, path } = await onWorker();
  new Sqlite(path)
    .exec('create view endless as with recursive n(i) as (select 1 union all select i + 1 from n) select i from n')
    .close();
  const endless = table('endless', { i: 'integer' }).apply(Count.globally());
  for (const run of [(signal) => db.run(endless, { signal }), (signal) => collect(db.stream(endless, { signal }))]) {
    await expect(run(AbortSignal.timeout(50))).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(await db.run(totals)).toHaveLength(3);
  }
});

test('without a worker, a signal ends a stream between rows, and frees the connection', async () => {
  const [db, controller] = [await database(), new AbortController()];
  const many = Create.of(Array.from({ length: 5000 }, (_, index) => index));
  const read = async () => {
    for await (const { value } of db.stream(many, { signal: controller.signal }))
      controller.abort(new Error(`at ${value}`));
  };
  await expect(read()).rejects.toThrow('at 0');
  await expect(db.run(many, { signal: controller.signal })).rejects.toThrow('at 0');
  expect((await db.save(many, 't')).rows).toBe(5000);
});

test('what cannot move to another thread is refused in words', async () => {
  const fn = {
    createAccumulator: () => 0,
    addInput: (a, b) => a + b,
    mergeAccumulators: ([a]) => a,
    extractOutput: (a) => a,
  };
  const { db } = await onWorker();
  await fails(
    db.run(sales.apply(Combine.globally({ n: Combine.of(fn, 'units') }))),
    'UNSUPPORTED',
    /CombineFn.*worker/,
  );
  await fails(open(new Sqlite(), { worker: true }), 'INVALID_ARGUMENT', /needs the path/);
});

test('a statement polls for an interrupt on a worker, and nowhere else', async () => {
  const { db, path } = await onWorker();
  const polls = async (each) =>
    (await each.explain(sales.filter('units > 1'))).rules.find(({ name }) => name === 'poll_interrupt').applied;
  expect([await polls(db), await polls(await database(path))]).toEqual([true, false]);
});
