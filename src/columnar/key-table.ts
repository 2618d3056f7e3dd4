/** Numbers distinct keys in the order in which they come, in a table of the kernel's. */

import type { ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, holdsNumbers } from './block.js';
import { type Coarsening, valuesInGaps } from './coarsen.js';
import { Kernel, SEED } from './kernel.js';
import { Key, KeyColumn } from './layouts.js';

export interface KeyRecipe {
  /** A place in the blocks. */
  readonly column: number;
  readonly coarsening?: Coarsening | undefined;
}

/** The numbers that it returns hold until the next call. */
export class KeyTable {
  size = 0;
  /** All the keys, one after another. */
  bytes: Uint8Array = new Uint8Array();
  readonly #keys: readonly KeyRecipe[];
  readonly #types: readonly ScalarType[];
  readonly #kernel: Kernel;
  readonly #isKernelOwn: boolean;
  readonly #table: number;
  /** Parts of the kernel's memory, by their use. */
  readonly #rooms = new Map<string, Buffer>();

  /** It sets aside `bytes` for the keys, and takes more where that is too little. Blocks that lie in `kernel` are not copied. */
  constructor(keys: readonly KeyRecipe[], types: readonly ScalarType[], bytes: number, kernel?: Kernel) {
    this.#keys = keys;
    this.#types = types;
    this.#kernel = kernel ?? Kernel.acquire();
    this.#isKernelOwn = !kernel;
    this.#table = this.#kernel.exports.newKeyTable(bytes, SEED);
  }

  /** It may coarsen the block's times in place. */
  numberRows({ bytes, length, rows, columns }: Block): Int32Array {
    const { coarsenNumbers, coarsenTimes, writeKeys } = this.#kernel.exports;
    const text = this.#addressOf('text', bytes.subarray(0, length));
    const described = this.#keys.flatMap(({ column, coarsening }) => {
      const [own, type] = [columns[column] as BlockColumn, this.#types[column] as ScalarType];
      if (holdsNumbers(type)) {
        const numbers = own.numbers.subarray(0, rows);
        if (!coarsening || !('cuts' in coarsening)) return [this.#addressOf(`${column}`, numbers), KeyColumn.NoEnds];
        // A fold may want them as they are.
        const [copy, { cuts }] = [this.#copy(`${column}`, numbers), coarsening];
        const inGaps = this.#copy('gaps', Float64Array.from(valuesInGaps(cuts, type !== 'real')));
        coarsenNumbers(copy, rows, this.#copy('cuts', Float64Array.from(cuts)), cuts.length, inGaps);
        return [copy, KeyColumn.NoEnds];
      }
      const spans = (['starts', 'ends'] as const).map((which) =>
        this.#addressOf(`${column} ${which}`, own[which].subarray(0, rows)),
      );
      if (coarsening && 'minutes' in coarsening)
        coarsenTimes(text, ...spans, rows, coarsening.minutes, coarsening.firstYear);
      return spans;
    });
    const keys = this.#room('keys', length + rows * (Key.Content + this.#keys.length * Key.Unit)).byteOffset;
    writeKeys(keys, this.#copy('columns', Int32Array.from(described)), this.#keys.length, text, rows);
    return this.#number(keys, rows);
  }

  /** Of another table's `bytes`. */
  numberKeys(keys: Uint8Array, count: number): Int32Array {
    return this.#number(this.#copy('keys', keys), count);
  }

  /** Moves `bytes` out of the kernel, into `room` if they fit. It is the last call. */
  close(room: Uint8Array): void {
    const { length } = this.bytes;
    const bytes = length <= room.length ? room.subarray(0, length) : new Uint8Array(length);
    bytes.set(this.bytes);
    this.bytes = bytes;
    if (this.#isKernelOwn) this.#kernel.release();
  }

  #number(keys: number, count: number): Int32Array {
    const { findAll, keyCount, keysStart, keysEnd } = this.#kernel.exports;
    const [table, { buffer, byteOffset }] = [this.#table, this.#room('numbers', 4 * count)];
    findAll(table, keys, count, byteOffset);
    if (keyCount(table) > this.size)
      this.bytes = this.#kernel.bytesAt(keysStart(table), keysEnd(table) - keysStart(table));
    this.size = keyCount(table);
    return new Int32Array(buffer, byteOffset, count);
  }

  #addressOf(use: string, values: ArrayBufferView): number {
    return this.#kernel.holds(values) ? values.byteOffset : this.#copy(use, values);
  }

  #copy(use: string, { buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const room = this.#room(use, byteLength);
    room.set(new Uint8Array(buffer, byteOffset, byteLength));
    return room.byteOffset;
  }

  #room(use: string, bytes: number): Buffer {
    if ((this.#rooms.get(use)?.length ?? -1) < bytes) this.#rooms.set(use, this.#kernel.bytes(2 * bytes));
    return this.#rooms.get(use) as Buffer;
  }
}
