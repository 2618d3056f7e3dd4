/** Holds arrays in memory up to a limit, and further ones in a temporary file. */

import { closeSync, readSync, writeFileSync } from 'node:fs';
import { openScratchSync } from '../../files/scratch.js';

type Numbers = Int32Array | Float64Array;

/** Gives a part of an array. The part is valid until the next call for any array of the same `Spill`. */
export type ReadPart = (from: number, to: number) => Numbers;

/** States have no end of their own, since any later query may read them. The file has no name, so closing it frees it. */
const OPEN_FILES = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

export class Spill {
  #freeBytes: number;
  #descriptor: number | undefined;
  #fileBytes = 0;
  #buffer = new ArrayBuffer(0);

  constructor(memoryBytes: number) {
    this.#freeBytes = memoryBytes;
  }

  get fileBytes(): number {
    return this.#fileBytes;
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
