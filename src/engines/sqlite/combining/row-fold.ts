/** Folds the rows that SQLite hands over one by one, by gathering them into blocks. */

import type { BlockColumn } from '../../../bulk/block.js';
import { emptyColumn, holdsNumbers, SPARE_BYTES, Start, viewOf } from '../../../bulk/block.js';
import type { GroupsRecipe, PackedGroups } from '../../../bulk/groups.js';
import { Groups } from '../../../bulk/groups.js';

const ROWS_A_BLOCK = 2000;

export class RowFold {
  readonly #groups: Groups;
  readonly #mostGroups: number;
  readonly #columns: (BlockColumn & { readonly isText: boolean; readonly isWhole: boolean })[];
  /** Each distinct text is encoded once, and stays in `#bytes` from one of `#borders` to the next. */
  readonly #texts = new Map<unknown, number>();
  readonly #borders = [0];
  #bytes = Buffer.alloc(SPARE_BYTES);
  #rows = 0;

  constructor(recipe: GroupsRecipe, mostGroups: number) {
    this.#groups = new Groups(recipe);
    this.#mostGroups = mostGroups;
    this.#columns = recipe.types.map((type) => {
      const { numbers, starts, ends } = emptyColumn(ROWS_A_BLOCK);
      return { numbers, starts, ends, isText: !holdsNumbers(type), isWhole: type !== 'real' };
    });
  }

  /** Throws where folding would be wrong, or no quicker than sorting. */
  readonly add = (row: unknown[]): void => {
    const [columns, at] = [this.#columns, this.#rows];
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index] as (typeof columns)[number];
      const value = row[index];
      if (value === null) {
        column.numbers[at] = Number.NaN;
        column.starts[at] = Start.Missing;
      } else if (column.isText) {
        const place = this.#texts.get(value) ?? this.#encode(value);
        column.starts[at] = this.#borders[place] as number;
        column.ends[at] = this.#borders[place + 1] as number;
      } else if (column.isWhole ? Number.isSafeInteger(value) : typeof value === 'number')
        column.numbers[at] = value as number;
      else throw new Error('A value is no number that can be folded exactly.');
    }
    if (++this.#rows === ROWS_A_BLOCK) this.#flush();
  };

  finish(): PackedGroups {
    this.#flush();
    return this.#groups.finish();
  }

  #encode(text: unknown): number {
    if (typeof text !== 'string') throw new Error('A value is no text.');
    const start = this.#borders.at(-1) as number;
    const end = start + Buffer.byteLength(text);
    if (end + SPARE_BYTES > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * (end + SPARE_BYTES));
    this.#bytes.write(text, start);
    this.#borders.push(end);
    return this.#texts.set(text, this.#texts.size).size - 1;
  }

  #flush(): void {
    const [groups, bytes, columns] = [this.#groups, this.#bytes, this.#columns];
    groups.add({ bytes, view: viewOf(bytes), length: this.#borders.at(-1) as number, rows: this.#rows, columns });
    this.#rows = 0;
    if (groups.isFull || Math.max(groups.size, this.#texts.size / columns.length) > this.#mostGroups)
      throw new Error('There are too many keys.');
  }
}
