import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  isDigit,
  LETTER_E,
  LINE_FEED,
  LOWER_CASE,
  MINUS,
  NINE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  PLUS,
  POINT,
  QUOTE,
  RETURN,
  SPACE,
  TAB,
  ZERO,
} from '../../columnar/characters.js';
import { Start } from '../../columnar/layouts.js';
import type { CellIndex, Tokenizer } from './tokenizer.js';

/** Tokenizes JSON lines with known keys into the cells that `JSON.parse` and `formats/flatten.ts` would give. */

export interface KnownKey {
  /** The position of the key's column, if the key has had a value. */
  readonly position?: number | undefined;
  readonly children: ReadonlyMap<string, KnownKey>;
}

export interface JsonSyntax {
  readonly kind: 'json';
  readonly width: number;
  readonly root: KnownKey;
}

interface Member {
  /** The spelling includes the quotes. */
  readonly spelling: Buffer;
  readonly position: number;
  readonly members: Member[];
  /** The last record that had the key. All spellings of a key share this object. */
  readonly seen: { record: number };
}

/** This is returned in place of an offset if the row needs the general parser. */
const UNUSUAL = -1;
/** The general parser must handle large integers, its marker for them, and objects or arrays inside arrays. */
const NEEDS_CARE = /\d{16}|\ufdd0|\{|\[.*\[/s;
const LITERALS = ['null', 'NaN', 'true', 'false'].map((word) => Buffer.from(word));

function membersOf({ children }: KnownKey): Member[] {
  return [...children].flatMap(([name, key]) => {
    const shared = { position: key.position ?? -1, members: membersOf(key), seen: { record: 0 } };
    const plain = JSON.stringify(name);
    const escaped = plain.replace(/[\x80-\uffff]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);
    return [...new Set([plain, escaped])].map((text) => ({ spelling: Buffer.from(text), ...shared }));
  });
}

export class JsonTokenizer implements Tokenizer {
  readonly #cells: CellIndex;
  readonly #bytes: Buffer;
  readonly #members: Member[];
  #record = 0;

  constructor({ root }: JsonSyntax, cells: CellIndex) {
    this.#cells = cells;
    this.#bytes = cells.bytes;
    this.#members = membersOf(root);
  }

  tokenize(limit: number): number {
    const { capacity, starts, offsets, lines } = this.#cells;
    starts.fill(Start.Missing);
    let row = 0;
    for (let at = 0; row < capacity && at < limit; ) {
      this.#record++;
      at = this.#readObject(this.#afterSpace(at), this.#members, row);
      if (at === UNUSUAL) break;
      at = this.#afterSpace(at);
      if (this.#bytes[at++] !== LINE_FEED) break;
      offsets[++row] = at;
      lines[row] = row;
    }
    return row;
  }

  /** This method and those below return the offset after what they read. */
  #readObject(start: number, members: readonly Member[], row: number): number {
    const bytes = this.#bytes;
    if (bytes[start] !== OPEN_OBJECT) return UNUSUAL;
    let at = this.#afterSpace(start + 1);
    if (bytes[at] === CLOSE_OBJECT) return at + 1;
    // Keys usually keep their order, so each search starts after the last match.
    for (let next = 0; ; at = this.#afterSpace(at + 1)) {
      let member: Member | undefined;
      for (let tries = members.length; tries > 0 && !member; tries--) {
        const candidate = members[next] as Member;
        next = next + 1 === members.length ? 0 : next + 1;
        if (this.#has(candidate.spelling, at)) member = candidate;
      }
      if (!member || member.seen.record === this.#record) return UNUSUAL;
      member.seen.record = this.#record;
      at = this.#afterSpace(at + member.spelling.length);
      if (bytes[at] !== COLON) return UNUSUAL;
      at = this.#readValue(this.#afterSpace(at + 1), member, row);
      if (at === UNUSUAL) return at;
      at = this.#afterSpace(at);
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_OBJECT ? at + 1 : UNUSUAL;
    }
  }

  #readValue(from: number, { position, members }: Member, row: number): number {
    const code = this.#bytes[from] as number;
    if (code === OPEN_OBJECT) return this.#readObject(from, members, row);
    const literal = code > NINE && code !== OPEN_ARRAY ? LITERALS.findIndex((word) => this.#has(word, from)) : -1;
    const isNull = literal === 0 || literal === 1;
    if (position < 0 && !(isNull && members.length > 0)) return UNUSUAL;
    const slot = position * this.#cells.capacity + row;
    if (code === QUOTE) return this.#readString(from, slot);
    if (code === OPEN_ARRAY) return this.#readArray(from, slot);
    const to = literal < 0 ? this.#afterNumber(from) : from + (LITERALS[literal] as Buffer).length;
    if (!isNull) this.#put(slot, from, to, 1);
    return to;
  }

  #readString(open: number, slot: number): number {
    const bytes = this.#bytes;
    // `EXACT_INTEGER` starts with this byte.
    let isPlain = bytes[open + 1] !== 0xef;
    let at = open + 1;
    for (let code = bytes[at] as number; code !== QUOTE; code = bytes[++at] as number) {
      if (code < SPACE) return UNUSUAL;
      if (code !== BACKSLASH) continue;
      isPlain = false;
      if ((bytes[++at] as number) < SPACE) return UNUSUAL;
    }
    if (!isPlain) return this.#rewrite(open, at + 1, slot);
    this.#put(slot, open + 1, at, 0);
    return at + 1;
  }

  /** Reads to the first closing bracket. If that is inside a string, the text fails to parse and the scan stops. */
  #readArray(open: number, slot: number): number {
    let at = open;
    while (this.#bytes[at] !== CLOSE_ARRAY) if (this.#bytes[at++] === LINE_FEED) return UNUSUAL;
    return NEEDS_CARE.test(this.#bytes.toString('utf8', open, at)) ? UNUSUAL : this.#rewrite(open, at + 1, slot);
  }

  #rewrite(from: number, to: number, slot: number): number {
    let text: string;
    try {
      const value: unknown = JSON.parse(this.#bytes.toString('utf8', from, to));
      text = typeof value === 'string' ? value : JSON.stringify(value);
    } catch (error) {
      if (error instanceof SyntaxError) return UNUSUAL;
      throw error;
    }
    if (/[\p{Cs}\ufdd0]/u.test(text) || Buffer.byteLength(text) > to - from) return UNUSUAL;
    this.#put(slot, from, from + this.#bytes.write(text, from), 0);
    return to;
  }

  #afterNumber(from: number): number {
    const bytes = this.#bytes;
    const first = bytes[from] === MINUS ? from + 1 : from;
    let at = bytes[first] === ZERO ? first + 1 : this.#afterDigits(first);
    if (at !== UNUSUAL && bytes[at] === POINT) at = this.#afterDigits(at + 1);
    if (at === UNUSUAL || ((bytes[at] as number) | LOWER_CASE) !== LETTER_E) return at;
    return this.#afterDigits(bytes[at + 1] === MINUS || bytes[at + 1] === PLUS ? at + 2 : at + 1);
  }

  #afterDigits(from: number): number {
    let at = from;
    while (isDigit(this.#bytes[at] as number)) at++;
    return at === from ? UNUSUAL : at;
  }

  #afterSpace(from: number): number {
    const bytes = this.#bytes;
    if ((bytes[from] as number) > SPACE) return from;
    let at = from;
    while (bytes[at] === SPACE || bytes[at] === RETURN || bytes[at] === TAB) at++;
    return at;
  }

  #has(word: Buffer, at: number): boolean {
    const bytes = this.#bytes;
    for (let index = 0; index < word.length; index++) if (bytes[at + index] !== word[index]) return false;
    return true;
  }

  #put(slot: number, from: number, to: number, isNative: number): void {
    const cells = this.#cells;
    cells.starts[slot] = from;
    cells.ends[slot] = to;
    cells.natives[slot] = isNative;
  }
}
