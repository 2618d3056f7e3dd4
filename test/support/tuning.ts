/** The thresholds that `database` and `keyfold` pass to each database that they open. */
import { onTestFinished } from 'vitest';
import { DEFAULT_TUNING } from '../../src/exec/default-tuning.js';

/** With these, a file of a few kilobytes has many blocks and ranges, and is packed and aggregated while it is read. */
export const TINY = {
  chunkBytes: 200,
  tailBytes: 300,
  firstRows: 3,
  blockBytes: 700,
  rangeBytes: { values: 1500, pages: 1500, groups: 1500 },
  largeFileBytes: 0,
  threads: 1,
};
export const THREADED = { ...TINY, parallelFileBytes: 0, threads: 3 };
/** These give the same chunks, and no scan. */
export const GENERAL = { ...TINY, firstRows: Infinity, largeFileBytes: Infinity };
export const ANY_TABLE_IS_LARGE = { largeTableRows: 1, minRowsPerKey: 1, rowidRangeRows: 7 };

let current = DEFAULT_TUNING;

/** A database that is already open follows `withThresholds` too. */
export function currentTuning() {
  return {
    disabled: [],
    get thresholds() {
      return current.thresholds;
    },
  };
}

export function tuningWith(thresholds, disabled = []) {
  const unknown = Object.keys(thresholds).filter((name) => !(name in current.thresholds));
  if (unknown.length > 0) throw new Error(`There is no threshold ${unknown}.`);
  return { thresholds: { ...current.thresholds, ...thresholds }, disabled };
}

export async function withThresholds(thresholds, work) {
  const before = current;
  current = tuningWith(thresholds);
  try {
    return await work();
  } finally {
    current = before;
  }
}

/** Holds until the test ends. */
export function withAnyTableLarge(more = {}) {
  current = tuningWith({ ...ANY_TABLE_IS_LARGE, ...more });
  onTestFinished(() => {
    current = DEFAULT_TUNING;
  });
}
