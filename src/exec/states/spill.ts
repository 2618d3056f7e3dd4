/** Holds arrays in memory up to a limit, and further ones in a temporary file. */

import { closeSync, readSync, writeFileSync } from 'node:fs';
import { openScratchSync } from '../../files/scratch.js';

type Numbers = Int32Array | Float64Array;

/** Gives a part of an array. The part is valid until the next call for any array of the same `Spill`. */
export type ReadPart = (from: number, to: number) => Numbers;

/** States have no end of their own, since any later query may read them. The file has no name, so closing it frees it. */
const OPEN_FILES = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

const MEMORY_BYTES = 40 * 2 ** 20;
const SHARED = new WeakMap<object, Spill>();

export class Spill {
  #freeBytes: number;
  #descriptor: number | undefined;
  #fileBytes = 0;
  #buffer = new ArrayBuffer(0);

  #scratch = new Float64Array(0);

  /** Returns the same one for the same owner, so that all the aggregates of one query keep to one limit. */
  static of(owner: object): Spill {
    const spill = SHARED.get(owner) ?? new Spill();
    SHARED.set(owner, spill);
    return spill;
  }

  constructor(memoryBytes = MEMORY_BYTES) {
    this.#freeBytes = memoryBytes;
  }

  get fileBytes(): number {
    return this.#fileBytes;
  }

  /** Returns memory to work in, which the next call may hand out again. Only the pages that are written take memory. */
  scratch(length: number): Float64Array {
    if (length > this.#scratch.length) this.#scratch = new Float64Array(2 * length);
    return this.#scratch;
  }

  /** Stores a copy of the numbers. It throws the system's error if the temporary file cannot be written. */
  store(numbers: Numbers): Numbers | ReadPart {
    if (numbers.byteLength <= this.#freeBytes) {
      this.#freeBytes -= numbers.byteLength;
      return numbers.slice();
    }
    if (this.#descriptor === undefined) {
      this.#descriptor = openScratchSync();
      OPEN_FILES.register(this, this.#descriptor);
    }
    const [descriptor, start, width] = [this.#descriptor, this.#fileBytes, numbers.BYTES_PER_ELEMENT];
    writeFileSync(descriptor, numbers);
    this.#fileBytes += numbers.byteLength;
    if (numbers.byteLength > this.#buffer.byteLength) this.#buffer = new ArrayBuffer(numbers.byteLength);
    return (from, to) => {
      const part =
        width === 4 ? new Int32Array(this.#buffer, 0, to - from) : new Float64Array(this.#buffer, 0, to - from);
      if (readSync(descriptor, part, 0, part.byteLength, start + from * width) < part.byteLength)
        throw new Error('A temporary file has lost its end.');
      return part;
    };
  }
}
