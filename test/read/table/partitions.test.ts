import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { json } from '../../support/cli.js';
import { database, rowsOf, scratch } from '../../support/fixtures.js';
import { TINY, withThresholds } from '../../support/tuning.js';

const WRITERS = {
  parquet: (data) => Buffer.from(parquetWriteBuffer({ columnData: [{ name: 'v', data }] })),
  csv: (data) => `v\n${data.join('\n')}\n`,
  jsonl: (data) => data.map((v) => JSON.stringify({ v })).join('\n'),
};

async function rowsFrom(source) {
  const db = await database();
  await db.ingest(source, { table: 't' });
  return rowsOf(db);
}

test.each(Object.keys(WRITERS))("%s files that are listed one by one have their folders' columns", async (format) => {
  const file = scratch();
  const paths = ['year=2023/shop=7', 'year=2024/shop=B2'].map((folders) =>
    file(`run=1/t/${folders}/a.${format}`, WRITERS[format](Array(400).fill(1.5))),
  );
  await withThresholds(TINY, async () => {
    expect(await rowsFrom(paths)).toEqual([
      ...Array(400).fill({ v: 1.5, year: 2023, shop: '7' }),
      ...Array(400).fill({ v: 1.5, year: 2024, shop: 'B2' }),
    ]);
    expect(await json(['query', ...paths, '--sum', 'v'])).toEqual([{ v_sum: 1200 }]);
    expect(await json(['query', ...paths, '--count'])).toEqual([{ count: 800 }]);
    expect(await json(['query', paths[0], '--by', 'year', '--count'])).toEqual([{ year: 2023, count: 400 }]);
  });
});

test('a table is the same from its folder, its partitions and its files', async () => {
  const file = scratch();
  const paths = [2023, 2024].map((year) => file(`t/year=${year}/month=1/a.parquet`, WRITERS.parquet([1.5])));
  const rows = [2023, 2024].map((year) => ({ v: 1.5, year, month: 1 }));
  for (const source of [file('t'), [file('t/year=2023'), `${file('t/year=2024')}/`], paths])
    expect(await rowsFrom(source)).toEqual(rows);
});

test("a key that a file shows late joins its folder's column, or follows it", async () => {
  const path = scratch()('year=2023/a.jsonl', `${'{"v":1}\n'.repeat(99)}{"v":2,"late":3,"YEAR":1999}\n`);
  const rows = await withThresholds(TINY, () => rowsFrom(path));
  expect(rows.slice(-2)).toEqual([
    { v: 1, year: 2023, late: null },
    { v: 2, year: 1999, late: 3 },
  ]);
});
