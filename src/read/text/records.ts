/**
 * Papa Parse splits and unquotes fields, but it wants one kind of line end, cannot say which line a row is on
 * or which cells were quoted, and misreads a space before a quote. So text is first cut into whole, regular
 * records here, which also bounds what an unclosed quote can swallow.
 */

import { plural } from '../../common/wording.js';
import { badInput } from '../format.js';
import { LIMITS, overLimit } from '../limits.js';
import type { Notes } from '../notes.js';

export interface CsvDialect {
  readonly delimiter: string;
  readonly trim: boolean;
}

export interface Records {
  /** Each record as RFC 4180 writes it, without its line end. */
  readonly texts: string[];
  readonly lines: number[];
  /** By record, the quoted cells whose edges are space, which must not be trimmed. */
  readonly padded: Map<number, string[]>;
}

const QUOTE = '"';
const CHARACTERS_A_BATCH = 256 * 1024;

/** Finds the next occurrence of one character, searching each part of the text only once. */
class Finder {
  readonly #text: string;
  readonly #character: string;
  #found = -1;

  constructor(text: string, character: string) {
    this.#text = text;
    this.#character = character;
  }

  /** Returns the text's length if there is no match. */
  from(position: number): number {
    if (this.#found < position) {
      const found = this.#text.indexOf(this.#character, position);
      this.#found = found < 0 ? this.#text.length : found;
    }
    return this.#found;
  }
}

export class RecordSplitter {
  readonly #name: string;
  readonly #dialect: CsvDialect;
  readonly #notes: Notes;
  #line: number;
  #rest = '';
  /** An unfinished record is looked at again only when it has doubled, which keeps the time linear. */
  #retryAt = 0;
  #openQuoteLine: number | undefined;

  constructor(name: string, dialect: CsvDialect, notes: Notes, firstLine = 1) {
    this.#name = name;
    this.#dialect = dialect;
    this.#notes = notes;
    this.#line = firstLine;
  }

  /** Whether the text so far has ended with a record, so that the scan can take what comes next. */
  get isBetweenRecords(): boolean {
    return this.#rest === '';
  }

  /** Accounts for lines that the scan read, and returns the number of the first. */
  skipLines(count: number): number {
    this.#line += count;
    return this.#line - count;
  }

