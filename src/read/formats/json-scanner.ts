/** Finds a JSON file's record boundaries by tracking brackets and strings. JSON.parse then validates each record. */

import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  LINE_FEED,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  RETURN,
  SPACE,
  TAB,
} from '../../columnar/characters.js';
import { quote } from '../../common/wording.js';
import { badInput } from '../format.js';
import { LIMITS, overLimit } from '../limits.js';
import { MAX_HEAP_BYTES, outOfMemory } from './memory.js';

export interface JsonRecord {
  readonly text: string;
  readonly line: number;
  /** The number of keys, at any depth. */
  readonly keys: number;
}

/** An array that lies inside objects only. */
export interface FoundArray {
  /** The keys from the top, joined by dots. The path of a top-level array is empty. */
  readonly path: string;
  readonly holds: 'objects' | 'arrays' | 'other';
}

/** Selects the records: each top-level value, the items of the array at a path, or nothing. */
export type Wanted =
  { readonly each: 'value' } | { readonly each: 'item'; readonly path: string } | { readonly each: 'none' };

const LONGEST_KEY = 200;
/** A value takes about this much memory once it is parsed and flattened. */
const BYTES_A_VALUE = 100;

export class JsonScanner {
  /** How many values have started at the top. */
  topValues = 0;
  readonly arrays: FoundArray[] = [];
  readonly #name: string;
  readonly #wanted: Wanted;
  /** The open brackets. */
  readonly #open: number[] = [];
  /** The latest key in each open object, outside records. */
  readonly #path: string[] = [];
  #line = 1;
  #inString = false;
  #isEscaped = false;
  /**
   * Once a record has fitted on one line, a broken record must not swallow others. A record may still span lines, but
   * it ends at a line that opens a bracket and is indented no further than its own first line.
   */
  #isOneALine: boolean | undefined;
  /** The line's indentation so far, or undefined after its first other character. */
  #indent: number | undefined = 0;
  #recordIndent = 0;
  #key = '';
  /** How many objects, arrays and items the record has opened. */
  #values = 0;
  /** The depth at which records start, or -1 outside the selected array. */
  #recordDepth: number;
  #record: { text: string; line: number; keys: number } | undefined;
  /** The array whose first item is still to come. */
  #newArray: string | undefined;

  constructor(name: string, wanted: Wanted) {
    this.#name = name;
    this.#wanted = wanted;
    this.#recordDepth = wanted.each === 'value' ? 0 : -1;
  }

