/**
 * A position in a source's text. The general parser takes chunks as strings. The scan looks ahead at the same text as
 * UTF-8 bytes, and skips what it has read.
 */

import { isAscii, isUtf8 } from 'node:buffer';
import { LINE_FEED } from '../../columnar/characters.js';
import type { Thresholds } from '../../common/thresholds.js';
import type { Input } from '../bytes/input.js';
import { badInput } from '../format.js';
import type { Notes } from '../notes.js';
import { transcoded, Undecodable } from './transcode.js';

export const SEPARATE_ACCENT = /[A-Za-z][\u0300-\u030c\u0327]/;
export const SEPARATE_ACCENTS_NOTE =
  'Some accents are stored apart from their letters. Such text does not equal the same text as it is usually typed. To match it, convert the file to Unicode NFC.';

/** What was found in a range of valid UTF-8. */
export interface Seen {
  readonly hasNonAscii: boolean;
  readonly hasSeparateAccents: boolean;
}

export class TextCursor implements AsyncIterable<string> {
  readonly input: Input;
  readonly thresholds: Thresholds;
  /** The position counts bytes of UTF-8. */
  position = 0;
  readonly #notes: Notes;
  readonly #given: string | undefined;
  /** ASCII is the same in every candidate encoding, so the choice waits for the first other byte. */
  #encoding: string | undefined;
  #source: AsyncIterator<Buffer> | undefined;
  #pending: Buffer = Buffer.alloc(0);
  #hasEnded = false;
  /** The error that ended the source early. It is thrown once the text before it has been taken. */
  #error: Undecodable | undefined;
  #isFirst = true;

  constructor(input: Input, encoding: string | undefined, notes: Notes, thresholds: Thresholds) {
    this.thresholds = thresholds;
    this.input = input;
    this.#given = encoding;
    this.#encoding = encoding;
    this.#notes = notes;
  }

  /** Whether the text is the bytes of a plain file, as they lie there. */
  get isInFile(): boolean {
    return this.input.descriptor !== undefined && this.#isUtf8;
  }

  get isAtEnd(): boolean {
    return this.#hasEnded && this.#pending.length === 0 && !this.#error;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<string> {
    try {
      while (!this.isAtEnd) yield await this.next();
    } finally {
      await this.close();
    }
  }

  /** Returns the next chunk, which ends at a line end unless the line is longer than a chunk. */
  async next(): Promise<string> {
    try {
      return await this.#decodeNext();
    } catch (error) {
      if (!(error instanceof Undecodable)) throw error;
      const remedy =
        this.#given && !this.#isUtf8
          ? 'Mend the file, or find out its real encoding.'
          : 'Mend the file, or pass its real encoding, as --encoding windows-1252.';
      const place = `${this.input.name}, line ${await this.#lineOfError()}`;
      throw badInput(place, `the text is not valid ${error.message}. ${remedy}`);
    }
  }

  /** Returns at least `wanted` bytes, if that many remain. They are not validated. */
  async ahead(wanted: number): Promise<Buffer> {
    const chunks = [this.#pending];
    try {
      for (let length = this.#pending.length; length < wanted && !this.#hasEnded; ) {
        this.#source ??= this.#open();
        const { done, value } = await this.#source.next();
        this.#hasEnded = Boolean(done);
        if (done) break;
        chunks.push(value);
        length += value.length;
      }
    } catch (error) {
      if (!(error instanceof Undecodable)) throw error;
      [this.#error, this.#hasEnded] = [error, true];
    }
    if (chunks.length > 1) this.#pending = Buffer.concat(chunks);
    return this.#pending;
  }

  async skip(length: number, { hasNonAscii, hasSeparateAccents }: Seen): Promise<void> {
    if (hasNonAscii) this.#encoding ??= 'utf-8';
    if (hasSeparateAccents) this.#notes.add('encoding', SEPARATE_ACCENTS_NOTE);
    this.position += length;
    if (length <= this.#pending.length) this.#pending = this.#pending.subarray(length);
    else {
      await this.close();
      this.input.position = this.position;
    }
  }

  /** A later read reopens the source. */
  async close(): Promise<void> {
    await this.#source?.return?.();
    [this.#source, this.#pending, this.#hasEnded] = [undefined, Buffer.alloc(0), false];
  }

  get #isUtf8(): boolean {
    return (this.#encoding ?? 'utf-8') === 'utf-8';
  }

  #open(): AsyncIterator<Buffer> {
    const { input, position } = this;
    const chunks = this.#isUtf8
      ? input.chunks(position)
      : transcoded(this.#encoding as string, input.chunks(), position);
    return chunks[Symbol.asyncIterator]();
  }

  async #decodeNext(): Promise<string> {
    const { chunkBytes } = this.thresholds;
    const all = await this.ahead(chunkBytes + 1);
    if (all.length === 0 && this.#error) throw this.#error;
    let bytes = all.length > chunkBytes ? all.subarray(0, endOfChunk(all, chunkBytes)) : all;
    const hasNonAscii = !isAscii(bytes);
    if (hasNonAscii && !isUtf8(bytes)) {
      if (await this.#changesEncoding()) return this.#decodeNext();
      const text = bytes.toString();
      bytes = bytes.subarray(0, Buffer.byteLength(text.slice(0, text.indexOf('\ufffd'))));
      [this.#pending, this.#error, this.#hasEnded] = [bytes, new Undecodable('UTF-8'), true];
    }
    const text = bytes.toString(hasNonAscii ? 'utf8' : 'latin1');
    await this.skip(bytes.length, { hasNonAscii, hasSeparateAccents: hasNonAscii && SEPARATE_ACCENT.test(text) });
    const chunk = this.#isFirst ? text.replace(/^\ufeff+/, '') : text;
    this.#isFirst = false;
    return chunk;
  }

  async #changesEncoding(): Promise<boolean> {
    if (this.#encoding) return false;
    this.#encoding = await (await import('./guess-encoding.js')).guessEncoding(this.input, this.#notes);
    if (this.#encoding) await this.close();
    return this.#encoding !== undefined;
  }

  /** Lines are counted in a second reading, so that good files do not pay for it. */
  async #lineOfError(): Promise<number> {
    const again = new TextCursor(this.input, this.#given, this.#notes, this.thresholds);
    let line = 1;
    try {
      while (!again.isAtEnd) line += (await again.#decodeNext()).split('\n').length - 1;
    } catch (error) {
      if (!(error instanceof Undecodable)) throw error;
    } finally {
      await again.close();
    }
    return line;
  }
}

/** A chunk ends after its last line feed, or else at a character boundary. */
function endOfChunk(bytes: Buffer, chunkBytes: number): number {
  const afterLine = bytes.lastIndexOf(LINE_FEED, chunkBytes - 1) + 1;
  let end = chunkBytes;
  while (end > chunkBytes - 3 && ((bytes[end] as number) & 0xc0) === 0x80) end--;
  return afterLine || end;
}
