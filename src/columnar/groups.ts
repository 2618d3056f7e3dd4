/** Folds rows into an accumulator for each key, as Beam lifts a combiner in front of its shuffle. */

import type { Scalar, ScalarType } from '../plan/types.js';
import { type Block, holdsNumbers, type Packer, unpack, withRoom } from './block.js';
import { count, type Fold, foldFor, type Held, withoutValues } from './folds.js';
import type { Kernel } from './kernel.js';
import { KeyReader } from './key-reader.js';
import { type KeyRecipe, KeyTable } from './key-table.js';
import { Start } from './layouts.js';

/** Each `column` is a place in the blocks. */
export interface GroupsRecipe {
  readonly kind: 'groups';
  readonly types: readonly ScalarType[];
  readonly keys: readonly KeyRecipe[];
  /** Without a column, it counts rows. */
  readonly values: readonly { readonly column: number | undefined; readonly parts: readonly string[] }[];
  /** Columns whose every value is wanted, with its group: for a CombineFn, which cannot move to another thread. */
  readonly listed: readonly number[];
}

export interface PackedGroups {
  readonly size: number;
  readonly keys: Uint8Array;
  readonly held: Float64Array;
  /** Each row's group, and its listed values. */
  readonly listed: { readonly groups: number[]; readonly values: Scalar[] };
}

/** Where a fold of one of the recipe's values stands among a group's numbers. */
interface Slot {
  readonly fold: Fold;
  readonly column: number | undefined;
  readonly value: number;
  readonly at: number;
}

/** Each thread has one such table, and others are on their way. */
const [MOST_BYTES, MOST_GROUPS] = [20_000_000, 250_000];
/** For the keys and for the numbers. Only what is written to takes memory. */
export const GROUPS_ROOM = 2 * MOST_BYTES;
const GROUPS_AT_ONCE = 1000;

export class Groups implements Packer<PackedGroups> {
  readonly #recipe: GroupsRecipe;
  readonly #keys: KeyTable;
  readonly #roomForKeys: Uint8Array;
  readonly #slots: readonly Slot[];
  readonly #blank: number[] = [];
  readonly #listed: PackedGroups['listed'] = { groups: [], values: [] };
  #held: Float64Array;
  /** How many groups have their numbers. */
  #started = 0;
  #presence = new Float64Array(0);

