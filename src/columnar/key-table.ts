/** Numbers distinct keys in order of arrival, using a hash table in the kernel. */

import type { ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, holdsNumbers } from './block.js';
import { type Coarsening, valuesInGaps } from './coarsen.js';
import { CodeCache } from './code-cache.js';
import { Kernel, SEED } from './kernel.js';
import { KeyColumn } from './layouts.js';

export interface KeySpec {
  /** An index into a block's columns. */
  readonly column: number;
  readonly coarsening?: Coarsening | undefined;
}

/** The arrays that the methods return are valid until the next call. */
export class KeyTable {
  size = 0;
  /** All the keys, one after another. */
  bytes: Uint8Array = new Uint8Array();
  readonly #keys: readonly KeySpec[];
  readonly #types: readonly ScalarType[];
  readonly #kernel: Kernel;
  readonly #isKernelOwn: boolean;
  readonly #table: number;
  readonly #byCodes = new CodeCache();
  /** Scratch buffers in the kernel's memory, by purpose. */
  readonly #buffers = new Map<string, Buffer>();

  /** Reserves `bytes` for the keys and grows on demand. Blocks that are already in `kernel` are not copied. */
  constructor(keys: readonly KeySpec[], types: readonly ScalarType[], bytes: number, kernel?: Kernel) {
    this.#keys = keys;
    this.#types = types;
    this.#kernel = kernel ?? Kernel.acquire();
    this.#isKernelOwn = !kernel;
    this.#table = this.#kernel.exports.newKeyTable(bytes, SEED);
  }

  /** Returns each row's key number. The block's times may be coarsened in place, unless it `copiesTexts`. */
  numberRows({ bytes, length, rows, columns }: Block, copiesTexts = false): Int32Array {
    const known = this.#byCodes.find(
      this.#keys.map(({ column }) => columns[column] as BlockColumn),
      rows,
    );
    if (known) return known;
    const { coarsenNumbers, coarsenTimes, sizeOfKeys, writeKeys } = this.#kernel.exports;
    const text = this.#addressOf('text', bytes.subarray(0, length), copiesTexts);
    const described = this.#keys.flatMap(({ column, coarsening }) => {
      const [own, type] = [columns[column] as BlockColumn, this.#types[column] as ScalarType];
      if (holdsNumbers(type)) {
        const numbers = own.numbers.subarray(0, rows);
        if (!coarsening || !('cuts' in coarsening)) return [this.#addressOf(`${column}`, numbers), KeyColumn.NoEnds];
        // The numbers are copied, because an accumulator may need the originals.
        const [copy, { cuts }] = [this.#copy(`${column}`, numbers), coarsening];
        const inGaps = this.#copy('gaps', Float64Array.from(valuesInGaps(cuts, type !== 'real')));
        coarsenNumbers(copy, rows, this.#copy('cuts', Float64Array.from(cuts)), cuts.length, inGaps);
        return [copy, KeyColumn.NoEnds];
      }
      const spans = (['starts', 'ends'] as const).map((which) =>
        this.#addressOf(`${column} ${which}`, own[which].subarray(0, rows), copiesTexts),
      );
      if (coarsening && 'minutes' in coarsening)
        coarsenTimes(text, ...spans, rows, coarsening.minutes, coarsening.firstYear);
      return spans;
    });
    const address = this.#copy('columns', Int32Array.from(described));
    const keys = this.#buffer('keys', sizeOfKeys(address, this.#keys.length, rows)).byteOffset;
    writeKeys(keys, address, this.#keys.length, text, rows);
    return this.#byCodes.remember(this.#number(keys, rows));
  }

  /** Numbers the keys in another table's `bytes`. */
  numberKeys(keys: Uint8Array, count: number): Int32Array {
    return this.#number(this.#copy('keys', keys), count);
  }

  /** Moves `bytes` out of the kernel, into `buffer` if they fit. This must be the last call. */
  close(buffer: Uint8Array): void {
    const { length } = this.bytes;
    const bytes = length <= buffer.length ? buffer.subarray(0, length) : new Uint8Array(length);
    bytes.set(this.bytes);
    this.bytes = bytes;
    if (this.#isKernelOwn) this.#kernel.release();
  }

  #number(keys: number, count: number): Int32Array {
    const { findAll, keyCount, keysStart, keysEnd } = this.#kernel.exports;
    const [table, { buffer, byteOffset }] = [this.#table, this.#buffer('numbers', 4 * count)];
    findAll(table, keys, count, byteOffset);
    if (keyCount(table) > this.size)
      this.bytes = this.#kernel.bytesAt(keysStart(table), keysEnd(table) - keysStart(table));
    this.size = keyCount(table);
    return new Int32Array(buffer, byteOffset, count);
  }

  #addressOf(use: string, values: ArrayBufferView, copies = false): number {
    return !copies && this.#kernel.holds(values) ? values.byteOffset : this.#copy(use, values);
  }

  #copy(use: string, { buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const target = this.#buffer(use, byteLength);
    target.set(new Uint8Array(buffer, byteOffset, byteLength));
    return target.byteOffset;
  }

  #buffer(use: string, bytes: number): Buffer {
    const known = this.#buffers.get(use);
    if (known && known.length >= bytes) return known;
    const larger = this.#kernel.bytes(2 * bytes);
    this.#buffers.set(use, larger);
    return larger;
  }
}
