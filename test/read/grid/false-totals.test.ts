/** Ordinary rows that happen to equal the sum of the others. */

import { expect, test } from 'vitest';
import { json, keyfold } from '../../support/cli.js';
import { read } from '../../support/fixtures.js';

test.each([
  'k,n\nW,15\nX,9\nY,3\nZ,27\n',
  'k,n\napple,153\nfig,92\nplum,31\npear,276\n',
  'k,n\nDenver,1530\nBoston,921\nAustin,312\nNew York,2763\n',
  'k,n\nCanada,15\nMexico,9\nPeru,3\nUSA,27\n',
  'k,n\ntea,15.30\nmilk,9.25\njam,3.10\nbread,27.65\n',
  'k,n,price\ntea,15,2\nmilk,9,8\njam,3,5\nbread,27,4\n',
  'k,n,twice\np8,153011,306022\np9,92007,184014\np7,31,62\np10,245049,490098\n',
  'k,n\nLions,276\nBears,153\nOwls,92\nFoxes,31\n',
])('%j keeps every row, and names the one that adds up', async (text) => {
  expect(await read(text)).toMatchObject({
    summary: { rows: 4 },
    notes: expect.stringMatching(/^Kept line [25].*add up to it/),
  });
});

test.each([
  'k,n\nBayern,153011\nHessen,92007\nBerlin,31\nDeutschland,245049\n',
  'k,n,m\nBayern,15,21\nHessen,9,8\nBerlin,3,5\nDeutschland,27,34\n',
  'k,n\nnorth,15\nsouth,9\neast,3\nEverywhere,27\n',
  'k,n_sum\nW,15\nX,9\nY,3\nTotal,27\n',
])('%j has evidence enough of a total', async (text) => {
  expect(await read(text)).toMatchObject({ summary: { rows: 3 }, notes: expect.stringMatching(/^Set aside line 5/) });
});

test.each([
  ['a last key', 'west', ['--sum', 'v']],
  ['a missing key', '', ['--sum', 'v']],
  ['a key in another letter case', 'HQ', ['--sum', 'v', '--max', 'v', '--sort', 'v_sum']],
  ['a first key', 'west', ['--sum', 'v', '--sort', 'v_sum:desc']],
  ['a column of its own name', 'west', ['--agg', 'units = sum(v)']],
])('a pipe from one query to the next keeps %s', async (_, key, flags) => {
  const stdin = `k,v\n${key},2763\neast,1530\nnorth,921\nsouth,312\n`;
  for (const format of ['csv', 'tsv']) {
    const { stdout } = await keyfold(['query', '-', '--keep-rows', '--by', 'k', ...flags, '--format', format], {
      stdin,
    });
    expect(await json(['query', '-', '--count'], { stdin: stdout })).toEqual([{ count: 4 }]);
  }
});

test('a pipe keeps a last key that looks like a count of the rows', async () => {
  const { stdout } = await keyfold(['query', '-', '--by', 'k', '--count', '--format', 'csv'], {
    stdin: 'k\nfiles\nrecords\npages\nrecords\n',
  });
  expect(await read(stdout)).toMatchObject({
    summary: { rows: 3 },
    notes: expect.stringMatching(/^Kept line 4.*may be a count of the rows above/),
  });
});
