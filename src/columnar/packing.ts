/** What blocks can be packed into. A recipe is plain data, so that it can be sent to a thread. */

import type { Scalar, ScalarType } from '../plan/types.js';
import type { Task } from '../threads/helper.js';
import { blockOf, type Packer, unpack } from './block.js';
import { Groups, type GroupsRecipe, type PackedGroups } from './groups.js';
import type { Kernel } from './kernel.js';
import { type PackedPages, Pages, type PagesRecipe } from './pages.js';

/** Whole rows, one after another. */
interface ValuesRecipe {
  readonly kind: 'values';
  readonly types: readonly ScalarType[];
}

export type Recipe = ValuesRecipe | PagesRecipe | GroupsRecipe;
export type Product = Scalar[] | PackedPages | PackedGroups | Finished;

/** What an intake's own task has made of a product. */
export interface Finished<Made = unknown> {
  readonly finished: Made;
}

/** The same work twice: as a task of whole ranges for a helper, and as a function for the main thread. */
export interface Finishing {
  readonly task: Task;
  here(product: Product): Promise<Finished>;
}

/** How a sink takes its rows. */
export interface Intake<Taken extends Product = Product> {
  readonly recipe: Recipe;
  /** The thread that has scanned a range goes on with this. Other products come unfinished. */
  readonly finishing?: Finishing;
  take(product: Taken): Promise<void> | void;
}

export function valuesIntake(
  columns: readonly { readonly type: ScalarType }[],
  take: (values: Scalar[]) => Promise<void>,
): Intake<Scalar[]> {
  return { recipe: { kind: 'values', types: columns.map(({ type }) => type) }, take };
}

/** `kernel` is the one in whose memory the blocks lie, if any. */
export function packerFor(recipe: Recipe, room: Uint8Array = new Uint8Array(), kernel?: Kernel): Packer<Product> {
  if (recipe.kind === 'groups') return new Groups(recipe, room, kernel);
  if (recipe.kind === 'pages') return new Pages(recipe, room);
  const values: Scalar[] = [];
  const { types } = recipe;
  return { add: (block) => unpack(block, types, [...types.keys()], values), isFull: false, finish: () => values };
}

/** For rows that have come as values. */
export function packed(recipe: Recipe, values: Scalar[]): Product {
  if (recipe.kind === 'values') return values;
  const block = blockOf(values, recipe.types);
  const packer = packerFor(recipe);
  packer.add(block);
  return packer.finish();
}
