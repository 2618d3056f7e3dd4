/** Remembers the key number of each tuple of dictionary codes, so that a block whose tuples are all known needs no hashing. */
import { type BlockColumn, type DictionaryCodes, withCapacity } from './block.js';

const MAX_TUPLES = 2 ** 16;
const UNKNOWN = -1;

export class CodeCache {
  #dictionaries: readonly object[] = [];
  #isCoded = false;
  #known = new Int32Array();
  #tuples = new Int32Array();
  #numbers = new Int32Array();

  /** Returns each row's key number, or nothing if the rows must be hashed. The array is valid until the next call. */
  find(keys: readonly BlockColumn[], rows: number): Int32Array | undefined {
    const coded = keys.flatMap((key) => key.coded ?? []);
    const count = coded.reduce((product, { size }) => product * (size + 1), 1);
    this.#isCoded = keys.length > 0 && coded.length === keys.length && count <= MAX_TUPLES;
    if (!this.#isCoded) return undefined;
    if (coded.some(({ dictionary }, index) => dictionary !== this.#dictionaries[index])) {
      this.#dictionaries = coded.map(({ dictionary }) => dictionary);
      this.#known = withCapacity(this.#known, count).fill(UNKNOWN, 0, count);
    }
    this.#tuples = withCapacity(this.#tuples, rows).fill(0, 0, rows);
    this.#numbers = withCapacity(this.#numbers, rows);
    for (const key of coded) addCodes(this.#tuples, key, rows);
    return lookUp(this.#known, this.#tuples, this.#numbers, rows) ? this.#numbers.subarray(0, rows) : undefined;
  }

  /** Takes the key numbers of the rows that `find` was last given, and returns them. */
  remember(numbers: Int32Array): Int32Array {
    if (this.#isCoded) remember(this.#known, this.#tuples, numbers, numbers.length);
    return numbers;
  }
}

function addCodes(tuples: Int32Array, { size, codes }: DictionaryCodes, rows: number): void {
  for (let row = 0; row < rows; row++) tuples[row] = (tuples[row] as number) * (size + 1) + (codes[row] as number) + 1;
}

function lookUp(known: Int32Array, tuples: Int32Array, numbers: Int32Array, rows: number): boolean {
  for (let row = 0; row < rows; row++) {
    const number = known[tuples[row] as number] as number;
    if (number === UNKNOWN) return false;
    numbers[row] = number;
  }
  return true;
}

function remember(known: Int32Array, tuples: Int32Array, numbers: Int32Array, rows: number): void {
  for (let row = 0; row < rows; row++) known[tuples[row] as number] = numbers[row] as number;
}
