import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SumCheck } from '../../../src/read/grid/totals.js';
import { database, scratch } from '../../support/fixtures.js';
import { GENERAL, TINY, withThresholds } from '../../support/tuning.js';

const SPELLINGS = {
  whole: (cents) => String(cents),
  point: (cents) => (cents / 100).toFixed(2),
  thousandths: (cents) => (cents / 1000).toFixed(3),
  comma: (cents) => (cents / 100).toFixed(2).replace('.', ','),
  money: (cents) => (cents / 100).toLocaleString('en-US', { style: 'currency', currency: 'USD' }),
};

const amountsOf = (seed, length, min) =>
  fc.sample(fc.noBias(fc.integer({ min, max: 99_999 })), { seed, numRuns: length });
const sumOf = (amounts) => amounts.reduce((sum, each) => sum + each, 0);
const textOf = (rows, spell) =>
  ['key;amount', ...rows.map(([key, cents]) => `${key};${cents === null ? 'NA' : spell(cents)}`), ''].join('\n');
const keyed = (amounts) => amounts.map((cents, index) => [index % 9 ? `k${index % 7}` : '"two\nlines"', cents]);

test('a total of a long table is set aside, whatever the signs, by the scan as by the general path', async () => {
  const [db, file] = [await database(), scratch()];
  const tables = fc.record({
    seed: fc.nat(),
    min: fc.constantFrom(1, -99_999),
    spelling: fc.constantFrom(...Object.keys(SPELLINGS)),
    label: fc.constantFrom('Total', ''),
    form: fc.constantFrom('top', 'bottom', 'statistics', 'groups', 'long notes', 'gzip', 'wrong'),
  });
  const property = fc.asyncProperty(tables, async ({ seed, min, spelling, label, form }) => {
    const amounts = amountsOf(seed, 500, min);
    const rows = keyed(amounts);
    rows.splice(200, 0, ['k1', null]);
    if (form === 'groups') rows.splice(250, 0, ['Average', 700], ['North Total', 900]);
    const kept = rows.length + Number(form === 'wrong');
    const total = [label, sumOf(amounts) * (form === 'wrong' ? 2 : 1)];
    rows.splice(form === 'top' ? 0 : rows.length, 0, total);
    if (form === 'statistics') rows.push(['Max', Math.max(...amounts)], ['Min', Math.min(...amounts)]);
    const notes = form === 'long notes' ? `\nSource: ${'a test '.repeat(100)}\n` : '';
    const text = textOf(rows, SPELLINGS[spelling]) + notes;
    const path = file('t.csv', form === 'gzip' ? gzipSync(text) : text);
    const read = (sizes) => withThresholds(sizes, () => db.ingest(path, { table: 't', mode: 'replace' }));
    const general = await read(GENERAL);
    expect(general.rows).toBe(kept);
    expect(await read(TINY)).toEqual(general);
  });
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 150) });
}, 600_000);

test.each(Object.keys(SPELLINGS))('the scan adds up the rows above a total that is spelt as %s', async (spelling) => {
  const add = vi.spyOn(SumCheck.prototype, 'add');
  onTestFinished(() => add.mockRestore());
  const amounts = amountsOf(1, 5000, -99_999);
  const path = scratch()('t.csv', textOf([...keyed(amounts), ['Total', sumOf(amounts)]], SPELLINGS[spelling]));
  const db = await database();
  expect((await withThresholds(TINY, () => db.ingest(path))).rows).toBe(5000);
  expect(add.mock.calls.length).toBeLessThan(500);
});

test('among signed amounts, an ordinary row is seldom worth reading the file again for', () => {
  const suspects = Array.from({ length: 200 }, (_, seed) => {
    const [row, ...neighbours] = amountsOf(seed, 51, -99_999).map((cents) => ['k', String(cents)]);
    return SumCheck.isPossible(row, neighbours);
  });
  expect(suspects.filter(Boolean).length).toBeLessThan(10);
});
