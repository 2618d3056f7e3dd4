import { Start, viewOf } from '../../bulk/block.js';
import { APOSTROPHE, EQUALS, isDigit, LINE_FEED, QUOTE, RETURN, SPACE, TAB } from '../../bulk/characters.js';
import { isTotalLabelAt } from '../grid/labels.js';
import type { Watched } from '../grid/subtotals.js';
import { unguarded } from '../text/formula-guard.js';
import type { Cut, Cutter } from './cut.js';
import { UNUSUAL } from './cut.js';
import { trimmedEnd, trimmedStart } from './spaces.js';

/** Cuts delimited text into the cells that `text/records.ts` and `text/fields.ts` would give. */

export interface DelimitedSyntax {
  readonly kind: 'delimited';
  /** One ASCII character. */
  readonly delimiter: string;
  readonly trim: boolean;
  readonly keepApostrophes: boolean;
  /** The header's cell for each field. Only empty ones may follow. */
  readonly header: readonly (string | null)[];
  readonly watched: Watched;
}

/** Some writers pad each row with delimiters. */
const MOST_EMPTY_FIELDS = 100;

/** In each byte of a word. Line ends and tabs are below the controls' limit. */
enum Each {
  One = 0x01010101,
  HighBit = ~0x7f7f7f7f,
  ControlLimit = 0x0e0e0e0e,
}

export class DelimitedCutter implements Cutter {
  readonly #syntax: DelimitedSyntax;
  readonly #cut: Cut;
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #delimiter: number;
  readonly #header: Buffer[];
  #end = 0;
  #line = 0;

  constructor(syntax: DelimitedSyntax, cut: Cut, bytes: Buffer) {
    this.#syntax = syntax;
    this.#cut = cut;
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
    this.#delimiter = syntax.delimiter.charCodeAt(0);
    this.#header = syntax.header.map((name) => Buffer.from(name ?? ''));
  }

