/** Warns about rows that are kept but may not be data. */

import { isMissingMarker } from '../cells/markers.js';
import type { Notes } from '../notes.js';
import { NONE_WATCHED, type Watched } from './grid.js';
import { hasBalanceLabel, statisticOf } from './labels.js';
import { describeRow, IF_SUBTOTALS, IF_TOTAL, isNumberOrDate, type PlacedRow, type Row } from './rows.js';
import { type Candidate, Subtotals } from './subtotals.js';
import type { Confidence } from './totals.js';
import { lastRowWarning } from './trailer.js';

const INCLUDED = 'Results include it, unless --where leaves it out.';

export class RowWarnings {
  readonly #unit: string;
  readonly #notes: Notes;
  readonly #subtotals: Subtotals | undefined;
  #first: Row | undefined;
  #last: PlacedRow | undefined;

  /** A table of one column has no `keys`, and so no totals. */
  constructor(unit: string, keys: readonly number[] | undefined, notes: Notes) {
    this.#unit = unit;
    this.#notes = notes;
    this.#subtotals = keys && new Subtotals(keys);
  }

  watchedAt(line: number): Watched {
    return this.#subtotals?.watchedAt(line) ?? NONE_WATCHED;
  }

  watch(placed: PlacedRow, above: readonly Row[]): void {
    if (this.#subtotals) {
      if (!this.#first && hasBalanceLabel(placed.row)) this.warnBalance(placed);
      if (placed.isBelowGap) this.#warnSecondTable(placed);
      this.#subtotals.watch(placed, above);
    }
    this.#first ??= placed.row;
    this.#last = placed;
  }

  warnBalance(placed: PlacedRow): void {
    this.#kept(placed, '. If it is a balance, sums include it, unless --where leaves it out.');
  }

  warnSummary(placed: PlacedRow): void {
    if (statisticOf(placed.row)) this.#kept(placed, `, though it may be a statistic of the rows above. ${INCLUDED}`);
    else this.#kept(placed, `, though the rows above add up to it. ${IF_TOTAL}`);
  }

  /** `latest` holds the last of the table's `count` rows. */
  async finish(
    latest: readonly Row[],
    count: number,
    verify: (candidates: readonly Candidate[]) => Promise<Confidence[]>,
  ): Promise<void> {
    const { labelled, unlabelled } = (await this.#subtotals?.finish(verify)) ?? {};
    if (labelled)
      this.#notes.add(
        'rows',
        `Kept the rows that are labelled as a total, from ${describeRow(this.#unit, labelled)}. Sums include such rows, unless --where leaves them out.`,
      );
    if (unlabelled) this.#kept(unlabelled, `, though it equals the sum of other rows. ${IF_SUBTOTALS}`);
    const warning = this.#last && lastRowWarning(this.#last.row, latest.slice(-4, -1), count - 1);
    if (this.#last && warning) this.#kept(this.#last, `, ${warning}. ${INCLUDED}`);
  }

  /** Warns about a row of only names in columns that have held numbers or dates. */
  #warnSecondTable(placed: PlacedRow): void {
    const { row, line } = placed;
    const isName = (cell: Row[number]): boolean => cell !== null && !isMissingMarker(String(cell));
    const names = row.filter(isName);
    const isOverValues = row.some((cell, at) => isName(cell) && isNumberOrDate(this.#first?.[at]));
    if (names.length < 2 || names.some(isNumberOrDate) || !isOverValues) return;
    this.#notes.tally(
      'second table',
      'rows',
      () =>
        `A second table may start on ${describeRow(this.#unit, placed)}, and its rows are read into the first. To read from there, pass --skip ${line - 1}, or else split the file.`,
    );
  }

  #kept(placed: PlacedRow, rest: string): void {
    this.#notes.add('rows', `Kept ${describeRow(this.#unit, placed)}${rest}`);
  }
}