  /** Yields the records that this chunk completes, in batches, since many may be buffered after a long record. */
  *split(chunk: string, isLast: boolean): Iterable<Records> {
    this.#rest += chunk;
    if (!isLast && this.#rest.length < this.#retryAt) return;

    const text = this.#rest;
    const finders = { feeds: new Finder(text, '\n'), returns: new Finder(text, '\r'), quotes: new Finder(text, QUOTE) };
    let [start, end] = [0, 0];
    do {
      const records: Records = { texts: [], lines: [], padded: new Map() };
      start = end;
      end = this.#splitInto(records, text, finders, start, isLast);
      yield records;
    } while (end - start >= CHARACTERS_A_BATCH);
    this.#rest = text.slice(end);
    this.#retryAt = Math.min(2 * this.#rest.length, LIMITS.recordCharacters + 1);
    if (isLast && this.#rest !== '')
      throw badInput(
        this.#place(this.#openQuoteLine),
        'a quote opens here and is never closed. Add the closing quote, or remove this one.',
      );
    if (this.#rest.length > LIMITS.recordCharacters) {
      const what = this.#openQuoteLine ? 'a quote opens here and is not closed, so its record' : 'the record';
      throw overLimit(this.#place(this.#openQuoteLine), what, LIMITS.recordCharacters, 'characters');
    }
  }

  /** Returns where the first record starts that is unfinished, or is left for the next batch. */
  #splitInto(
    records: Records,
    text: string,
    { feeds, returns, quotes }: Readonly<Record<'feeds' | 'returns' | 'quotes', Finder>>,
    first: number,
    isLast: boolean,
  ): number {
    const lineEnd = (position: number): number => Math.min(feeds.from(position), returns.from(position));
    let start = first;
    while (start < text.length && start - first < CHARACTERS_A_BATCH) {
      let line = this.#line;
      let end = lineEnd(start);
      let mended = '';
      let copied = start;
      let strayQuotes = false;
      let quotedFields = 0;
      const mend = (from: number, to: number, replacement = ''): void => {
        mended += text.slice(copied, from) + replacement;
        copied = to;
      };
      this.#openQuoteLine = undefined;

      for (let open = quotes.from(start); open < end; ) {
        const fieldStart = this.#dialect.trim ? this.#skipPadding(text, open - 1, -1) + 1 : open;
        if (fieldStart > start && text[fieldStart - 1] !== this.#dialect.delimiter) {
          open = quotes.from(open + 1);
          continue;
        }
        const close = closingQuote(text, open);
        let fieldEnd = this.#skipPadding(text, close + 1, 1);
        if (close === text.length || (fieldEnd === text.length && !isLast)) {
          this.#openQuoteLine = line;
          return start;
        }
        if (fieldEnd < text.length && !this.#endsField(text[fieldEnd])) {
          fieldEnd = this.#endOfLooseField(text, open, close, end, line);
          mend(fieldStart, fieldEnd, `"${text.slice(fieldStart, fieldEnd).replaceAll(QUOTE, '""')}"`);
          strayQuotes = true;
        } else {
          if (fieldStart < open) mend(fieldStart, open);
          if (fieldEnd > close + 1) mend(close + 1, fieldEnd);
          if (mayBeSpace(text, open + 1) || mayBeSpace(text, close - 1))
            keepPadding(records, text.slice(open + 1, close));
          for (; end < close; line++) end = lineEnd(afterLineEnd(text, end));
        }
        if (++quotedFields > LIMITS.recordFields) throw this.#tooManyFields();
        open = quotes.from(fieldEnd);
      }

      // A last carriage return may be half of a CRLF.
      if (!isLast && end >= text.length - (text[end] === '\r' ? 1 : 0)) return start;
      if (end - start > LIMITS.recordCharacters)
        throw overLimit(this.#place(), 'the record', LIMITS.recordCharacters, 'characters');
      if (strayQuotes) this.#noteStrayQuotes(this.#line);
      const record = mended + text.slice(copied, end);
      if (record.length >= LIMITS.recordFields) this.#checkFields(record);
      records.texts.push(record);
      records.lines.push(this.#line);
      this.#line = line + 1;
      start = afterLineEnd(text, end);
    }
    return Math.min(start, text.length);
  }

  /** `"Big" Jim` is one field, quotes and all. Where a delimiter or a line end is inside, columns could shift. */
  #endOfLooseField(text: string, open: number, close: number, lineEnd: number, line: number): number {
    const { delimiter } = this.#dialect;
    if (close > lineEnd)
      throw badInput(
        this.#place(line),
        'a quote opens here and is not closed at the end of a field. Add the closing quote, or remove this one.',
      );
    if (text.slice(open, close).includes(delimiter) || text[close - 1] === '\\') {
      throw badInput(
        this.#place(line),
        'a quoted field goes on after its closing quote. A quote inside a field is written twice ("").',
      );
    }
    const length = text.slice(close, lineEnd).indexOf(delimiter);
    return length < 0 ? lineEnd : close + length;
  }

  #checkFields(record: string): void {
    let fields = 0;
    for (let at = 0; at < record.length; at++) {
      at = record.indexOf(this.#dialect.delimiter, record[at] === QUOTE ? closingQuote(record, at) : at);
      if (at < 0) return;
      if (++fields >= LIMITS.recordFields) throw this.#tooManyFields();
    }
  }

  #tooManyFields(): Error {
    return overLimit(this.#place(), 'the record', LIMITS.recordFields, 'fields');
  }

  #noteStrayQuotes(line: number): void {
    this.#notes.tally(
      'stray quotes',
      'rows',
      (count) =>
        `Quotes that do not enclose a field were kept as text in ${plural(count, 'row')}, first on line ${line}.`,
    );
  }

  #skipPadding(text: string, from: number, step: 1 | -1): number {
    let position = from;
    while ((text[position] === ' ' || text[position] === '\t') && text[position] !== this.#dialect.delimiter)
      position += step;
    return position;
  }

  #endsField(character: string | undefined): boolean {
    return character === this.#dialect.delimiter || character === '\n' || character === '\r';
  }

  #place(line = this.#line): string {
    return `${this.#name}, line ${line}`;
  }
}

/** Returns the text's length if the quote is never closed. */
function closingQuote(text: string, open: number): number {
  let close = text.indexOf(QUOTE, open + 1);
  while (close >= 0 && text[close + 1] === QUOTE) close = text.indexOf(QUOTE, close + 2);
  return close < 0 ? text.length : close;
}

function afterLineEnd(text: string, end: number): number {
  return end + (text[end] === '\r' && text[end + 1] === '\n' ? 2 : 1);
}

/** A cheap test that rules out nearly every cell before `trim` is tried. */
export function mayBeSpace(text: string, position: number): boolean {
  const code = text.charCodeAt(position);
  return code <= 0x20 || code >= 0xa0;
}

function keepPadding({ texts, padded }: Records, quoted: string): void {
  if (quoted.trim() === quoted) return;
  const cells = padded.get(texts.length) ?? [];
  padded.set(texts.length, cells);
  cells.push(quoted.replaceAll('""', QUOTE));
}