  /** Whether records have their own lines and the last one has ended, so that the scan can take what comes next. */
  get isBetweenLines(): boolean {
    return Boolean(this.#isOneALine) && !this.#record && !this.#inString && this.#open.length === 0;
  }

  /** Accounts for lines that the scan read, and returns the number of the first. */
  skipLines(count: number): number {
    this.#line += count;
    return this.#line - count;
  }

  /** Returns the records that this chunk completes. */
  scan(chunk: string): JsonRecord[] {
    const records: JsonRecord[] = [];
    const open = this.#open;
    let start = 0;
    const finish = (end: number): void => {
      if (this.#record)
        records.push({ ...this.#record, text: (this.#record.text + chunk.slice(start, end)).trimEnd() });
      if (this.#record?.keys) this.#isOneALine ??= this.#wanted.each === 'value' && this.#record.line === this.#line;
      this.#record = undefined;
    };
    for (let index = 0; index < chunk.length; index++) {
      if (this.#inString) {
        index = this.#skipString(chunk, index);
        continue;
      }
      const code = chunk.charCodeAt(index);
      const isBetween = code === SPACE || code === LINE_FEED || code === COMMA || code === RETURN || code === TAB;
      const isClosing = code === CLOSE_ARRAY || code === CLOSE_OBJECT;
      if (code === LINE_FEED) {
        this.#indent = 0;
        this.#line++;
      } else if (this.#indent !== undefined && isBetween) this.#indent++;
      else if (this.#indent !== undefined) {
        const startsNext = (code === OPEN_OBJECT || code === OPEN_ARRAY) && this.#indent <= this.#recordIndent;
        if (this.#isOneALine && startsNext) {
          open.length = 0;
          finish(index);
        }
        if (!this.#record) this.#recordIndent = this.#indent;
        this.#indent = undefined;
      }
      if (open.length === this.#recordDepth) {
        if (isBetween || isClosing) finish(index);
        else if (!this.#record) {
          this.#record = { text: '', line: this.#line, keys: 0 };
          this.#values = 0;
          start = index;
        }
      }
      if (code === COMMA || code === OPEN_ARRAY || code === OPEN_OBJECT) this.#values++;
      if (isBetween) continue;
      if (!this.#record) this.#followOutline(code, chunk, index);

      if (code === QUOTE) this.#inString = true;
      else if (code === COLON && this.#record) this.#record.keys++;
      else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
        if (open.push(code) > LIMITS.depth) throw overLimit(this.#place(), 'the nesting', LIMITS.depth, 'levels');
      } else if (isClosing) {
        if (open.pop() !== code - 2 && !(this.#isOneALine && this.#record))
          throw badInput(this.#place(), `the JSON has a stray ${quote(chunk[index])}.`);
        if (open.length === this.#recordDepth) finish(index + 1);
        else if (open.length < this.#recordDepth) this.#recordDepth = -1;
      }
    }
    if (this.#record) {
      this.#record.text += chunk.slice(start);
      const [place, what] = [this.#place(this.#record.line), 'the record that starts here'];
      if (this.#values * BYTES_A_VALUE > MAX_HEAP_BYTES) throw outOfMemory(place, what);
      if (this.#record.text.length > LIMITS.recordCharacters)
        throw overLimit(place, what, LIMITS.recordCharacters, 'characters');
    }
    return records;
  }

  end(): JsonRecord[] {
    if (!this.#isOneALine && (this.#inString || this.#open.length > 0)) {
      const what = this.#record
        ? 'the record that starts here is never closed'
        : 'the JSON ends before its brackets are closed';
      throw badInput(this.#place(this.#record?.line), `${what}. Is the file cut short?`);
    }
    this.#open.length = 0;
    return this.scan('\n');
  }

  /** Returns the position of the closing quote, or the chunk's end. */
  #skipString(chunk: string, from: number): number {
    let index = from;
    for (; index < chunk.length; index++) {
      const code = chunk.charCodeAt(index);
      if (code === LINE_FEED) {
        if (!this.#isOneALine)
          throw badInput(
            this.#place(),
            'a string opens here and is not closed on its line. Close it, or write its line break as \\n.',
          );
        [this.#inString, this.#isEscaped] = [false, false];
        this.#open.length = 0;
        return index - 1;
      }
      if (code === QUOTE && !this.#isEscaped) break;
      this.#isEscaped = code === BACKSLASH && !this.#isEscaped;
    }
    this.#inString = index === chunk.length;
    if (!this.#record && this.#key.length < LONGEST_KEY) this.#key += chunk.slice(from, index);
    return index;
  }

  /** Keeps track of the keys and arrays around the records. */
  #followOutline(code: number, chunk: string, index: number): void {
    const depth = this.#open.length;
    if (this.#newArray !== undefined && this.arrays.length < LIMITS.columns) {
      this.arrays.push({
        path: this.#newArray,
        holds: code === OPEN_OBJECT ? 'objects' : code === OPEN_ARRAY ? 'arrays' : 'other',
      });
    }
    this.#newArray = undefined;
    if (depth === 0) {
      if (code !== OPEN_ARRAY && code !== OPEN_OBJECT) {
        throw badInput(
          this.#place(),
          `JSON records are objects, but here is ${quote(chunk.slice(index).split('\n', 1)[0])}.`,
        );
      }
      this.topValues++;
    }
    if (code === QUOTE) this.#key = '';
    else if (code === COLON) this.#path[depth - 1] = this.#key;
    else if (code === OPEN_ARRAY && !this.#open.includes(OPEN_ARRAY)) {
      this.#newArray = this.#path.slice(0, depth).join('.');
      if (this.#wanted.each === 'item' && this.#wanted.path === this.#newArray) this.#recordDepth = depth + 1;
    }
  }

  #place(line = this.#line): string {
    return `${this.#name}, line ${line}`;
  }
}
