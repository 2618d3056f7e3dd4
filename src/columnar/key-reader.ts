import type { ScalarType } from '../plan/types.js';
import { holdsNumbers } from './block.js';
import { Key } from './layouts.js';

/** Reads keys back, a column at a time. */
export class KeyReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.#bytes = Buffer.from(buffer, byteOffset, length);
  }

  /** Reads the next key's values in the storage classes that SQLite would give them. */
  row(types: readonly ScalarType[]): (string | number | bigint | null)[] {
    this.#at += Key.Content;
    return types.map((type) => {
      const key = holdsNumbers(type) ? this.number() : this.text();
      return key !== null && (type === 'integer' || type === 'bigint' || type === 'boolean') ? BigInt(key) : key;
    });
  }

  text(): string | null {
    const [bytes, from] = [this.#bytes, this.#at];
    this.#at += Key.Unit;
    if (bytes[from] === Key.NoText) return null;
    while (bytes[this.#at - 1] !== Key.Padding) this.#at += Key.Unit;
    let to = this.#at - Key.Unit;
    while (bytes[to] !== Key.Padding) to++;
    return bytes.toString('utf8', from, to);
  }

  number(): number | null {
    const number = this.#bytes.readDoubleLE(this.#at);
    this.#at += Key.Unit;
    return Number.isNaN(number) ? null : number;
  }
}
