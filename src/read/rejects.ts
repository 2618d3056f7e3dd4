import { closeSync, openSync, writeFileSync } from 'node:fs';
import Papa from 'papaparse';
import { escapeControls } from '../plan/wording.js';
import { fileError } from './file-errors.js';
import type { Cell } from './format.js';

/** A CSV file of the rows that were set aside: where each stood, why, and the row itself as one CSV record. */
export class RejectsFile {
  readonly #path: string;
  readonly #descriptor: number;

  constructor(path: string) {
    this.#path = path;
    this.#descriptor = this.#attempt(() => openSync(path, 'w'));
    this.#write(['source', 'line', 'problem', 'record']);
  }

  add(source: string, line: number, problem: string, cells: readonly Cell[]): void {
    this.#write([source, line, problem, Papa.unparse([Array.from(cells)])]);
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #write(cells: unknown[]): void {
    this.#attempt(() =>
      writeFileSync(this.#descriptor, `${Papa.unparse([cells], { escapeFormulae: /^[=+\-@\t\r]/ })}\n`),
    );
  }

  #attempt<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw fileError(`Cannot write ${escapeControls(this.#path)}`, error);
    }
  }
}
