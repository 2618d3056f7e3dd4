/** Work is counted by the cells that are tried as numbers, which is most of what the search for a total does. */

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { database, scratch } from '../../support/fixtures.js';

const work = vi.hoisted(() => ({ cells: 0 }));
vi.mock('../../../src/read/cells/numbers.js', async (original) => {
  const numbers = await original<typeof import('../../../src/read/cells/numbers.js')>();
  const plainDecimals = (text) => {
    work.cells++;
    return numbers.plainDecimals(text);
  };
  return { ...numbers, plainDecimals };
});

const ROWS = 250;

async function workPerCell(width, min, hasTotal) {
  const cents = fc.sample(fc.noBias(fc.integer({ min, max: 99_999 })), { seed: 1, numRuns: ROWS * width });
  const rows = Array.from({ length: ROWS }, (_, index) => cents.slice(index * width, (index + 1) * width));
  const sums = rows.reduce((sum, row) => sum.map((each, at) => each + row[at]));
  const lineOf = (key, row) => `${key},${row.map((each) => (each / 100).toFixed(2))}`;
  const lines = [
    `key,${sums.map((_, at) => `c${at}`)}`,
    ...rows.map((row, index) => lineOf(`k${index}`, row)),
    ...(hasTotal ? [lineOf('', sums)] : []),
  ];
  const [db, path] = [await database(), scratch()('t.csv', lines.join('\n'))];
  work.cells = 0;
  expect((await db.ingest(path)).rows).toBe(ROWS);
  return work.cells / cents.length;
}

test.each([
  ['positive amounts', 1, false],
  ['amounts of both signs', -99_999, false],
  ['amounts above their total', 1, true],
])('a cell of a wide file of %s takes no more work than one of a narrow file', async (_, min, hasTotal) => {
  const narrow = await workPerCell(20, min, hasTotal);
  expect(narrow).toBeGreaterThan(1);
  expect(await workPerCell(400, min, hasTotal)).toBeLessThan(1.5 * narrow);
});
