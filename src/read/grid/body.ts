/** The rows below a header: holds each to the header's width, and sets aside those that are not data. */
import { plural, quote } from '../../plan/wording.js';
import type { Batch, Cell, Pass, Rows } from '../format.js';
import { ColumnNames } from '../names.js';
import { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import { addsUp, hasTotalLabel, mayBeFootnote } from './footer.js';
import { isBlank, quoteRow, type Row, widthOf } from './rows.js';

export interface Grid {
  readonly name: string;
  /** In a sheet, which has rows and no lines, cells have their places, so a row is never too short or too long. */
  readonly unit: 'line' | 'row';
  rows(notes: Notes): AsyncIterable<Rows>;
}

const MOST_FOOTNOTES = 100;

interface HeldRow {
  readonly row: Cell[];
  readonly line: number;
}

export class Body {
  readonly #grid: Grid;
  readonly #header: Row;
  readonly #firstLine: number;
  readonly #options: ReadOptions;
  readonly #pass: Pass;
  readonly #names: ColumnNames;
  /** A total or footnotes, unless data follows them. */
  #held: HeldRow[] = [];
  #isBelowGap = false;

  constructor(grid: Grid, header: Row, firstLine: number, options: ReadOptions, pass: Pass) {
    this.#grid = grid;
    this.#header = header;
    this.#firstLine = firstLine;
    this.#options = options;
    this.#pass = pass;
    this.#names = new ColumnNames(
      grid.name,
      pass.notes,
      header.map((cell) => String(cell ?? '')),
    );
    // A blank last name comes from a trailing delimiter, so it becomes a column only once it has a value.
    this.#widen(options.header === false ? header.length : widthOf(header));
    for (let position = 0; header[position] === null && options.header !== false; position++)
      this.#names.provisional.add(position);
  }

  take({ rows, lines }: Rows): Batch {
    const batch = this.#names.batch();
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index] as Cell[];
      const line = lines[index] as number;
      if (isBlank(row)) this.#isBelowGap = true;
      else if (this.#options.keepRows || !this.#setsAside(row, line)) {
        if (this.#held.length > 0) this.#release(batch);
        this.#accept(batch, row, line);
        this.#isBelowGap = false;
      }
    }
    return batch;
  }

  async finish(): Promise<Batch> {
    const batch = this.#names.batch();
    const { unit } = this.#grid;
    for (const { row, line } of this.#held) {
      const what = `${unit} ${line}, ${quoteRow(row)}`;
      if (!hasTotalLabel(row)) {
        this.#pass.notes.tally(
          'footnotes',
          'rows',
          (count) => `Set aside ${plural(count, 'footnote')}, from ${what}. To keep such rows, pass --keep-rows.`,
        );
      } else if (await addsUp(row, this.#grid.rows(new Notes('')), this.#firstLine, line)) {
        this.#pass.notes.add(
          'rows',
          `Set aside ${what}, as the total of the rows above. To keep it, pass --keep-rows.`,
        );
      } else {
        this.#pass.notes.add('rows', `Kept ${what}: it is labelled a total, but it is not the sum of the rows above.`);
        this.#accept(batch, row, line);
      }
    }
    return batch;
  }

  #setsAside(row: Cell[], line: number): boolean {
    const width = this.#names.list.length;
    if (
      width > 1 &&
      row[0] === this.#header[0] &&
      this.#header.every((name, position) => name === (row[position] ?? null))
    ) {
      this.#pass.notes.tally(
        'headers',
        'rows',
        (count) =>
          `Set aside ${plural(count, 'repeat')} of the header, first on ${this.#grid.unit} ${line}. To keep such rows, pass --keep-rows.`,
      );
      return true;
    }
    const isFull = width > 1 && row[1] !== null && row.length >= width && !this.#isBelowGap;
    const isTotal = width > 1 && this.#held.length === 0 && hasTotalLabel(row);
    if (this.#held.length >= MOST_FOOTNOTES || !(isTotal || (!isFull && mayBeFootnote(row, width, this.#isBelowGap))))
      return false;
    this.#held.push({ row, line });
    return true;
  }

  #release(batch: Batch): void {
    for (const { row, line } of this.#held) this.#accept(batch, row, line);
    this.#held = [];
  }

  #accept(batch: Batch, row: Cell[], line: number): void {
    const width = this.#names.list.length;
    const isText = this.#grid.unit === 'line';
    if (row.length > width) {
      const filled = widthOf(row);
      if (isText && filled > this.#header.length) {
        const problem = `the row has ${plural(filled, 'field')}, but the header has ${this.#header.length}, so ${quote(row[filled - 1])} has no column`;
        this.#pass.reject(line, row, problem, 'Quote fields that hold the delimiter, or check --delimiter and --skip');
        return;
      }
      this.#widen(filled);
    } else if (isText && row.length < width) {
      this.#pass.notes.tally(
        'short rows',
        'rows',
        (count) => `Padded ${plural(count, 'short row')} with missing values, first on line ${line}.`,
      );
    }
    batch.rows.push(row);
    batch.lines.push(line);
  }

  #widen(width: number): void {
    while (this.#names.list.length < width) this.#names.add(String(this.#header[this.#names.list.length] ?? ''));
  }
}
