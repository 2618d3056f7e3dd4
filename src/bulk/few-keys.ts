/**
 * Where keys are few, recalling a row's group is quicker than writing its key and finding that. It goes a column at a time: each turns
 * the number of the key so far, and its own cell, into the number of the longer key.
 */

import { type BlockColumn, viewOf } from './block.js';
import { KeyTable } from './key-table.js';
import { KeyWriter } from './keys.js';
import { NOT_RECALLED, RecentTexts } from './recent-texts.js';

export interface KeyColumn extends BlockColumn {
  readonly isNumber: boolean;
}

interface Level {
  readonly recent: RecentTexts;
  readonly table: KeyTable;
}

export class FewKeys {
  readonly #levels: Level[];
  readonly #writer = new KeyWriter();

  /** `table` numbers the whole keys, which have so many columns. */
  constructor(table: KeyTable, columns: number) {
    this.#levels = Array.from({ length: columns }, (_, index) => ({
      recent: new RecentTexts(),
      table: index === columns - 1 ? table : new KeyTable(),
    }));
  }

  findAll(keys: readonly KeyColumn[], view: DataView, rows: number, groups: Int32Array): void {
    groups.fill(0);
    for (const [index, level] of this.#levels.entries())
      this.#lengthen(level, keys.slice(0, index + 1), view, rows, groups);
  }

  #lengthen(
    { recent, table }: Level,
    keys: readonly KeyColumn[],
    texts: DataView,
    rows: number,
    groups: Int32Array,
  ): void {
    const { isNumber, numbers, starts, ends } = keys.at(-1) as KeyColumn;
    // A number is recalled by its eight bytes.
    const view = isNumber ? viewOf(numbers) : texts;
    const writer = this.#writer;
    for (let row = 0; row < rows; row++) {
      const from = isNumber ? 8 * row : (starts[row] as number);
      let group = recent.recall(view, from, isNumber ? from + 8 : (ends[row] as number), groups[row] as number);
      if (group === NOT_RECALLED) {
        writer.clear();
        writeKey(writer, keys, texts, row);
        group = table.find(writer.words);
        recent.remember(group);
      }
      groups[row] = group;
    }
  }
}

export function writeKey(writer: KeyWriter, keys: readonly KeyColumn[], view: DataView, row: number): void {
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index] as KeyColumn;
    if (key.isNumber) writer.addNumber(key.numbers[row] as number);
    else writer.addText(view, key.starts[row] as number, key.ends[row] as number);
  }
  writer.endKey();
}
