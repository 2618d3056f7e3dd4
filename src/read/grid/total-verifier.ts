/** Rereads a grid to verify its totals. That is slow, so the results are cached for later passes. */

import type { Grid } from './grid.js';
import type { PlacedRow, Row } from './rows.js';
import { type Candidate, verifyCandidates } from './subtotals.js';
import { verifySummary } from './summary.js';
import { type Confidence, verifyTotal } from './totals.js';

export class TotalVerifier {
  readonly #grid: Grid;
  readonly #answers = new Map<string, Promise<unknown>>();

  constructor(grid: Grid) {
    this.#grid = grid;
  }

  /** Verifies a row as the total of all rows from line `from` on. */
  heading(row: Row, from: number, neighbours: readonly Row[]): Promise<Confidence> {
    return this.#once('heading', () => verifyTotal(row, neighbours, { grid: this.#grid, from, to: Infinity }));
  }

  summary(summary: readonly PlacedRow[], from: number, neighbours: readonly Row[]): Promise<Confidence[]> {
    return this.#once(`summary ${summary[0]?.line}`, () => verifySummary(summary, this.#grid, from, neighbours));
  }

  candidates(candidates: readonly Candidate[], from: number): Promise<Confidence[]> {
    return this.#once(String(candidates.map(({ line }) => line)), () => verifyCandidates(candidates, this.#grid, from));
  }

  #once<Answer>(request: string, answer: () => Promise<Answer>): Promise<Answer> {
    this.#answers.set(request, this.#answers.get(request) ?? answer());
    return this.#answers.get(request) as Promise<Answer>;
  }
}
