/** Collects output as bytes. Joining a string for each cell and encoding the whole takes several times as long. */
import { viewOf } from '../columnar/block.js';
import { QUOTE } from '../columnar/characters.js';
import { MAX_NUMBER_LENGTH, putNumber } from './digits.js';

/** Holds 1 for a character that no format quotes or escapes, and 2 for one that is safe except at a text's ends. */
const PLAIN = Uint8Array.from({ length: 256 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /\w/.test(character) ? 1 : /[ .:-]/.test(character) ? 2 : 0;
});

/** Holds 1 for two bytes that are both safe inside a text. */
const PLAIN_PAIRS = new Uint8Array(2 ** 16);
const SAFE = PLAIN.map(Math.sign);
for (let first = 0; first < 128; first++) if (SAFE[first]) PLAIN_PAIRS.set(SAFE, first << 8);

export class LineWriter {
  #bytes = Buffer.allocUnsafe(2 ** 16);
  #view = viewOf(this.#bytes);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Returns the bytes that were added since the last call. */
  take(): Buffer {
    const taken = Buffer.from(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
    return taken;
  }

  addByte(code: number): void {
    this.#reserve(1)[this.#length++] = code;
  }

  /** This suits a few bytes. */
  addBytes(added: Uint8Array): void {
    const bytes = this.#reserve(added.length);
    const start = this.#length;
    for (let at = 0; at < added.length; at++) bytes[start + at] = added[at] as number;
    this.#length += added.length;
  }

  addText(text: string): void {
    const written = this.#reserve(3 * text.length).write(text, this.#length);
    this.#length += written;
  }

  /** Adds the text if it needs no quoting or escaping, and returns whether it did. */
  addIfPlain(text: string, isQuoted: boolean): boolean {
    const bytes = this.#reserve(text.length + 2);
    const start = isQuoted ? this.#length + 1 : this.#length;
    let kind = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      kind = code < 128 ? (PLAIN[code] as number) : 0;
      if (kind === 0 || (kind === 2 && at === 0)) return false;
      bytes[start + at] = code;
    }
    if (kind === 1) this.#endText(start + text.length, isQuoted);
    return kind === 1;
  }

  /** Does the same for a text in UTF-8. */
  copyIfPlain(source: DataView, from: number, to: number, isQuoted: boolean): boolean {
    if (from === to || PLAIN[source.getUint8(from)] !== 1 || PLAIN[source.getUint8(to - 1)] !== 1) return false;
    const bytes = this.#reserve(to - from + 2);
    let at = isQuoted ? this.#length + 1 : this.#length;
    let next = from;
    for (const view = this.#view; next + 4 <= to; next += 4, at += 4) {
      const word = source.getInt32(next, true);
      if (((PLAIN_PAIRS[word & 0xffff] as number) & (PLAIN_PAIRS[word >>> 16] as number)) === 0) return false;
      view.setInt32(at, word, true);
    }
    for (; next < to; next++) {
      const code = source.getUint8(next);
      if (PLAIN[code] === 0) return false;
      bytes[at++] = code;
    }
    this.#endText(at, isQuoted);
    return true;
  }

  /** Writes what `String` would. */
  addNumber(number: number): void {
    this.#reserve(MAX_NUMBER_LENGTH);
    this.#length = putNumber(this.#view, this.#length, number);
  }

  #endText(end: number, isQuoted: boolean): void {
    if (isQuoted) this.#bytes[this.#length] = this.#bytes[end] = QUOTE;
    this.#length = isQuoted ? end + 1 : end;
  }

  #reserve(more: number): Buffer {
    if (this.#length + more > this.#bytes.length) this.#grow(2 * (this.#length + more));
    return this.#bytes;
  }

  #grow(size: number): void {
    this.#bytes = Buffer.concat([this.#bytes], size);
    this.#view = viewOf(this.#bytes);
  }
}
