/** Collects output as bytes. Joining a string for each cell and encoding the whole takes several times as long. */
import { MINUS, POINT, ZERO } from '../columnar/characters.js';

/** Holds 1 for a character that no format quotes or escapes, and 2 for one that is safe except at a text's ends. */
const PLAIN = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /\w/.test(character) ? 1 : /[ .:-]/.test(character) ? 2 : 0;
});
const MAX_NUMBER_LENGTH = 32;

export class LineWriter {
  #bytes = Buffer.allocUnsafe(2 ** 16);
  #length = 0;

  /** Returns the bytes that were added since the last call. */
  take(): Buffer {
    const taken = Buffer.from(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
    return taken;
  }

  addByte(code: number): void {
    this.#reserve(1)[this.#length++] = code;
  }

  addText(text: string): void {
    const written = this.#reserve(3 * text.length).write(text, this.#length);
    this.#length += written;
  }

  /** Adds the text if it needs no quoting or escaping, and returns whether it did. */
  addIfPlain(text: string): boolean {
    const bytes = this.#reserve(text.length);
    const start = this.#length;
    let kind = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      kind = code < 128 ? (PLAIN[code] as number) : 0;
      if (kind === 0 || (kind === 2 && at === 0)) return false;
      bytes[start + at] = code;
    }
    if (kind === 1) this.#length += text.length;
    return kind === 1;
  }

  /** Writes what `String` would. Finding a real's shortest digits is slow, and most have six decimals or fewer. */
  addNumber(number: number): void {
    const bytes = this.#reserve(MAX_NUMBER_LENGTH);
    const size = Math.abs(number);
    const whole = size | 0;
    let millionths = Math.round((size - whole) * 1e6) | 0;
    if (!(size < 1e9 && millionths < 1e6 && (whole * 1e6 + millionths) / 1e6 === size)) {
      // `String` takes twice as long, since it keeps each text in a cache.
      const text = size < Infinity ? JSON.stringify(number) : String(number);
      for (let at = 0; at < text.length; at++) bytes[this.#length++] = text.charCodeAt(at);
      return;
    }
    if (number < 0) bytes[this.#length++] = MINUS;
    let digits = 1;
    for (let power = 10; power <= whole; power *= 10) digits++;
    this.#addDigits(whole, digits);
    if (millionths === 0) return;
    for (digits = 6; millionths % 10 === 0; digits--) millionths = (millionths / 10) | 0;
    bytes[this.#length++] = POINT;
    this.#addDigits(millionths, digits);
  }

  #addDigits(number: number, count: number): void {
    const bytes = this.#bytes;
    for (let at = this.#length + count - 1, left = number; at >= this.#length; at--, left = (left / 10) | 0)
      bytes[at] = ZERO + (left % 10);
    this.#length += count;
  }

  #reserve(more: number): Buffer {
    if (this.#length + more > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * (this.#length + more));
    return this.#bytes;
  }
}
