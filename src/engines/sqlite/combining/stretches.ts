/** A table is folded a stretch of row ids at a time. Only its size sets those, so no sum depends on which thread took which. */

import type { GroupsRecipe, PackedGroups } from '../../../bulk/groups.js';
import type { Draining, Exchange } from './exchange.js';
import { RowFold } from './row-fold.js';

export interface Stretch {
  readonly first: bigint;
  readonly last: bigint;
}

export interface StretchWork {
  /** It reads the rows from `@first` to `@last`. */
  readonly statement: Draining;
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
  try {
    for (let next = Atomics.add(begun, 0, 1); next < stretches.length; next = Atomics.add(begun, 0, 1)) {
      const fold = new RowFold(recipe, mostGroups);
      exchange.drain(statement, stretches[next] as Stretch, fold.add);
      folded.push([next, fold.finish()]);
    }
    return folded;
  } finally {
    Atomics.store(begun, 0, stretches.length);
  }
}
