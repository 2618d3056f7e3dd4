/** Aggregates rowid ranges of a table, on any thread. */

import { Groups, type GroupsSpec, type PackedGroups } from '../../columnar/groups.js';
import { Kernel } from '../../columnar/kernel.js';
import { Declined, decline } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import { isSqliteError } from '../../engines/sqlite/connection/errors.js';
import type { VirtualTables } from '../../engines/sqlite/connection/virtual-tables.js';
import { TOO_MANY_KEYS } from '../states/hash-aggregation.js';
import { blockReader, type ScanStatement } from './scan-blocks.js';

/** A block of this many row ids stays in the processor's cache. */
const BLOCK_ROWS = 8000n;

export interface RowidRange {
  readonly first: bigint;
  readonly last: bigint;
}

export interface RangeWork {
  /** It reads the rows from `@first` to `@last`. */
  readonly statement: ScanStatement;
  readonly spec: GroupsSpec;
  readonly maxGroups: number;
  readonly ranges: readonly RowidRange[];
  /** The threads share this count of the ranges that have been begun. */
  readonly begun: Int32Array;
}

/** The groups of each range, by its index. */
export type RangeGroups = Map<number, PackedGroups>;

export function maxGroupsFor({ first, last }: RowidRange, { minRowsPerKey }: Thresholds): number {
  return Number(last - first + 1n) / minRowsPerKey;
}

/** Claims the ranges that no other thread has. A thread that stops early stops the others too. */
export function* unclaimedRanges({ begun, ranges }: RangeWork): Iterable<number> {
  try {
    for (let next = Atomics.add(begun, 0, 1); next < ranges.length; next = Atomics.add(begun, 0, 1)) yield next;
  } finally {
    Atomics.store(begun, 0, ranges.length);
  }
}

/** Adds the groups of the ranges with these indexes to `results`. */
export function scanRanges(
  virtualTables: VirtualTables,
  { statement, spec, maxGroups, ranges }: RangeWork,
  indexes: Iterable<number>,
  results: RangeGroups,
): Declined | undefined {
  const kernel = Kernel.acquire();
  try {
    const read = blockReader(virtualTables, kernel, statement, spec.types, Number(BLOCK_ROWS));
    for (const index of indexes) {
      const [groups, { first, last }] = [new Groups(spec), ranges[index] as RowidRange];
      for (let from = first; from <= last; from += BLOCK_ROWS) {
        const block = read({ first: from, last: last - from < BLOCK_ROWS ? last : from + BLOCK_ROWS - 1n });
        if (block instanceof Declined) return block;
        groups.add(block);
        if (groups.isFull || groups.size > maxGroups) return TOO_MANY_KEYS;
      }
      results.set(index, groups.finish());
    }
    return undefined;
  } catch (error) {
    // The plain statement does without the scan's limits, or reports the same bad value in its own words.
    if (isSqliteError(error)) return decline('out_of_range', 'SQLite could not run the scan');
    throw error;
  } finally {
    kernel.release();
  }
}
