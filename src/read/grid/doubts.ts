/** Watches the rows that are kept, and names those that may not be data after all. */

import { isMissingMarker } from '../cells/markers.js';
import type { Notes } from '../notes.js';
import { NONE_WATCHED, type Watched } from './grid.js';
import { hasBalanceLabel, statisticOf } from './labels.js';
import { describeRow, IF_SUBTOTALS, IF_TOTAL, isFigure, type PlacedRow, type Row } from './rows.js';
import { Subtotals, type Suspect } from './subtotals.js';
import type { Verdict } from './totals.js';
import { doubtAboutLast } from './trailer.js';

const INCLUDED = 'Results include it, unless --where leaves it out.';

export class Doubts {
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
      if (!this.#first && hasBalanceLabel(placed.row)) this.nameBalance(placed);
      if (placed.isBelowGap) this.#nameSecondTable(placed);
      this.#subtotals.watch(placed, above);
    }
    this.#first ??= placed.row;
    this.#last = placed;
  }

  nameBalance(placed: PlacedRow): void {
    this.#kept(placed, '. If it is a balance, sums include it, unless --where leaves it out.');
  }

  nameSummary(placed: PlacedRow): void {
    if (statisticOf(placed.row)) this.#kept(placed, `, though it may be a statistic of the rows above. ${INCLUDED}`);
    else this.#kept(placed, `, though the rows above add up to it. ${IF_TOTAL}`);
  }

  /** `latest` are the last of the table's `count` rows. */
  async finish(
    latest: readonly Row[],
    count: number,
    judge: (suspects: readonly Suspect[]) => Promise<Verdict[]>,
  ): Promise<void> {
    const { labelled, unlabelled } = (await this.#subtotals?.finish(judge)) ?? {};
    if (labelled)
      this.#notes.add(
        'rows',
        `Kept the rows that are labelled as a total, from ${describeRow(this.#unit, labelled)}. Sums include such rows, unless --where leaves them out.`,
      );
    if (unlabelled) this.#kept(unlabelled, `, though it equals the sum of other rows. ${IF_SUBTOTALS}`);
    const doubt = this.#last && doubtAboutLast(this.#last.row, latest.slice(-4, -1), count - 1);
    if (this.#last && doubt) this.#kept(this.#last, `, ${doubt}. ${INCLUDED}`);
  }

  /** A row of names alone, where the header had figures below it. */
  #nameSecondTable(placed: PlacedRow): void {
    const { row, line } = placed;
    const isName = (cell: Row[number]): boolean => cell !== null && !isMissingMarker(String(cell));
    const names = row.filter(isName);
    const isOverFigures = row.some((cell, at) => isName(cell) && isFigure(this.#first?.[at]));
    if (names.length < 2 || names.some(isFigure) || !isOverFigures) return;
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
