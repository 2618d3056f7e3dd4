/** Writes lines from a statement's rows and from the blocks that hold its other columns. `late-columns.ts` says why. */
import { type BlockColumn, holdsNumbers, viewOf } from '../columnar/block.js';
import { Start } from '../columnar/layouts.js';
import type { KeptBlock } from '../columnar/split-pages.js';
import type { ScalarType } from '../plan/types.js';
import type { CellWriter } from '../present/cell-writer.js';

enum Source {
  Computed = 0,
  Number = 1,
  Boolean = 2,
  Bigint = 3,
  Text = 4,
}

export class LateLines {
  readonly #writer: CellWriter;
  readonly #blocks: readonly KeptBlock[];
  readonly #sources: readonly number[];
  readonly #kinds: readonly Source[];
  /** The current block, and the number of its first row. */
  #index = 0;
  #first = 0;

  constructor(
    writer: CellWriter,
    blocks: readonly KeptBlock[],
    sources: readonly number[],
    types: readonly ScalarType[],
  ) {
    this.#writer = writer;
    this.#blocks = blocks;
    this.#sources = sources;
    this.#kinds = sources.map((source) => kindOf(types[source]));
  }

  /** Each row has its number, and then its computed values. */
  addRows(rows: readonly (readonly unknown[])[]): void {
    for (let next = 0; next < rows.length; ) {
      const number = rows[next]?.[0] as number;
      if (number < this.#first) this.#index = this.#first = 0;
      const block = this.#blocks[this.#index] as KeptBlock;
      if (number < this.#first + block.rows) next = this.#addFrom(block, rows, next);
      else {
        this.#index++;
        this.#first += block.rows;
      }
    }
  }

  /** Returns the index of the first row that is in another block. */
  #addFrom({ bytes, rows: count, columns }: KeptBlock, rows: readonly (readonly unknown[])[], start: number): number {
    const writer = this.#writer;
    const sources = this.#sources;
    const kinds = this.#kinds;
    const view = viewOf(bytes);
    for (let next = start; next < rows.length; next++) {
      const values = rows[next] as unknown[];
      const row = ((values[0] as number) | 0) - this.#first;
      if (row < 0 || row >= count) return next;
      for (let index = 0, computed = 1; index < kinds.length; index++) {
        const kind = kinds[index];
        writer.startCell(index);
        if (kind === Source.Computed) {
          writer.addValue(values[computed++]);
          continue;
        }
        const { numbers, starts, ends } = columns[sources[index] as number] as BlockColumn;
        if (kind === Source.Number || kind === Source.Boolean) {
          const number = numbers[row] as number;
          if (Number.isNaN(number)) writer.addValue(null);
          else if (kind === Source.Number) writer.addNumber(number);
          else writer.addValue(number === 1);
        } else if (starts[row] === Start.Missing) writer.addValue(null);
        else if (kind === Source.Text) writer.addUtf8(view, starts[row] as number, ends[row] as number);
        else writer.addValue(BigInt(String.fromCharCode(...bytes.subarray(starts[row], ends[row]))));
      }
      writer.endLine();
    }
    return rows.length;
  }
}

function kindOf(type: ScalarType | undefined): Source {
  if (type === undefined) return Source.Computed;
  if (holdsNumbers(type)) return type === 'boolean' ? Source.Boolean : Source.Number;
  return type === 'bigint' ? Source.Bigint : Source.Text;
}
