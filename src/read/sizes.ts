import { availableParallelism } from 'node:os';

const [KB, MB] = [2 ** 10, 2 ** 20];

/** How a source is divided. No result depends on these, and tests shrink them to meet every border in a small file. */
export const SIZES = {
  /** Of text for the general path: small enough that a batch's strings die young. */
  piece: 64 * KB,
  /** Totals and footnotes stand at a file's end, and only the general path knows them. It gets at most so much. */
  tail: 64 * KB,
  /** The scan waits for so many rows, by which most types have settled. */
  firstRows: 1000,
  /** What the scan reads at once. It leaves a longer row to the general path. */
  block: 64 * KB,
  /** Of the ranges that each make one product. Accumulators are made of larger ones in a large file. */
  ranges: { values: 128 * KB, pages: MB, groups: 2 * MB },
  /** From this size on, a source is worth packing and combining. */
  large: 512 * KB,
  /** And from this size on, worth the start of a thread. */
  threadsFrom: 16 * MB,
  threads: Math.min(availableParallelism(), 8),
};
