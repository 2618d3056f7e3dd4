/** Small files that unpack to much. Each is read by a process whose heap is too small to hold it naively. */
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { BIN, start } from '../../support/cli.js';
import { scratch } from '../../support/fixtures.js';
import { workbook } from '../../support/workbook.js';

const SHEET = 'xl/worksheets/s0.xml';
const book = (part, xml) => workbook({ S: [['k'], ['a']] }, { change: (parts) => ({ ...parts, [part]: xml }) });
const sheet = (xml) => book(SHEET, `<worksheet><sheetData><row>${xml}</row></sheetData></worksheet>`);
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');

async function count(content) {
  const command = [process.execPath, '--max-old-space-size=300', BIN];
  return start(['query', scratch()('input', content), '--count'], command).ended;
}

test.each([
  ['nested tags', () => sheet('<a>'.repeat(8e6)), /nesting is over the limit of 100 levels/],
  ['a tag of attributes', () => sheet(`<c${many(1e5, (index) => ` a${index}=""`)}/>`), /1,000 attributes/],
  [
    'a cell of runs',
    () => sheet(`<c t="inlineStr">${`<t>${'a'.repeat(99)}</t>`.repeat(4e5)}</c>`),
    /row is over the limit/,
  ],
  ['empty shared texts', () => book('xl/sharedStrings.xml', `<sst>${'<si/>'.repeat(8e6)}</sst>`), /max-old-space-size/],
  ['a header of commas', () => gzipSync(`${','.repeat(3e7)}\n1\n`), /line 1: .*20,000 fields/],
  ['a row of commas', () => gzipSync(`k,v\n"a",1${','.repeat(3e7)}\n`), /line 2: .*20,000 fields/],
  ['a row of quoted spaces', () => gzipSync(`k,v\n${'" ",'.repeat(7e6)}\n`), /20,000 fields/],
  ['a record of empty objects', () => gzipSync(`{"a":[${'{},'.repeat(9e6)}{}]}\n{"a":1}`), /max-old-space-size/],
  [
    'keys that hold nothing',
    () => gzipSync(many(3e4, (index) => `{"${index >> 8}":{"${index}":{}}}\n`)),
    /20,000 nested keys/,
  ],
  [
    'a long key above many',
    () => gzipSync(`{"${'k'.repeat(1e6)}":{${many(1999, (index) => `"${index}":1,`)}"z":1}}`),
    /header is over/,
  ],
])('%s: refused in words', async (_name, make, message) => {
  expect(await count(make())).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test.each([
  ['a long row, and then blank lines', () => `k\n${'a'.repeat(9e6)}${'\n'.repeat(5e6)}b\n`, 2],
  ['rows padded to the width of a spreadsheet', () => `k,v${','.repeat(16_382)}\na,1${','.repeat(16_382)}\n`, 1],
  ['commas inside quotes', () => `k,v\n"${','.repeat(1e5)}",1\n`, 1],
])('%s: read', async (_name, make, rows) => {
  expect(await count(gzipSync(make()))).toMatchObject({ code: 0, stdout: `count\n${rows}\n` });
});
