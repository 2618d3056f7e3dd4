/** Reads the rows below a header. It checks their width, and sets aside those that are not data. */

import { plural, quote } from '../../common/wording.js';
import { type Batch, type Cell, MISSING_VALUE, type Pass, type Rows, type Scanned } from '../format.js';
import type { ReadOptions } from '../options.js';
import { checkTotal, NEIGHBOURS, NO_FOOTER, takeFooter } from './footer.js';
import { type Grid, type GridSpec, NONE_WATCHED } from './grid.js';
import { statisticOf } from './labels.js';
import { ColumnNames } from './names.js';
import { describeRow, isBlank, type PlacedRow, type Row, TO_KEEP, widthOf } from './rows.js';
import type { TotalVerifier } from './total-verifier.js';
import { isUncertain, underHeader } from './totals.js';
import { RowWarnings } from './warnings.js';

/** What the first rows have shown. */
export interface Head {
  readonly header: Row;
  readonly firstLine: number;
  readonly keys: readonly number[];
}

/** This many recent rows are kept for comparison. */
const ROWS_KEPT = 200;

export class Body {
  readonly #grid: Grid;
  readonly #header: Row;
  readonly #firstLine: number;
  readonly #verifier: TotalVerifier;
  readonly #options: ReadOptions;
  readonly #pass: Pass;
  readonly #names: ColumnNames;
  /** These rows are held back until more data follows them. */
  #footer = NO_FOOTER;
  #latest: Row[] = [];
  readonly #warnings: RowWarnings | undefined;
  #count = 0;
  /** The count of rows from which the next check for a total is due. */
  #nextCheck = 0;
  #isBelowGap = false;

  constructor(
    grid: Grid,
    verifier: TotalVerifier,
    { header, firstLine, keys }: Head,
    options: ReadOptions,
    pass: Pass,
  ) {
    this.#grid = grid;
    this.#verifier = verifier;
    this.#header = header;
    this.#warnings = options.keepRows
      ? undefined
      : new RowWarnings(grid.unit, header.length > 1 ? keys : undefined, pass.notes);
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
    if (!keepRows) this.#footer = takeFooter(placed, this.#latest, this.#count, this.#header, this.#names.list.length);
    for (const each of placed) this.#accept(batch, each);
    // A check reads many rows, and a batch of wide rows has few, so checks are spaced by row count.
    if (this.#count >= this.#nextCheck) this.#checkTotal(batch);
    return batch;
  }

  pass(scanned: Scanned): Scanned {
    this.#count += scanned.count;
    return scanned;
  }

  /** Allows a scan only while no row is held back and no blank line precedes the next row. */
  gridSpec(): GridSpec | undefined {
    const isClear = Object.values(this.#footer).flat().length === 0 && !this.#isBelowGap;
    const scanSpec = isClear ? this.#pass.scanSpec?.() : undefined;
    return (
      scanSpec && {
        scanSpec,
        watched: this.#warnings?.watchedAt(this.#count) ?? NONE_WATCHED,
        header: this.#names.list.map((_, position) => this.#header[position] as string | null),
      }
    );
  }

  async finish(): Promise<Batch> {
    const batch = this.#names.batch();
    const { notes } = this.#pass;
    this.#checkTotal(batch);
    const { summary, balances, trailer, footnotes } = this.#footer;
    const confidences =
      summary.length > 0 ? await this.#verifier.summary(summary, this.#firstLine, this.#latest.slice(-NEIGHBOURS)) : [];
    const setAside = (placed: PlacedRow, as: string): void =>
      notes.add('rows', `Set aside ${describeRow(this.#grid.unit, placed)}, as ${as}. ${TO_KEEP}`);
    for (const [index, each] of summary.entries()) {
      const confidence = underHeader(confidences[index], each.row, this.#header);
      if (confidence === 'sure')
        setAside(each, `${statisticOf(each.row) ? 'a statistic' : 'the total'} of the rows above`);
      else this.#accept(batch, each);
      if (isUncertain(each.row, confidence)) this.#warnings?.warnSummary(each);
    }
    for (const [index, each] of balances.entries()) {
      const standsApart =
        balances.slice(0, index + 1).some(({ isBelowGap }) => isBelowGap) ||
        (each.row[0] === null && this.#latest.at(-1)?.[0] != null);
      if (standsApart) setAside(each, 'a balance');
      else {
        this.#warnings?.warnBalance(each);
        this.#accept(batch, each);
      }
    }
    for (const each of trailer) setAside(each, 'a count of the rows');
    await this.#warnings?.finish(this.#latest, this.#count, (candidates) =>
      this.#verifier.candidates(candidates, this.#firstLine),
    );
    for (const each of footnotes) {
      notes.tally(
        'footnotes',
        'rows',
        (count) =>
          `Set aside ${plural(count, 'footnote')}, from ${describeRow(this.#grid.unit, each)}. To keep such rows, pass --keep-rows.`,
      );
    }
    return batch;
  }

  #checkTotal(batch: Batch): void {
    for (const each of checkTotal(this.#footer, this.#latest)) this.#accept(batch, each);
    this.#nextCheck = this.#count + this.#grid.thresholds.firstRows;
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

  #accept(batch: Batch, placed: PlacedRow): void {
    const { row, line } = placed;
    this.#count++;
    const width = this.#names.list.length;
    const isText = this.#grid.unit === 'line';
    if (row.length > width) {
      const filled = widthOf(row);
      if (isText && filled > this.#header.length) {
        const problem = `the row has ${plural(filled, 'field')}, but the header has ${this.#header.length}, so ${quote(row[filled - 1])} has no column`;
        const mayHaveRowNames = this.#latest.length === 0 && filled === this.#header.length + 1;
        const more = mayHaveRowNames
          ? '. If each row starts with its name, as R writes it, start the header with a delimiter'
          : '';
        this.#pass.reject(
          line,
          row,
          problem,
          `Quote fields that hold the delimiter, or check --delimiter and --skip${more}`,
        );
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
    this.#warnings?.watch(placed, this.#latest);
    batch.rows.push(row);
    batch.lines.push(line);
    if (this.#latest.push(row) > 2 * ROWS_KEPT) this.#latest = this.#latest.slice(ROWS_KEPT);
  }

  #widen(width: number): void {
    while (this.#names.list.length < width) this.#names.add(String(this.#header[this.#names.list.length] ?? ''));
  }
}
