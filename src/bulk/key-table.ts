/** Numbers distinct keys in the order in which they come. */
import { withRoom } from './block.js';
import { Key } from './keys.js';

/** Unknown to a file's writer, so that no file can be made to collide. */
const SEED = (Math.random() * 2 ** 32) | 0;
/** Up to here a table stays in the processor's cache. */
const SMALL = 4096;
const KEYS_AHEAD = 256;

export class KeyTable {
  size = 0;
  /** The first word is unused, so that no key starts at 0. */
  #words: Int32Array;
  #end = 1;
  /** Where each key starts, by its hash. */
  #slots = new Int32Array(512);
  readonly #hashes = new Int32Array(KEYS_AHEAD + 1);

  /** It writes over `room`, and takes more memory where that is too small. */
  constructor(room: Int32Array = new Int32Array(1024)) {
    this.#words = room;
  }

  /** All the keys, as `KeyWriter` would have them. */
  get words(): Int32Array {
    return this.#words.subarray(1, this.#end);
  }

  /** Puts each key's number in `numbers`. */
  findAll(keys: Int32Array, count: number, numbers: Int32Array): void {
    const hashes = this.#hashes;
    for (let first = 0, at = 0; first < count; first += KEYS_AHEAD) {
      const some = Math.min(KEYS_AHEAD, count - first);
      for (let index = 0, next = at; index < some; index++, next += keys[next] as number)
        hashes[index] = hashOf(keys, next);
      if (this.size > SMALL) this.#fetch(some);
      for (let index = 0; index < some; index++, at += keys[at] as number)
        numbers[first + index] = this.#find(keys, at, hashes[index] as number);
    }
  }

  /** Of the first key. It is `size - 1` if that is new. */
  find(keys: Int32Array): number {
    return this.#find(keys, 0, hashOf(keys, 0));
  }

  /** In a loop without branches, the processor waits for many places in memory at once. */
  #fetch(count: number): void {
    const [words, slots, hashes] = [this.#words, this.#slots, this.#hashes];
    let any = 0;
    for (let index = 0; index < count; index++)
      any |= words[slots[(hashes[index] as number) & (slots.length - 1)] as number] as number;
    hashes[KEYS_AHEAD] = any;
  }

  #find(keys: Int32Array, start: number, hash: number): number {
    const words = this.#words;
    const slots = this.#slots;
    const length = keys[start] as number;
    for (let slot = hash & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const entry = slots[slot] as number;
      if (entry === 0) return this.#keep(keys, start, slot);
      if (words[entry] !== length) continue;
      let at = length - 1;
      while (at >= Key.Content && words[entry + at] === keys[start + at]) at--;
      if (at < Key.Content) return words[entry + Key.Number] as number;
    }
  }

  #keep(keys: Int32Array, start: number, slot: number): number {
    const length = keys[start] as number;
    const entry = this.#end;
    if (entry + length > this.#words.length) this.#words = withRoom(this.#words, entry + length);
    const words = this.#words;
    for (let at = 0; at < length; at++) words[entry + at] = keys[start + at] as number;
    words[entry + Key.Number] = this.size;
    this.#slots[slot] = entry;
    this.#end += length;
    // Each collision is a branch that the processor guesses wrong, so a small table is kept sparse.
    if (++this.size * (this.size < SMALL ? 16 : 3) > this.#slots.length) this.#spread();
    return this.size - 1;
  }

  #spread(): void {
    const words = this.#words;
    const slots = new Int32Array(4 * this.#slots.length);
    for (let entry = 1; entry < this.#end; entry += words[entry] as number) {
      let slot = hashOf(words, entry) & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = entry;
    }
    this.#slots = slots;
  }
}

function hashOf(words: Int32Array, start: number): number {
  let hash = SEED;
  for (let at = start + Key.Content, end = start + (words[start] as number); at < end; at++) {
    hash = Math.imul(hash ^ (words[at] as number), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 16);
}
