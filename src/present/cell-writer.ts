/** Writes the cells of CSV, TSV or JSON Lines, from values or straight from UTF-8. */
import { CLOSE_OBJECT, LINE_FEED, QUOTE } from '../columnar/characters.js';
import { escapeControls } from '../common/wording.js';
import { guard } from '../read/text/formula-guard.js';
import type { Heading } from './headings.js';
import { LineWriter } from './line-writer.js';
import { jsonOf, textOf } from './values.js';

export const LINE_FORMATS = ['csv', 'tsv', 'jsonl'] as const;

export interface LineFormat {
  readonly format: (typeof LINE_FORMATS)[number];
  /** Leaves out the apostrophe before a cell that a spreadsheet would run as a formula. */
  readonly raw?: boolean | undefined;
  /** Escapes the control characters that a terminal would act on. */
  readonly escapeControls?: boolean | undefined;
}

export interface Lines {
  readonly bytes: Uint8Array;
  /** How many cells got an apostrophe, so that a spreadsheet does not run them as formulas. */
  readonly formulas: number;
}

export class CellWriter {
  readonly #out = new LineWriter();
  readonly #how: LineFormat;
  /** What comes before each cell of JSON. Other formats have none. */
  readonly #keys: readonly Uint8Array[] | undefined;
  readonly #delimiter: number;
  readonly #needsQuotes: RegExp;
  #lineStart = 0;
  #formulas = 0;

  constructor(headings: readonly Heading[], how: LineFormat) {
    const delimiter = how.format === 'tsv' ? '\t' : ',';
    const keyOf = ({ name }: Heading, index: number): Buffer =>
      Buffer.from(`${index === 0 ? '{' : ','}${this.#forTerminal(JSON.stringify(name))}:`);
    this.#how = how;
    this.#keys = how.format === 'jsonl' ? headings.map(keyOf) : undefined;
    this.#delimiter = delimiter.charCodeAt(0);
    // Quotes also keep an empty text from being missing, and its edges from being trimmed.
    this.#needsQuotes = new RegExp(`["\\r\\n${delimiter}]|^\\s|\\s$|^$`);
  }

  addRows(rows: readonly (readonly unknown[])[]): void {
    for (const row of rows) {
      for (let index = 0; index < (this.#keys ?? row).length; index++) {
        this.startCell(index);
        this.addValue(row[index]);
      }
      this.endLine();
    }
  }

  startCell(index: number): void {
    if (this.#keys) this.#out.addBytes(this.#keys[index] as Uint8Array);
    else if (index > 0) this.#out.addByte(this.#delimiter);
  }

  addNumber(number: number): void {
    if (this.#keys && !Number.isFinite(number)) this.#out.addText(jsonOf(number));
    else this.#out.addNumber(number);
  }

  addValue(value: unknown): void {
    if (typeof value === 'number') this.addNumber(value);
    else if (typeof value === 'string' && this.#out.addIfPlain(value, this.#keys !== undefined)) return;
    else if (this.#keys) this.#out.addText(this.#forTerminal(jsonOf(value)));
    else if (value !== null) {
      const text = typeof value === 'string' ? this.#protect(value) : textOf(value);
      this.#out.addText(this.#needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    }
  }

  addUtf8(bytes: DataView, from: number, to: number): void {
    if (!this.#out.copyIfPlain(bytes, from, to, this.#keys !== undefined))
      this.addValue(Buffer.from(bytes.buffer, bytes.byteOffset + from, to - from).toString());
  }

  endLine(): void {
    if (this.#keys) this.#out.addByte(CLOSE_OBJECT);
    // A lone missing value would be a blank line.
    else if (this.#out.length === this.#lineStart) this.#out.addBytes(Uint8Array.of(QUOTE, QUOTE));
    this.#out.addByte(LINE_FEED);
    this.#lineStart = this.#out.length;
  }

  /** Returns the lines that were written since the last call. */
  take(): Lines {
    const lines = { bytes: this.#out.take(), formulas: this.#formulas };
    this.#lineStart = this.#formulas = 0;
    return lines;
  }

  #protect(text: string): string {
    const guarded = this.#how.raw ? text : guard(text);
    if (guarded !== text) this.#formulas++;
    return this.#forTerminal(guarded);
  }

  #forTerminal(text: string): string {
    return this.#how.escapeControls ? escapeControls(text) : text;
  }
}
