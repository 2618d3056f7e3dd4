import { expect, test } from 'vitest';
import { fromFile } from '../../src/index.js';
import { collect, database, scratch } from '../support/fixtures.js';
import { TINY, tuningWith } from '../support/tuning.js';

const CSV = `id,v\n${Array.from({ length: 3000 }, (_, row) => `${row},${row % 10}\n`).join('')}`;

test.each([
  ['no rows', (rows) => rows.limit(0), true],
  ['the first rows', (rows) => rows.limit(5), true],
  ['more rows than there are', (rows) => rows.limit(5000), true],
  ['rows of several chunks', (rows) => rows.filter('v = 3').derive('w = v * id').limit(250), true],
  ['steps after two limits', (rows) => rows.limit(2000).derive('w = -id').limit(2500).select('w'), true],
  ['a filter after it', (rows) => rows.limit(2000).filter('v = 3'), false],
  ['a share after it', (rows) => rows.limit(2000).derive('w = share(v)'), false],
  ['an offset', (rows) => rows.offset(1500).limit(5), false],
])('a limit on a file gives %s as on a table', async (_, shape, isStreamed) => {
  const pipeline = shape(fromFile(scratch()('t.csv', CSV), { id: 'integer', v: 'integer' }));
  const plain = await database(undefined, { tuning: tuningWith(TINY, ['stream_file']) });
  const tuned = await database(undefined, { tuning: tuningWith(TINY, []) });
  const textOf = async (db) => Buffer.concat((await collect(db.lines(pipeline))).map(({ bytes }) => bytes)).toString();
  expect(await tuned.run(pipeline)).toEqual(await plain.run(pipeline));
  expect(await textOf(tuned)).toBe(await textOf(plain));
  const { rules } = await tuned.explain(pipeline);
  expect(rules.find(({ name }) => name === 'stream_file').applied).toBe(isStreamed);
});

test('the first rows have the types of the whole file', async () => {
  const db = await database(undefined, { tuning: tuningWith(TINY, []) });
  const query = async (own) => (await own.table('t')).limit(2);
  await db.attach(scratch()('t.csv', `${CSV}3000,many\n`), { query });
  expect(await db.run(await query(db))).toEqual([
    { id: 0, v: '0' },
    { id: 1, v: '1' },
  ]);
  expect((await db.explain(await query(db))).combined).toEqual([expect.stringMatching(/are not loaded/)]);
});
