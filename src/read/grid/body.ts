/** The rows below a header: holds each to the header's width, and sets aside those that are not data. */

import { plural, quote } from '../../plan/wording.js';
import type { Batch, Cell, Demand, Pass, Rows, Scanned } from '../format.js';
import { MISSING_VALUE } from '../format.js';
import { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import { addsUp, hasStatisticLabel, hasTotalLabel, mayBeBareTotal, mayBeFootnote } from './footer.js';
import { ColumnNames } from './names.js';
import { isBlank, quoteRow, type Row, widthOf } from './rows.js';

export interface Grid {
  readonly name: string;
  /** In a sheet, which has rows and no lines, cells have their places, so a row is never too short or too long. */
  readonly unit: 'line' | 'row';
  /** Where `ask` has an answer, a text file may scan some of its rows. */
  rows(notes: Notes, ask?: () => Readiness | undefined): AsyncIterable<Rows | Scanned>;
}

export interface Readiness {
  /** Its cell for each column. */
  readonly header: readonly (string | null)[];
  readonly demand: Demand;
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
  readonly #held: HeldRow[] = [];
  #lastRow: Cell[] = [];
  #lastLine = 0;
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
      if (isBlank(row) && !this.#keepsBlank(row, line)) this.#isBelowGap = true;
      else if (this.#options.keepRows || !this.#setsAside(row, line)) {
        if (this.#held.length > 0) this.#release(batch);
        this.#accept(batch, row, line);
        this.#isBelowGap = false;
      }
    }
    return batch;
  }

  /** Only while no row is held back, and none would change its meaning by what stands above it. */
  readiness(): Readiness | undefined {
    const demand = this.#held.length === 0 && !this.#isBelowGap ? this.#pass.demand?.() : undefined;
    return demand && { demand, header: this.#names.list.map((_, position) => this.#header[position] as string | null) };
  }

  async finish(): Promise<Batch> {
    const batch = this.#names.batch();
    const { unit } = this.#grid;
    const { notes } = this.#pass;
    const describe = ({ row, line }: HeldRow): string => `${unit} ${line}, ${quoteRow(row)}`;
    const isSum = ({ row, line }: HeldRow): Promise<boolean> =>
      addsUp(row, this.#grid.rows(new Notes('')), this.#firstLine, line);

    const [first] = this.#held;
    if (first && hasTotalLabel(first.row)) {
      if (await isSum(first))
        notes.add(
          'rows',
          `Set aside ${describe(first)}, as the total of the rows above. To keep it, pass --keep-rows.`,
        );
      else
        for (const held of this.#held.splice(0, 1 + this.#held.filter(({ row }) => hasStatisticLabel(row)).length))
          this.#keep(batch, held);
    }
    for (const held of this.#held.filter(({ row }) => !hasTotalLabel(row))) {
      notes.tally(
        'footnotes',
        'rows',
        (count) =>
          `Set aside ${plural(count, 'footnote')}, from ${describe(held)}. To keep such rows, pass --keep-rows.`,
      );
    }
    const last = { row: this.#lastRow, line: this.#lastLine };
    if (!this.#options.keepRows && mayBeBareTotal(last.row) && (await isSum(last))) {
      notes.add(
        'rows',
        `Kept ${describe(last)}, though it equals the sum of the rows above. If it is a total, it is counted twice.`,
      );
    }
    return batch;
  }

  /** A line of nothing but delimiters may be a spreadsheet's padding, or a row whose every value is missing. */
  #keepsBlank(row: Row, line: number): boolean {
    const width = this.#header.length;
    if (row === MISSING_VALUE) return width === 1;
    if (this.#grid.unit !== 'line' || row.length !== width || (width === 1 && row[0] === null)) return false;
    if (this.#options.keepRows) return true;
    this.#pass.notes.tally(
      'empty rows',
      'rows',
      (count) =>
        `Set aside ${plural(count, 'row')} of empty cells, first on line ${line}. To keep such rows, pass --keep-rows.`,
    );
    return false;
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
    const [held] = this.#held;
    const isTotal = width > 1 && (held ? hasTotalLabel(held.row) && hasStatisticLabel(row) : hasTotalLabel(row));
    if (this.#held.length >= MOST_FOOTNOTES || !(isTotal || (!isFull && mayBeFootnote(row, width, this.#isBelowGap))))
      return false;
    this.#held.push({ row, line });
    return true;
  }

  #release(batch: Batch): void {
    for (const held of this.#held.splice(0)) this.#keep(batch, held);
  }

  #keep(batch: Batch, { row, line }: HeldRow): void {
    const first = `${this.#grid.unit} ${line}, ${quoteRow(row)}`;
    if (hasTotalLabel(row))
      this.#pass.notes.tally(
        'totals',
        'rows',
        (count) => `Kept ${plural(count, 'row')} labelled as a total, from ${first}. Sums include such rows.`,
      );
    this.#accept(batch, row, line);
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
    this.#lastRow = row;
    this.#lastLine = line;
  }

  #widen(width: number): void {
    while (this.#names.list.length < width) this.#names.add(String(this.#header[this.#names.list.length] ?? ''));
  }
}