  /** It writes over `room`, which is empty or has `GROUPS_ROOM` bytes. */
  constructor(recipe: GroupsRecipe, room: Uint8Array = new Uint8Array(), kernel?: Kernel) {
    this.#keys = new KeyTable(recipe.keys, recipe.types, MOST_BYTES, kernel);
    this.#roomForKeys = room.subarray(0, room.length / 2);
    this.#held = new Float64Array(room.buffer, room.length / 2, room.length / 16);
    this.#recipe = recipe;
    this.#slots = recipe.values.flatMap(({ column, parts }, value) => {
      const folds = new Set([count, ...parts.map((part) => foldFor(part) as Fold)]);
      return [...folds].map((fold) => ({
        fold,
        column,
        value,
        at: this.#blank.push(...fold.start) - fold.start.length,
      }));
    });
  }

  get size(): number {
    return this.#keys.size;
  }

  get isFull(): boolean {
    return this.size > MOST_GROUPS || this.#keys.bytes.length + 8 * this.size * this.#blank.length > MOST_BYTES;
  }

  /** Whether no sum has met an infinity, or left the range in which it is exact. */
  get isSound(): boolean {
    return this.#slots.every(({ fold: { isSound }, column, at }) => {
      for (let group = 0; isSound && group < this.size; group++)
        if (!isSound(this.#held, group * this.#blank.length + at, this.#typeOf(column))) return false;
      return true;
    });
  }

  add(block: Block): void {
    const { rows } = block;
    const { types, listed } = this.#recipe;
    if (listed.length > 0) unpack(block, types, listed, this.#listed.values);
    const places = this.#keys.numberRows(block);
    for (let row = 0; row < rows && listed.length > 0; row++) this.#listed.groups.push(places[row] as number);
    const stride = this.#blank.length;
    multiply(places, rows, stride);
    this.#startNewGroups();
    // Iterators would make this method slow to optimize, which each thread pays for.
    for (let index = 0; index < this.#slots.length; index++) {
      const { fold, at, column } = this.#slots[index] as Slot;
      fold.add(this.#held, at, places, this.#numbersOf(block, column), rows);
    }
  }

  /** Returns its own number for each of the other's groups, which holds until the next call. */
  merge(other: PackedGroups): Int32Array {
    const own = this.#keys.numberKeys(other.keys, other.size);
    const stride = this.#blank.length;
    this.#startNewGroups();
    const places = own.slice();
    multiply(places, other.size, stride);
    // A stretch at a time, so that the second fold finds its groups in the processor's cache.
    for (let first = 0; first < other.size; first += GROUPS_AT_ONCE) {
      const some = places.subarray(first, first + GROUPS_AT_ONCE);
      for (const { fold, at } of this.#slots)
        fold.merge(this.#held, at, some, other.held.subarray(first * stride), stride);
    }
    return own;
  }

  /** To call once, after which nothing can be added. */
  finish(): PackedGroups {
    this.#keys.close(this.#roomForKeys);
    return { size: this.size, keys: this.#keys.bytes, held: this.#held, listed: this.#listed };
  }

  /** For each group: its keys, each value's parts, and its own number. */
  *rows(): Generator<Held[]> {
    const { keys, values } = this.#recipe;
    const reader = new KeyReader(this.#keys.bytes);
    const keyTypes = keys.map(({ column }) => this.#typeOf(column));
    const parts = values.flatMap(({ column, parts }, index) =>
      parts.map((part) => {
        const fold = foldFor(part) as Fold;
        const [at, counted] = [this.#placeOf(index, fold), this.#placeOf(index, count)];
        const [give, type, empty] = [
          fold.gives[part] as Fold['gives'][string],
          this.#typeOf(column),
          withoutValues(part),
        ];
        return (start: number): Held =>
          this.#held[start + counted] === 0 ? empty : give(this.#held, start + at, type);
      }),
    );
    for (let group = 0; group < this.size; group++) {
      reader.nextKey();
      const row = keyTypes.map((type): Held => {
        const key = holdsNumbers(type) ? reader.number() : reader.text();
        return key !== null && (type === 'integer' || type === 'bigint' || type === 'boolean') ? BigInt(key) : key;
      });
      for (const part of parts) row.push(part(group * this.#blank.length));
      row.push(BigInt(group));
      yield row;
    }
  }

  #placeOf(value: number, fold: Fold): number {
    return (this.#slots.find((slot) => slot.value === value && slot.fold === fold) as Slot).at;
  }

  #typeOf(column: number | undefined): ScalarType {
    return column === undefined ? 'integer' : (this.#recipe.types[column] as ScalarType);
  }

  #startNewGroups(): void {
    const stride = this.#blank.length;
    this.#held = withRoom(this.#held, this.size * stride);
    for (; this.#started < this.size; this.#started++)
      for (let at = 0; at < stride; at++) this.#held[this.#started * stride + at] = this.#blank[at] as number;
  }

  /** Rows and texts can only be counted, for which any number will do. */
  #numbersOf({ columns, rows }: Block, position: number | undefined): Float64Array {
    const column = position === undefined ? undefined : columns[position];
    if (column && holdsNumbers(this.#typeOf(position))) return column.numbers;
    this.#presence = withRoom(this.#presence, rows).fill(0);
    for (let row = 0; column && row < rows; row++)
      if (column.starts[row] === Start.Missing) this.#presence[row] = Number.NaN;
    return this.#presence;
  }
}

function multiply(numbers: Int32Array, count: number, factor: number): void {
  for (let index = 0; index < count; index++) (numbers[index] as number) *= factor;
}
