/** Keeps a range's blocks for a later stage. A scan reuses its one block, so each is copied. */
import type { ScalarType } from '../plan/types.js';
import { type Block, emptyColumn, holdsNumbers, type Packer, viewOf } from './block.js';

export interface BlocksSpec {
  readonly kind: 'blocks';
  readonly types: readonly ScalarType[];
}

/** This is plain data, which a `Buffer` would not stay on another thread. */
export interface PackedBlocks {
  readonly blocks: readonly (Pick<Block, 'rows' | 'columns'> & { readonly bytes: Uint8Array })[];
}

type Numbers = Uint8Array | Int32Array | Float64Array;

const NO_ROWS = emptyColumn(0);

export class BlockCopies implements Packer<PackedBlocks> {
  readonly isFull = false;
  readonly #types: readonly ScalarType[];
  readonly #blocks: PackedBlocks['blocks'][number][] = [];
  readonly #buffer: Uint8Array;
  #used = 0;

  /** Overwrites `buffer`, and allocates more memory if that is too small. */
  constructor({ types }: BlocksSpec, buffer: Uint8Array) {
    this.#types = types;
    this.#buffer = buffer;
  }

  add({ bytes, length, rows, columns }: Block): void {
    // A spread would give the columns several shapes, and slow the loops that read them.
    const copies = columns.map(({ numbers, starts, ends }, index) => {
      const isNumber = holdsNumbers(this.#types[index] as ScalarType);
      return {
        numbers: isNumber ? this.#copy(Float64Array, numbers, rows) : NO_ROWS.numbers,
        starts: isNumber ? NO_ROWS.starts : this.#copy(Int32Array, starts, rows),
        ends: isNumber ? NO_ROWS.ends : this.#copy(Int32Array, ends, rows),
      };
    });
    this.#blocks.push({ bytes: this.#copy(Uint8Array, bytes, length), rows, columns: copies });
  }

  finish(): PackedBlocks {
    return { blocks: this.#blocks };
  }

  #copy<Made extends Numbers>(
    Kind: new (buffer: ArrayBuffer, offset: number, length: number) => Made,
    values: Numbers,
    count: number,
  ): Made {
    const size = 8 * Math.ceil((count * values.BYTES_PER_ELEMENT) / 8);
    const start = this.#used;
    this.#used += size;
    const copy =
      this.#used <= this.#buffer.length
        ? new Kind(this.#buffer.buffer as ArrayBuffer, start, count)
        : new Kind(new ArrayBuffer(size), 0, count);
    copy.set(values.subarray(0, count));
    return copy;
  }
}

export function blocksOf({ blocks }: PackedBlocks): Block[] {
  return blocks.map(({ bytes: { buffer, byteOffset, length }, rows, columns }) => {
    const bytes = Buffer.from(buffer, byteOffset, length);
    return { bytes, view: viewOf(bytes), length, rows, columns };
  });
}
