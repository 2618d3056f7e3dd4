/** Reads a grid again to check its totals. That is slow, so a later pass gets the earlier answers. */

import type { Grid } from './grid.js';
import type { PlacedRow, Row } from './rows.js';
import { judgeSuspects, type Suspect } from './subtotals.js';
import { judgeSummary } from './summary.js';
import { reckon, type Verdict } from './totals.js';

export class Reckoner {
  readonly #grid: Grid;
  readonly #answers = new Map<string, Promise<unknown>>();

  constructor(grid: Grid) {
    this.#grid = grid;
  }

  /** As the total of all rows from that line on. */
  heading(row: Row, from: number, neighbours: readonly Row[]): Promise<Verdict> {
    return this.#once('heading', () => reckon(row, neighbours, { grid: this.#grid, from, to: Infinity }));
  }

  summary(summary: readonly PlacedRow[], from: number, neighbours: readonly Row[]): Promise<Verdict[]> {
    return this.#once(`summary ${summary[0]?.line}`, () => judgeSummary(summary, this.#grid, from, neighbours));
  }

  suspects(suspects: readonly Suspect[], from: number): Promise<Verdict[]> {
    return this.#once(String(suspects.map(({ line }) => line)), () => judgeSuspects(suspects, this.#grid, from));
  }

  #once<Answer>(question: string, answer: () => Promise<Answer>): Promise<Answer> {
    this.#answers.set(question, this.#answers.get(question) ?? answer());
    return this.#answers.get(question) as Promise<Answer>;
  }
}