  cut(limit: number, end: number): number {
    const { capacity, starts, ends, offsets, lines } = this.#cut;
    const bytes = this.#bytes;
    const view = this.#view;
    const delimiter = this.#delimiter;
    const delimiters = Math.imul(delimiter, Each.One);
    const padding = this.#syntax.trim && delimiter !== SPACE ? SPACE : -1;
    const slots = this.#header.length * capacity;
    this.#end = end;
    this.#line = 0;
    let row = 0;
    for (let at = 0; row < capacity && at < limit; ) {
      let code = delimiter;
      let slot = row;
      for (; slot < slots && code === delimiter; slot += capacity) {
        const start = at;
        code = bytes[at] as number;
        while (code === padding) code = bytes[++at] as number;
        let from = at;
        let to = at;
        let isPlain = true;
        if (isPlainEdge(code) && code !== delimiter) {
          to = at = nextDelimiterOrControl(view, at, delimiters);
          isPlain = isPlainEdge(bytes[at - 1] as number);
        } else if (code === QUOTE) {
          code = bytes[++from] as number;
          to = nextDelimiterOrControl(view, from, QUOTE * Each.One);
          at = (to + 1) | 0;
          isPlain = bytes[to] === QUOTE && code > APOSTROPHE && code !== EQUALS;
        } else from = Start.Missing;
        code = bytes[at] as number;
        if (isPlain && (code === delimiter || code === LINE_FEED || code === RETURN)) {
          starts[slot] = from;
          ends[slot] = to;
        } else {
          at = this.#cutOddField(start, slot);
          if (at === UNUSUAL) return row;
          code = bytes[at] as number;
        }
        at = (at + 1) | 0;
      }
      for (let empty = 0; code === delimiter && empty < MOST_EMPTY_FIELDS; empty++) code = bytes[at++] as number;
      if (code === RETURN) code = bytes[at++] as number;
      if (code !== LINE_FEED || slot < slots || !this.#isData(row)) return row;
      offsets[++row] = at;
      lines[row] = ++this.#line;
    }
    return row;
  }

  /** One with escapes or line ends in its quotes, padding at its end, or an edge that is not ASCII. Returns where the byte stands that ends it. */
  #cutOddField(start: number, slot: number): number {
    const bytes = this.#bytes;
    const { trim, keepApostrophes } = this.#syntax;
    let from = trim ? this.#afterPadding(start) : start;
    let to = from;
    let at = from;
    if (bytes[from] === QUOTE) {
      at = nextDelimiterOrControl(this.#view, ++from, QUOTE * Each.One);
      for (to = at; ; at++) {
        const code = bytes[at] as number;
        if (code <= QUOTE) {
          if (code === QUOTE && bytes[++at] !== QUOTE) break;
          if (code === RETURN && bytes[at + 1] !== LINE_FEED) return UNUSUAL;
          if (code === LINE_FEED && at + 1 === this.#end) return UNUSUAL;
          if (code === LINE_FEED) this.#line++;
        }
        bytes[to++] = code;
      }
      at = this.#afterPadding(at);
      if (!this.#endsField(bytes[at])) return UNUSUAL;
    } else {
      while (!this.#endsField(bytes[at])) at++;
      to = trim && !isPlainEdge(bytes[at - 1] as number) ? trimmedEnd(bytes, from, at) : at;
      if (trim && !isPlainEdge(bytes[from] as number)) from = trimmedStart(bytes, from, to);
    }
    const mayBeGuarded = (bytes[from] === APOSTROPHE || bytes[from] === EQUALS) && !keepApostrophes;
    if (mayBeGuarded && unguarded(bytes.toString('utf8', from, to)) !== undefined) return UNUSUAL;
    this.#cut.starts[slot] = from === to ? Start.Missing : from;
    this.#cut.ends[slot] = to;
    return at;
  }

  #afterPadding(from: number): number {
    const bytes = this.#bytes;
    let at = from;
    while ((bytes[at] === SPACE || bytes[at] === TAB) && bytes[at] !== this.#delimiter) at++;
    return at;
  }

  #endsField(code: number | undefined): boolean {
    return code === this.#delimiter || code === LINE_FEED || code === RETURN;
  }

  /** By its first values: that it is not blank, nor the header again, nor perhaps a total. */
  #isData(row: number): boolean {
    const { capacity, starts, ends } = this.#cut;
    const bytes = this.#bytes;
    let field = 0;
    while (field < this.#header.length && starts[field * capacity + row] === Start.Missing) field++;
    if (field === this.#header.length) return false;
    const name = this.#header[field] as Buffer;
    const from = starts[field * capacity + row] as number;
    const to = ends[field * capacity + row] as number;
    if (to - from === name.length) {
      let same = 0;
      while (same < name.length && bytes[from + same] === name[same]) same++;
      if (same === name.length) return false;
    }
    if (!isPlainEdge(bytes[from] as number) && trimmedStart(bytes, from, to) === to) return false;
    for (let slot = field * capacity + row; slot < starts.length; slot += capacity) {
      const start = starts[slot] as number;
      if (start !== Start.Missing && !isDigit(bytes[start]))
        return !isTotalLabelAt(bytes, this.#view, start, ends[slot] as number);
    }
    return true;
  }
}

/** Spaces and both kinds of quote come before these characters. */
function isPlainEdge(code: number): boolean {
  return code > APOSTROPHE && code < 0x80;
}

/** Four bytes at a time: `found` has the high bit of each that is either. */
function nextDelimiterOrControl(view: DataView, from: number, delimiters: number): number {
  for (let at = from; ; at = (at + 4) | 0) {
    const word = view.getInt32(at, true);
    const apart = word ^ delimiters;
    const found = (((apart - Each.One) & ~apart) | ((word - Each.ControlLimit) & ~word)) & Each.HighBit;
    if (found !== 0) return (at + ((31 - Math.clz32(found & -found)) >> 3)) | 0;
  }
}
