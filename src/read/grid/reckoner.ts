/** Reads a grid again to check its totals. That is slow, so a later pass gets the earlier answers. */

import type { Rows, Scanned } from '../format.js';
import type { Row } from './rows.js';
import { judgeSuspects, type Suspect } from './subtotals.js';
import { reckon, type Verdict } from './totals.js';

export class Reckoner {
  readonly #read: () => AsyncIterable<Rows | Scanned>;
  readonly #answers = new Map<string, Promise<unknown>>();

  constructor(read: () => AsyncIterable<Rows | Scanned>) {
    this.#read = read;
  }

  /** Of the rows from one line up to another. */
  total(row: Row, from: number, to: number): Promise<Verdict> {
    return this.#once(`${from} to ${to}`, () => reckon(row, this.#read(), from, to));
  }

  suspects(suspects: readonly Suspect[], from: number): Promise<Verdict[]> {
    return this.#once(String(suspects.map(({ line }) => line)), () => judgeSuspects(suspects, this.#read(), from));
  }

  #once<Answer>(question: string, answer: () => Promise<Answer>): Promise<Answer> {
    this.#answers.set(question, this.#answers.get(question) ?? answer());
    return this.#answers.get(question) as Promise<Answer>;
  }
}
