/** Packs into pages only the columns that a statement computes with, and keeps the ones that it passes on in their blocks. */
import { type Block, type BlockColumn, emptyColumn, holdsNumbers, type Packer } from './block.js';
import { type PackedPages, Pages, type PagesSpec } from './pages.js';

/** Each number is an index into a block's columns. */
export interface Split {
  /** The pages have these columns' values. The others are null there. */
  readonly read: readonly number[];
  /** In place of its values, this column has each row's number in the pages, from 0. */
  readonly numbered: number;
  readonly kept: readonly number[];
}

export interface SplitPagesSpec extends PagesSpec {
  readonly split: Split;
}

export interface KeptBlock {
  readonly bytes: Uint8Array;
  readonly rows: number;
  /** Only the kept columns have rows. */
  readonly columns: readonly BlockColumn[];
}

export interface PagesAndBlocks extends PackedPages {
  readonly blocks: readonly KeptBlock[];
}

const NO_ROWS = emptyColumn(0);

export class SplitPages implements Packer<PagesAndBlocks> {
  readonly isFull = false;
  readonly #spec: SplitPagesSpec;
  readonly #pages: Pages;
  readonly #blocks: KeptBlock[] = [];
  #rows = 0;
  #numbers = NO_ROWS;
  #nulls = NO_ROWS;

  constructor(spec: SplitPagesSpec, buffer: Uint8Array) {
    const types = spec.types.map((type, index) => (spec.split.read.includes(index) ? type : 'integer'));
    this.#spec = spec;
    this.#pages = new Pages({ kind: 'pages', types }, buffer);
  }

  add({ bytes, view, length, rows, columns }: Block): void {
    const { types, split } = this.#spec;
    if (rows > this.#nulls.numbers.length) {
      [this.#numbers, this.#nulls] = [emptyColumn(2 * rows), emptyColumn(2 * rows)];
      this.#nulls.numbers.fill(Number.NaN);
    }
    countFrom(this.#rows, this.#numbers.numbers, rows);
    this.#rows += rows;
    const stored = columns.map((column, index) =>
      split.read.includes(index) ? column : index === split.numbered ? this.#numbers : this.#nulls,
    );
    this.#pages.add({ bytes, view, length, rows, columns: stored });
    const kept = columns.map(({ numbers, starts, ends }, index) => {
      if (!split.kept.includes(index)) return NO_ROWS;
      return holdsNumbers(types[index] ?? 'text')
        ? { numbers: numbers.slice(0, rows), starts: NO_ROWS.starts, ends: NO_ROWS.ends }
        : { numbers: NO_ROWS.numbers, starts: starts.slice(0, rows), ends: ends.slice(0, rows) };
    });
    this.#blocks.push({ bytes: new Uint8Array(bytes.subarray(0, length)), rows, columns: kept });
  }

  finish(): PagesAndBlocks {
    return { ...this.#pages.finish(), blocks: this.#blocks };
  }
}

function countFrom(first: number, numbers: Float64Array, rows: number): void {
  for (let row = 0; row < rows; row++) numbers[row] = first + row;
}
