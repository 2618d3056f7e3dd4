/** Each file is read by the general path and by the scan, which must agree. */

import { describe, expect, test } from 'vitest';
import { fails, read, scratch } from '../../support/fixtures.js';
import { GENERAL, TINY, withThresholds } from '../../support/tuning.js';

const repeated = (items) => Array(40).fill(items).flat();

async function cellsOf(text, options = {}, name = 'input.csv') {
  const general = await withThresholds(GENERAL, () => read(text, options, name));
  const scanned = await withThresholds(TINY, () => read(text, options, name));
  expect([scanned.cells, scanned.summary.columns]).toEqual([general.cells, general.summary.columns]);
  return general.cells;
}

const columnOf = async (cells, options) =>
  (
    await cellsOf(
      `k;v\n${repeated(cells)
        .map((cell) => `a;${cell}\n`)
        .join('')}`,
      options,
    )
  ).map(([, value]) => value);

test.each([
  ['-99', ['1.5', '-99.0', '-99.00', '-9.900E+01', '-98.0', '-99'], [1.5, null, null, null, -98, null]],
  ['-99.0', ['7', '-99', '99'], [7, null, 99]],
  ['-99.9', ['1,5', '-99,90', '-99,8'], [1.5, null, -99.8]],
  ['9999', ['1.5', '9,999.00', '9,998.00', '1,234.00'], [1.5, null, 9998, 1234]],
  ['9999', [...Array(30).fill('1.5'), '$9,999.00', '$9,998.00'], [...Array(30).fill(1.5), null, 9998]],
  ['9,999', ['1.5', '9999', '9.999'], [1.5, null, 9.999]],
  ['999', ['1.5', '999,000', '999.000'], [1.5, 999_000, null]],
  ['9', ['x', '9.0', '09', '9'], ['x', '9.0', '09', null]],
  ['000', ['1', '0', '000'], [1, 0, null]],
  ['', ['1', '0'], [1, 0]],
])('with %j for missing, %j are %j', async (text, cells, values) => {
  expect(await columnOf(cells, { nulls: [text] })).toEqual(repeated(values));
});

test.each([
  ['2022/06/30 9:15:00 PM GMT-7', '2022-07-01T04:15:00.000Z'],
  ['2022-06-30 21:15 UTC+2', '2022-06-30T19:15:00.000Z'],
  ['2022-06-30 21:15:00 GMT+5:30', '2022-06-30T15:45:00.000Z'],
  ['2022-06-30 21:15:00 GMT+545', '2022-06-30T15:30:00.000Z'],
  ['30.06.2022 21:15 (UTC+01:00)', '2022-06-30T20:15:00.000Z'],
  ['Jun 30, 2022 9:15 PM UTC −3', '2022-07-01T00:15:00.000Z'],
  ['Thu Jun 30 21:15:00 GMT+8 2022', '2022-06-30T13:15:00.000Z'],
  ['Thu Jun 30 2022 21:15:00 GMT+0200 (Central European Summer Time)', '2022-06-30T19:15:00.000Z'],
  ['2022-06-30 21:15 GMT+25', '2022-06-30 21:15 GMT+25'],
])('%s is %s', async (cell, value) => expect(await columnOf([cell])).toEqual(repeated([value])));

describe('row names that the header leaves out', () => {
  const rows = Array.from({ length: 150 }, (_, index) => [`r${index}`, 'x', index % 7]);

  test.each([
    ['quoted, with commas', '"k","v"', ([name, k, v]) => `"${name}","${k}",${v}`],
    ['quoted, with semicolons', '"k";"v"', ([name, k, v]) => `"${name}";"${k}";${v}`],
    ['unquoted, with tabs', 'k\tv', (row) => row.join('\t')],
  ])('are the first column: %s', async (_, header, lineOf) => {
    const text = [header, ...rows.map(lineOf)].join('\n');
    expect(await cellsOf(text)).toEqual(rows);
    expect(await read(text)).toMatchObject({
      names: ['column1', 'k', 'v'],
      notes: expect.stringMatching(/one field more than the header/),
    });
  });

  test.each(['id,price\n1,2,50\n2,3,75\n', 'k\tv\na\t1\tx\na\t2\ty\n', 'k\tv\na\t1\t\nb\t2\tlate\n'])(
    'are not made of the stray fields of %j',
    (text) => fails(read(text), 'BAD_INPUT', /the row has 3 fields/),
  );
});

describe('JSON records on one line and on several', () => {
  const record = { n: 2, list: [{ a: 1 }] };
  const ONE = '{"n":1,"list":null}';

  test.each([
    ['indented', JSON.stringify(record, null, 2)],
    ['with tabs and CRLF', JSON.stringify(record, null, '\t').replaceAll('\n', '\r\n')],
    ['wrapped', '{"n":2,\n"list":[{"a":1}]}'],
  ])('are all read: %s', async (_, several) => {
    const lines = repeated([...Array(20).fill(ONE), several]);
    expect(await cellsOf(lines.join('\n'), {}, 'log.json')).toEqual(
      lines.map((line) => (line === ONE ? [1, null] : [2, '[{"a":1}]'])),
    );
  });

  test.each(['', '  '])('are rejected alone where they are cut short, with the indent %j', async (indent) => {
    const lines = [ONE, '{', '  "n": 2,', ONE, '{"list":[', ONE, '{', '  "n": 3', '}', '{'];
    const text = lines.map((line) => indent + line).join('\n');
    const { rows, summary } = await read(text, { rejects: scratch()('rejects.csv') }, 'log.jsonl');
    expect([rows.map(({ n }) => n), summary.rejected]).toEqual([[1, 1, 1, 3], 3]);
  });
});
