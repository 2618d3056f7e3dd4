import { expect, test } from 'vitest';
import { Count, Max, table } from '../../src/index.js';
import { collect, database, fails, scratch } from '../support/fixtures.js';
import { TINY, tuningWith } from '../support/tuning.js';

const CSV = `k,n\n${Array.from({ length: 900 }, (_, n) => `${'ab'[n % 2]},${n}\n`).join('')}`;
const t = table('t', { k: 'text', n: 'integer' });
const counts = t.apply(Count.perKey('k'));

async function attached(text = CSV) {
  const db = await database(undefined, { tuning: tuningWith(TINY) });
  const summary = await db.attach(scratch()('t.csv', text), { query: () => counts });
  return { db, summary };
}

test('an attached file answers the expected query without its rows, and any other with them', async () => {
  const { db, summary } = await attached();
  expect(summary).toMatchObject({ table: 't', rows: 900 });
  expect((await db.explain(counts)).combined.join()).toMatch(/are combined while they are read/);
  const others = [t.apply(Max.globally('n')), t.orderBy('n', 'desc').limit(1), counts.limit(1)];
  expect(await Promise.all(others.map((each) => db.run(each)))).toEqual([
    [{ max: 899 }],
    [{ k: 'b', n: 899 }],
    [{ k: 'a', count: 450 }],
  ]);
});

test.each([
  ['a list of the tables', async (db) => (await db.tables())[0].rows, 900],
  [
    'an append',
    async (db) =>
      (await db.ingest([{ k: 'a', n: 1 }], { table: 't', mode: 'append' })) && (await db.run(counts))[0].count,
    451,
  ],
  ['a rollup', async (db) => (await db.rollups.add('t', { by: 'k' })).groups, 2],
  ['a save', async (db) => (await db.save(t, 'copy')).rows, 900],
])('%s sees all its rows', async (_name, use, expected) => {
  expect(await use((await attached()).db)).toBe(expected);
});

test('attach refuses what it cannot do, and leaves nothing after bad input', async () => {
  const { db } = await attached();
  await fails(db.attach(scratch()('t.csv', CSV)), 'TABLE_EXISTS', /"t"/);
  await fails(() => counts.toKysely(db), 'UNSUPPORTED', /attached file/);
  await fails((await database(scratch()('a.db'))).attach(scratch()('t.csv', CSV)), 'UNSUPPORTED', /without a path/);
  const query = async (own, name) => (await own.table(name)).apply(Count.globally());
  await fails(db.attach(scratch()('u.csv', `${CSV}a,1,2,3\n${CSV.slice(4)}`), { query }), 'BAD_INPUT', /line 902/);
  expect((await db.tables()).map(({ name }) => name)).toEqual(['t']);
});

test('lines writes CSV with a header, and guards what a spreadsheet would run', async () => {
  const db = await database();
  await db.ingest([{ k: '=1+1', n: 1 }], { table: 't' });
  const text = async (options) => (await collect(db.lines(t, options))).map(({ bytes }) => Buffer.from(bytes)).join('');
  expect([await text(), await text({ format: 'tsv', raw: true })]).toEqual(["k,n\n'=1+1,1\n", 'k\tn\n=1+1\t1\n']);
  await fails(text({ format: 'xml' }), 'INVALID_ARGUMENT', /"csv"/);
});
