/** Keys as 32-bit words, so that no string is made of any. Each is its length in words, a number for `KeyTable` to use, and its content. */
import { endianness } from 'node:os';
import { withRoom } from './block.js';

export enum Key {
  Length = 0,
  Number = 1,
  Content = 2,
}

const NUMBER = new Float64Array(1);
const HALVES = new Int32Array(NUMBER.buffer);

/** Keys one after another. Each is built by `addText` and `addNumber`, and ended by `endKey`. */
export class KeyWriter {
  words = new Int32Array(1024);
  #start = 0;
  #end: number = Key.Content;

  clear(): void {
    this.#start = 0;
    this.#end = Key.Content;
  }

  /** A text that is missing starts below 0. */
  addText(view: DataView, from: number, to: number): void {
    const length = from < 0 ? -1 : to - from;
    let end = this.#end;
    if (end + (length >> 2) + 3 > this.words.length) this.words = withRoom(this.words, end + (length >> 2) + 3);
    const { words } = this;
    words[end++] = length;
    let left = length;
    for (; left >= 4; left -= 4) words[end++] = view.getInt32(to - left, true);
    if (left > 0) words[end++] = view.getInt32(to - left, true) & ((1 << (left << 3)) - 1);
    this.#end = end;
  }

  addNumber(number: number): void {
    if (this.#end + 2 > this.words.length) this.words = withRoom(this.words, this.#end + 2);
    // NaN has many forms, and 0 has two.
    NUMBER[0] = Number.isNaN(number) ? Number.NaN : number + 0;
    this.words[this.#end++] = HALVES[0] as number;
    this.words[this.#end++] = HALVES[1] as number;
  }

  endKey(): void {
    if (this.#end > this.words.length) this.words = withRoom(this.words, this.#end);
    this.words[this.#start] = this.#end - this.#start;
    this.#start = this.#end;
    this.#end += Key.Content;
  }
}

/** Reads keys back, by the same calls that built them. */
export class KeyReader {
  readonly #words: Int32Array;
  readonly #bytes: Buffer;
  #at = 0;

  constructor(words: Int32Array) {
    this.#words = words;
    const bytes = Buffer.from(words.buffer, words.byteOffset, words.byteLength);
    this.#bytes = endianness() === 'BE' ? Buffer.from(bytes).swap32() : bytes;
  }

  nextKey(): void {
    this.#at += Key.Content;
  }

  text(): string | null {
    const length = this.#words[this.#at++] as number;
    if (length < 0) return null;
    const from = 4 * this.#at;
    this.#at += (length + 3) >> 2;
    return this.#bytes.toString('utf8', from, from + length);
  }

  number(): number | null {
    HALVES[0] = this.#words[this.#at++] as number;
    HALVES[1] = this.#words[this.#at++] as number;
    return Number.isNaN(NUMBER[0]) ? null : (NUMBER[0] as number);
  }
}
