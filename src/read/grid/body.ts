/** The rows below a header: holds each to the header's width, and sets aside those that are not data. */

import { plural, quote } from '../../plan/wording.js';
import { isMissingMarker } from '../cells/markers.js';
import type { Batch, Cell, Demand, Pass, Rows, Scanned } from '../format.js';
import { MISSING_VALUE } from '../format.js';
import type { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import { NEIGHBOURS, NO_FOOTER, takeFooter } from './footer.js';
import { hasBalanceLabel, statisticOf } from './labels.js';
import { ColumnNames } from './names.js';
import type { Reckoner } from './reckoner.js';
import { IF_TOTAL, isBlank, isFigure, type PlacedRow, quoteRow, type Row, TO_KEEP, valuesIn, widthOf } from './rows.js';
import { NONE_WATCHED, Subtotals, type Watched } from './subtotals.js';
import { isDoubtful } from './totals.js';
import { doubtAboutLast } from './trailer.js';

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
  readonly watched: Watched;
  readonly demand: Demand;
}

/** What the first rows have shown. */
export interface Head {
  readonly header: Row;
  readonly firstLine: number;
  readonly keys: readonly number[];
}

/** So many of the latest rows are kept, to compare a row with. */
const ROWS_KEPT = 200;
const INCLUDED = 'Results include it, unless --where leaves it out.';

export class Body {
  readonly #grid: Grid;
  readonly #header: Row;
  readonly #firstLine: number;
  readonly #reckoner: Reckoner;
  readonly #options: ReadOptions;
  readonly #pass: Pass;
  readonly #names: ColumnNames;
  /** Held back, unless data follows it. */
  #footer = NO_FOOTER;
  #latest: Row[] = [];
  #first: Row | undefined;
  #last: PlacedRow | undefined;
  readonly #subtotals: Subtotals | undefined;
  #count = 0;
  #isBelowGap = false;

  constructor(grid: Grid, reckoner: Reckoner, { header, firstLine, keys }: Head, options: ReadOptions, pass: Pass) {
    this.#grid = grid;
    this.#reckoner = reckoner;
    this.#header = header;
    this.#subtotals = options.keepRows || header.length < 2 ? undefined : new Subtotals(keys);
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
    return batch;
  }

  pass(scanned: Scanned): Scanned {
    this.#count += scanned.count;
    return scanned;
  }

  /** Only while no row is held back, and none would change its meaning by what stands above it. */
  readiness(): Readiness | undefined {
    const isClear = Object.values(this.#footer).flat().length === 0 && !this.#isBelowGap;
    const demand = isClear ? this.#pass.demand?.() : undefined;
    return (
      demand && {
        demand,
        watched: this.#subtotals?.watchedAt(this.#count) ?? NONE_WATCHED,
        header: this.#names.list.map((_, position) => this.#header[position] as string | null),
      }
    );
  }

  async finish(): Promise<Batch> {
    const batch = this.#names.batch();
    const { notes } = this.#pass;
    const { summary, balances, trailer, footnotes } = this.#footer;
    const verdicts =
      summary.length > 0 ? await this.#reckoner.summary(summary, this.#firstLine, this.#latest.slice(-NEIGHBOURS)) : [];
    for (const [index, each] of summary.entries()) {
      const [what, isStatistic] = [this.#describe(each), statisticOf(each.row)];
      if (verdicts[index] === 'sure') {
        notes.add(
          'rows',
          `Set aside ${what}, as ${isStatistic ? 'a statistic' : 'the total'} of the rows above. ${TO_KEEP}`,
        );
        continue;
      }
      this.#accept(batch, each);
      if (isDoubtful(each.row, verdicts[index]))
        notes.add(
          'rows',
          isStatistic
            ? `Kept ${what}, though it may be a statistic of the rows above. ${INCLUDED}`
            : `Kept ${what}, though the rows above add up to it. ${IF_TOTAL}`,
        );
    }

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
    for (const each of trailer)
      notes.add('rows', `Set aside ${this.#describe(each)}, as a count of the rows. ${TO_KEEP}`);
    if (!this.#options.keepRows) await this.#nameDoubts();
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

  /** Of the rows that were kept. */
  async #nameDoubts(): Promise<void> {
    const note = (message: string): void => this.#pass.notes.add('rows', message);
    const { labelled, unlabelled } =
      (await this.#subtotals?.finish((suspects) => this.#reckoner.suspects(suspects, this.#firstLine))) ?? {};
    if (labelled)
      note(
        `Kept the rows that are labelled as a total, from ${this.#describe(labelled)}. Sums include such rows, unless --where leaves them out.`,
      );
    if (unlabelled)
      note(
        `Kept ${this.#describe(unlabelled)}, though it equals the sum of other rows. Sums include such subtotals, unless --where leaves them out.`,
      );
    const doubt = this.#last && doubtAboutLast(this.#last.row, this.#latest.slice(-4, -1), this.#count - 1);
    if (this.#last && doubt) note(`Kept ${this.#describe(this.#last)}, ${doubt}. ${INCLUDED}`);
  }

  #nameBalance(placed: PlacedRow): void {
    this.#pass.notes.add(
      'rows',
      `Kept ${this.#describe(placed)}. If it is a balance, sums include it, unless --where leaves it out.`,
    );
  }

  /** A row of names alone, where the header had figures below it. */
  #nameSecondTable(placed: PlacedRow): void {
    const { row, line } = placed;
    const names = valuesIn(row).filter((cell) => !isMissingMarker(String(cell)));
    const isOverFigures = row.some((cell, at) => names.includes(cell as string) && isFigure(this.#first?.[at]));
    if (names.length < 2 || names.some(isFigure) || !isOverFigures) return;
    this.#pass.notes.tally(
      'second table',
      'rows',
      () =>
        `A second table may start on ${this.#describe(placed)}, and its rows are read into the first. To read from there, pass --skip ${line - 1}, or else split the file.`,
    );
  }

  #accept(batch: Batch, placed: PlacedRow): void {
    const { row, line } = placed;
    if (++this.#count === 1 && this.#subtotals && hasBalanceLabel(row)) this.#nameBalance(placed);
    if (placed.isBelowGap && this.#subtotals) this.#nameSecondTable(placed);
    const width = this.#names.list.length;
    const isText = this.#grid.unit === 'line';
    if (row.length > width) {
      const filled = widthOf(row);
      if (isText && filled > this.#header.length) {
        const problem = `the row has ${plural(filled, 'field')}, but the header has ${this.#header.length}, so ${quote(row[filled - 1])} has no column`;
        const mayHaveRowNames = !this.#first && filled === this.#header.length + 1;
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
    this.#subtotals?.watch(placed, this.#latest);
    batch.rows.push(row);
    batch.lines.push(line);
    this.#first ??= row;
    this.#last = placed;
    if (this.#latest.push(row) > 2 * ROWS_KEPT) this.#latest = this.#latest.slice(ROWS_KEPT);
  }

  #widen(width: number): void {
    while (this.#names.list.length < width) this.#names.add(String(this.#header[this.#names.list.length] ?? ''));
  }
}
