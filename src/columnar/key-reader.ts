import { Key } from './layouts.js';

/** Reads keys back, a column at a time. */
export class KeyReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.#bytes = Buffer.from(buffer, byteOffset, length);
  }

  nextKey(): void {
    this.#at += Key.Content;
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
