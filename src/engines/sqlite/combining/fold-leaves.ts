/** Folds a table from its leaf pages, which takes a fraction of the time that SQLite needs just to step through the rows. */

import { viewOf } from '../../../bulk/block.js';
import { Groups, type GroupsRecipe, type PackedGroups } from '../../../bulk/groups.js';
import { Kernel } from '../../../bulk/kernel.js';
import { Wanted } from '../../../bulk/layouts.js';
import type { ScalarType } from '../../../plan/types.js';
import type { StoredLeaves } from './stored-file.js';

/** A multiple of every page size, which stays in the processor's cache. */
const BLOCK_BYTES = 2 ** 17;
/** A cell has at least four bytes, and its pointer two. */
const MOST_ROWS = Math.ceil(BLOCK_BYTES / 6);

const WANTED: Partial<Record<ScalarType, Wanted>> = {
  boolean: Wanted.Integer,
  integer: Wanted.Integer,
  real: Wanted.Real,
  timestamp: Wanted.Time,
};

/** `places` has the place in the table of each of the recipe's columns. It throws where a value cannot be folded exactly. */
export function foldLeaves(
  leaves: StoredLeaves,
  places: readonly number[],
  recipe: GroupsRecipe,
  mostGroups: number,
): PackedGroups {
  const kernel = Kernel.hire();
  try {
    const { newField, readLeaves } = kernel.exports;
    const bytes = kernel.bytes(BLOCK_BYTES);
    const columns = places.map(() => kernel.column(MOST_ROWS));
    const fields = kernel.integers(Math.max(...places) + 1).fill(newField(Wanted.Nothing));
    for (const [index, { numbers, starts, ends }] of columns.entries()) {
      const wanted = WANTED[recipe.types[index] as ScalarType] ?? Wanted.Text;
      fields[places[index] as number] = newField(wanted, numbers.byteOffset, starts.byteOffset, ends.byteOffset);
    }
    const groups = new Groups(recipe, undefined, kernel);
    for (const length of leaves.runs(bytes)) {
      const rows = readLeaves(bytes.byteOffset, length, leaves.pageBytes, fields.byteOffset, fields.length, MOST_ROWS);
      if (rows < 0) throw new Error('A value is unusual, or is not in its leaf.');
      groups.add({ bytes, view: viewOf(bytes), length, rows, columns });
      if (groups.isFull || groups.size > mostGroups) throw new Error('There are too many keys.');
    }
    return groups.finish();
  } finally {
    kernel.release();
  }
}
