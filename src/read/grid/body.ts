/** The rows below a header: holds each to the header's width, and sets aside those that are not data. */

import { plural, quote } from '../../plan/wording.js';
import type { Batch, Cell, Demand, Pass, Rows, Scanned } from '../format.js';
import { MISSING_VALUE } from '../format.js';
import { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import type { Footer, PlacedRow } from './footer.js';
import { takeFooter } from './footer.js';
import { hasBalanceLabel, hasBareTotalLabel, hasTotalLabel, labelOf } from './labels.js';
import { ColumnNames } from './names.js';
import { isBlank, quoteRow, type Row, TO_KEEP, widthOf } from './rows.js';
import { GroupSums, hasShapeOfTotal, isSubtotal, reckon } from './totals.js';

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

/** So many of the latest rows are kept, to tell a subtotal by. */
const ROWS_KEPT = 200;
/** So many labels such as `North Total` are no coincidence, even where their rows could not be added up. */
const TELLING_LABELS = 3;

export class Body {
  readonly #grid: Grid;
  readonly #header: Row;
  readonly #firstLine: number;
  readonly #options: ReadOptions;
  readonly #pass: Pass;
  readonly #names: ColumnNames;
  /** Held back, unless data follows it. */
  #footer: Footer = { total: [], balances: [], footnotes: [] };
  #latest: Row[] = [];
  readonly #totalLabels = new Set<string>();
  readonly #groupSums = new GroupSums();
  #hasRows = false;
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
    const placed = Object.values(this.#footer).flat();
    const { keepRows } = this.#options;
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index] as Cell[];
      const line = lines[index] as number;
      if (isBlank(row) && !this.#keepsBlank(row, line)) this.#isBelowGap = true;
      else if (keepRows || !this.#repeatsHeader(row, line)) {
        placed.push({ row, line, isBelowGap: this.#isBelowGap });
        this.#isBelowGap = false;
      }
    }
    if (!keepRows) this.#footer = takeFooter(placed, this.#latest, this.#header, this.#names.list.length);
    for (const each of placed) this.#accept(batch, each);
    return batch;
  }

  /** Only while no row is held back, and none would change its meaning by what stands above it. */
  readiness(): Readiness | undefined {
    const isClear = Object.values(this.#footer).flat().length === 0 && !this.#isBelowGap;
    const demand = isClear ? this.#pass.demand?.() : undefined;
    return demand && { demand, header: this.#names.list.map((_, position) => this.#header[position] as string | null) };
  }

  async finish(): Promise<Batch> {
    const batch = this.#names.batch();
    const { notes } = this.#pass;
    const { total, balances, footnotes } = this.#footer;
    const [first] = total;
    const verdict = first && (await reckon(first.row, this.#grid.rows(new Notes('')), this.#firstLine, first.line));
    if (first && verdict === 'sure')
      notes.add('rows', `Set aside ${this.#describe(first)}, as the total of the rows above. ${TO_KEEP}`);
    else for (const each of total) this.#accept(batch, each);
    if (first && verdict === 'perhaps' && first.row[0] === null)
      notes.add(
        'rows',
        `Kept ${this.#describe(first)}, though it equals the sum of the rows above. If it is a total, it is counted twice.`,
      );

    for (const [index, each] of balances.entries()) {
      const standsApart =
        balances.slice(0, index + 1).some(({ isBelowGap }) => isBelowGap) ||
        (each.row[0] === null && this.#latest.at(-1)?.[0] != null);
      if (standsApart) notes.add('rows', `Set aside ${this.#describe(each)}, as a balance. ${TO_KEEP}`);
      else {
        this.#nameBalance(each);
        this.#accept(batch, each);
      }
    }
    for (const each of footnotes) {
      notes.tally(
        'footnotes',
        'rows',
        (count) =>
          `Set aside ${plural(count, 'footnote')}, from ${this.#describe(each)}. To keep such rows, pass --keep-rows.`,
      );
    }
    return batch;
  }

  #describe({ row, line }: PlacedRow): string {
    return `${this.#grid.unit} ${line}, ${quoteRow(row)}`;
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

  #repeatsHeader(row: Row, line: number): boolean {
    const header = this.#header;
    if (
      this.#names.list.length < 2 ||
      row[0] !== header[0] ||
      header.some((name, position) => name !== (row[position] ?? null))
    )
      return false;
    this.#pass.notes.tally(
      'headers',
      'rows',
      (count) =>
        `Set aside ${plural(count, 'repeat')} of the header, first on ${this.#grid.unit} ${line}. To keep such rows, pass --keep-rows.`,
    );
    return true;
  }

  /** Within a table nothing is set aside, since in a large file the rows above are no longer at hand. */
  #nameIfTotal(placed: PlacedRow): void {
    const { row } = placed;
    if (!this.#hasRows && hasBalanceLabel(row)) this.#nameBalance(placed);
    if (!hasTotalLabel(row)) {
      if (this.#groupSums.isTelling(row, this.#latest))
        this.#pass.notes.add(
          'rows',
          `Kept ${this.#describe(placed)}, though it equals the sum of the rows just above. Sums include such subtotals, unless --where leaves them out.`,
        );
      return;
    }
    const isShaped = hasShapeOfTotal(row);
    if (isShaped && this.#totalLabels.size < TELLING_LABELS) this.#totalLabels.add(labelOf(row));
    const isOneOfMany = isShaped && this.#totalLabels.size >= TELLING_LABELS;
    if (!hasBareTotalLabel(row) && !isOneOfMany && !isSubtotal(row, this.#latest.slice(-ROWS_KEPT))) return;
    this.#pass.notes.tally(
      'totals',
      'rows',
      (count) =>
        `Kept ${plural(count, 'row')} labelled as a total, from ${this.#describe(placed)}. Sums include such rows, unless --where leaves them out.`,
    );
  }

  #nameBalance(placed: PlacedRow): void {
    this.#pass.notes.add(
      'rows',
      `Kept ${this.#describe(placed)}. If it is a balance, sums include it, unless --where leaves it out.`,
    );
  }

  #accept(batch: Batch, placed: PlacedRow): void {
    const { row, line } = placed;
    if (!this.#options.keepRows && this.#header.length > 1) this.#nameIfTotal(placed);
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
    this.#hasRows = true;
    if (this.#latest.push(row) > 2 * ROWS_KEPT) this.#latest = this.#latest.slice(ROWS_KEPT);
  }

  #widen(width: number): void {
    while (this.#names.list.length < width) this.#names.add(String(this.#header[this.#names.list.length] ?? ''));
  }
}
