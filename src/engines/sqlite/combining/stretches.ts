/** A table is folded a stretch of row ids at a time. Only its size sets those, so no sum depends on which thread took which. */

import { Groups, type GroupsRecipe, type PackedGroups } from '../../../bulk/groups.js';
import { Kernel } from '../../../bulk/kernel.js';
import type { Exchange } from './exchange.js';
import { blockReader, type Selecting } from './row-blocks.js';

/** In row ids. A block stays in the processor's cache. */
const BLOCK = 8000n;

export interface Stretch {
  readonly first: bigint;
  readonly last: bigint;
}

export interface StretchWork {
  /** It reads the rows from `@first` to `@last`. */
  readonly statement: Selecting;
  readonly recipe: GroupsRecipe;
  readonly mostGroups: number;
  readonly stretches: readonly Stretch[];
  /** Shared: how many stretches have been begun. */
  readonly begun: Int32Array;
}

export type Folded = readonly [stretch: number, groups: PackedGroups];

/** Takes the stretches that no other thread has. A failure stops them all. */
export function foldStretches(exchange: Exchange, work: StretchWork): Folded[] {
  const { statement, recipe, mostGroups, stretches, begun } = work;
  const folded: Folded[] = [];
  const kernel = Kernel.hire();
  try {
    const read = blockReader(exchange, kernel, statement, recipe.types, Number(BLOCK));
    for (let next = Atomics.add(begun, 0, 1); next < stretches.length; next = Atomics.add(begun, 0, 1)) {
      const [groups, { first, last }] = [new Groups(recipe), stretches[next] as Stretch];
      for (let from = first; from <= last; from += BLOCK) {
        groups.add(read({ first: from, last: last - from < BLOCK ? last : from + BLOCK - 1n }));
        if (groups.isFull || groups.size > mostGroups) throw new Error('There are too many keys.');
      }
      folded.push([next, groups.finish()]);
    }
    return folded;
  } finally {
    Atomics.store(begun, 0, stretches.length);
    kernel.release();
  }
}
