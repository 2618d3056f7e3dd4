import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromFile } from '../../../src/index.js';
import { decimalsOf } from '../../../src/plan/types.js';
import { fitsScale, widenScale } from '../../../src/read/cells/scale.js';
import { TableReader } from '../../../src/read/read-table.js';
import { fails, run, scratch } from '../../support/fixtures.js';
import { GENERAL, THREADED, TINY, tuningWith } from '../../support/tuning.js';

const FILLER = 'a;1\n'.repeat(1500);
/** The cells stand in the middle, where the scan takes them, and the first row makes the column real. */
const csvOf = (cells, first = '1.0') =>
  `k;v\na;${first}\n${FILLER}${cells.map((cell) => `a;${cell}\n`).join('')}${FILLER}`;

test('the scale is that of the shortest spelling, whatever the scale so far', () => {
  const decimal = fc
    .tuple(fc.maxSafeInteger(), fc.nat(15), fc.nat(18))
    .map(([n, cut, power]) => Number(`${Math.trunc(n / 10 ** cut)}e-${power}`));
  const property = fc.property(fc.oneof(decimal, fc.double({ noNaN: true })), fc.nat(15), (value, scale) => {
    const decimals = decimalsOf(value) ?? Infinity;
    const isShort = decimals <= 15 && Math.abs(value) < 1e15 && Number(value.toPrecision(15)) === value;
    expect(widenScale(scale, value)).toBe(isShort ? Math.max(scale, decimals) : Infinity);
    expect(fitsScale(value, scale)).toBe(decimals <= scale);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

describe.each([
  ['the general path', GENERAL],
  ['the scan', TINY],
  ['threads', THREADED],
])('on %s', (_, sizes) => {
  async function readOf(texts, options = {}, stored = [], extension = 'csv') {
    const file = scratch();
    const paths = texts.map((text, index) => file(`${index}.${extension}`, text));
    const reader = await TableReader.open(paths, options, tuningWith(sizes).thresholds);
    const start = async (columns) => ({ spec: { kind: 'pages', types: columns.map(({ type }) => type) }, take() {} });
    const { columns, rejected } = await reader.read({ start }, { stored }).finally(() => reader.close());
    return { ...columns.at(-1), rejected };
  }

  test.each([
    [[], 0],
    [['1.50', 'NA', ''], 1],
    [['1.50', '-19.99'], 2],
    [['10%', '12%'], 2],
    [['1e-3'], 3],
    [['$1,234.50', '$1,234.56'], 2],
    [['123456789012345', '0.000000000000001'], 15],
    [['0.30000000000000004'], undefined],
    [['1234567890.123456'], undefined],
    [['1e-16'], undefined],
    [['1e300'], undefined],
    [['inf'], undefined],
  ])('%j need the scale %s', async (cells, knownScale) => {
    expect(await readOf([csvOf(cells)])).toMatchObject({ type: 'real', scale: undefined, knownScale });
  });

  test('the scale covers a second pass, several files and JSON', async () => {
    expect((await readOf([csvOf(['1,25'], '1')])).knownScale).toBe(2);
    expect((await readOf([csvOf(['1.5']), csvOf(['0.0625']), 'k\na\n', csvOf([])])).knownScale).toBe(4);
    const lines = '{"v":1.5}\n'.repeat(500);
    expect((await readOf([`${lines}{"v":1.25e-2}\n{"v":null}\n${lines}`], {}, [], 'jsonl')).knownScale).toBe(4);
  });

  test('missing values and rejected rows do not count', async () => {
    expect((await readOf([csvOf(['-9.9999', '1.5'])], { nulls: ['-9.9999'] })).knownScale).toBe(1);
    const text = `n;v\n${'1;1.5\n'.repeat(500)}x;1.2345\n${'1;1.5\n'.repeat(500)}`;
    const options = { types: { n: 'integer' }, rejects: scratch()('rejects.csv') };
    expect(await readOf([text], options)).toMatchObject({ knownScale: 1, rejected: 1 });
  });

  test('decimal(N) refuses a value with more decimals, and names its line', async () => {
    const [types, rejects] = [{ v: 'decimal(2)' }, scratch()('rejects.csv')];
    const text = csvOf(['1.2500', '1.2345', '12%', '12.5%', 'inf', '1e20', '-9.999']);
    await fails(readOf([text], { types }), 'BAD_INPUT', /line 1504: column "v" is decimal\(2\), and "1.2345" does not/);
    expect(await readOf([text], { types, rejects, nulls: ['-9.999'] })).toMatchObject({
      type: 'real',
      scale: 2,
      rejected: 3,
    });
    expect(readFileSync(rejects, 'utf8').match(/,15\d\d,/g)).toEqual([',1504,', ',1506,', ',1507,']);
  });

  test('an append must fit the stored scale, and does not change it', async () => {
    const stored = (scale) => [{ name: 'v', type: 'real', scale }];
    for (const types of [{}, { v: 'real' }, { v: 'decimal(4)' }])
      await fails(
        readOf([csvOf(['0.125'])], { types }, stored(2)),
        'SCHEMA_MISMATCH',
        /line 1503: column "v" is decimal\(2\)/,
      );
    for (const scale of [3, undefined])
      expect((await readOf([csvOf(['0.25'])], { types: { v: 'decimal(2)' } }, stored(scale))).scale).toBe(scale);
  });
});

test('a file must fit the decimals of its schema', async () => {
  const path = scratch()('t.csv', 'v\n0.5\n0.25\n');
  expect(await run(fromFile(path, { v: 'decimal(2)?' }))).toEqual([{ v: 0.5 }, { v: 0.25 }]);
  await fails(run(fromFile(path, { v: 'decimal(1)' })), 'BAD_INPUT', /line 3: column "v" is decimal\(1\)/);
});
