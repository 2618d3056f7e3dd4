import { onTestFinished } from 'vitest';
import { SCANNING } from '../../src/engines/sqlite/combining/fold-table.js';
import { SIZES } from '../../src/read/sizes.js';

/** So that a file of a few kilobytes has many blocks and ranges, and is packed and combined. */
export const TINY = {
  piece: 200,
  tail: 300,
  firstRows: 3,
  block: 700,
  ranges: { values: 1500, pages: 1500, groups: 1500 },
  large: 0,
  threads: 1,
};
export const THREADED = { ...TINY, threadsFrom: 0, threads: 3 };
/** The same pieces, and no scan. */
export const GENERAL = { ...TINY, firstRows: Infinity, large: Infinity };

export async function withSizes(sizes, work) {
  const usual = { ...SIZES };
  Object.assign(SIZES, sizes);
  try {
    return await work();
  } finally {
    Object.assign(SIZES, usual);
  }
}

/** Until the test ends. */
export function withAnyTableLarge(more = {}) {
  const usual = { ...SCANNING };
  Object.assign(SCANNING, { leastRows: 1, stretch: 7 }, more);
  onTestFinished(() => void Object.assign(SCANNING, usual));
}
