/** Numbers distinct keys in the order in which they come, without making a string of any. */
import { endianness } from 'node:os';
import { MISSING, withRoom } from './block.js';

/** Each entry is its hash, its number, its length in words, and then the words. */
const HEAD = 3;
const NO_ENTRY = 0;
/** Unknown to a file's writer, so that no file can be made to collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

const NUMBER = new Float64Array(1);
const HALVES = new Int32Array(NUMBER.buffer);

/** A key is built with `addText` and `addNumber`, right where it will stay if it is new, and then `find` ends it. */
export class KeyTable {
  size = 0;
  #words = new Int32Array(1024);
  /** Where each entry starts, plus one. */
  #slots = new Int32Array(512);
  #start = 0;
  #end = HEAD;

  /** All the keys, for `findAll` and `KeyReader`. */
  get words(): Int32Array {
    return this.#words.subarray(0, this.#start);
  }

  addText(view: DataView, from: number, to: number): void {
    const length = from === MISSING ? MISSING : to - from;
    let end = this.#end;
    if (end + (length >> 2) + 3 > this.#words.length) this.#grow((length >> 2) + 3);
    const words = this.#words;
    words[end++] = length;
    let at = from;
    for (let left = length; left > 0; left -= 4, at += 4) {
      const word = view.getInt32(at, true);
      words[end++] = left >= 4 ? word : word & ((1 << (left << 3)) - 1);
    }
    this.#end = end;
  }

  addNumber(number: number): void {
    if (this.#end + 2 > this.#words.length) this.#grow(2);
    // NaN has many forms, and 0 has two.
    NUMBER[0] = Number.isNaN(number) ? Number.NaN : number + 0;
    this.#words[this.#end++] = HALVES[0] as number;
    this.#words[this.#end++] = HALVES[1] as number;
  }

  /** The key's number, which is `size - 1` if it is new. */
  find(): number {
    const words = this.#words;
    const slots = this.#slots;
    const start = this.#start;
    const end = this.#end;
    let hash = SEED;
    for (let at = start + HEAD; at < end; at++) {
      hash = Math.imul(hash ^ (words[at] as number), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    hash = Math.imul(hash, 0x85ebca6b);
    hash ^= hash >>> 16;
    const length = end - start;
    for (let slot = hash & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      if (slots[slot] === NO_ENTRY) return this.#keep(slot, hash);
      const entry = (slots[slot] as number) - 1;
      if (words[entry] !== hash || words[entry + 2] !== length) continue;
      let same = HEAD;
      while (same < length && words[entry + same] === words[start + same]) same++;
      if (same < length) continue;
      this.#end = start + HEAD;
      return words[entry + 1] as number;
    }
  }

  /** This table's number for each of another's keys. */
  findAll(others: Int32Array, count: number): Int32Array {
    const numbers = new Int32Array(count);
    for (let index = 0, at = 0; index < count; index++) {
      const end = at + (others[at + 2] as number);
      this.#grow(end - at);
      for (at += HEAD; at < end; at++) this.#words[this.#end++] = others[at] as number;
      numbers[index] = this.find();
    }
    return numbers;
  }

  #grow(more: number): void {
    this.#words = withRoom(this.#words, this.#end + more);
  }

  #keep(slot: number, hash: number): number {
    this.#grow(HEAD);
    const start = this.#start;
    this.#words[start] = hash;
    this.#words[start + 1] = this.size;
    this.#words[start + 2] = this.#end - start;
    this.#slots[slot] = start + 1;
    this.#start = this.#end;
    this.#end += HEAD;
    // Each collision is a branch that the processor guesses wrong, so a small table is kept sparse.
    if (++this.size * (this.size < 4096 ? 16 : 2) > this.#slots.length) this.#spread();
    return this.size - 1;
  }

  #spread(): void {
    const words = this.#words;
    const slots = new Int32Array(2 * this.#slots.length);
    for (let entry = 0; entry < this.#start; entry += words[entry + 2] as number) {
      let slot = (words[entry] as number) & (slots.length - 1);
      while (slots[slot] !== NO_ENTRY) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = entry + 1;
    }
    this.#slots = slots;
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
    this.#at += HEAD;
  }

  text(): string | null {
    const length = this.#words[this.#at++] as number;
    if (length === MISSING) return null;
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
