import { quote } from '../../common/wording.js';
import { foldName, freeName } from '../../plan/columns.js';
import type { Batch, Rows } from '../format.js';
import { LIMITS, overLimit } from '../limits.js';
import type { Notes } from '../notes.js';

/** A file's column names, made usable in SQL: none blank, and no two alike in any letter case. */
export class ColumnNames {
  readonly list: string[] = [];
  readonly provisional = new Set<number>();
  readonly #source: string;
  readonly #notes: Notes;
  readonly #used = new Set<string>();
  readonly #coming: ReadonlySet<string>;
  #characters = 0;

  /** Generated names avoid those in `coming`, which appear later in the header. */
  constructor(source: string, notes: Notes, coming: readonly string[] = []) {
    this.#source = source;
    this.#notes = notes;
    this.#coming = new Set(coming.map((name) => foldName(tidy(name))));
  }

  batch({ rows, lines }: Rows = { rows: [], lines: [] }): Batch {
    return { names: this.list, provisional: this.provisional, rows, lines };
  }

  /** Returns the new column's position. */
  add(given: string): number {
    if (this.list.length >= LIMITS.columns) throw overLimit(this.#source, 'the table', LIMITS.columns, 'columns');
    this.#characters += given.length;
    if (this.#characters > LIMITS.recordCharacters)
      throw overLimit(this.#source, 'the header', LIMITS.recordCharacters, 'characters');
    const own = tidy(given);
    const isFree = own !== '' && !this.#used.has(foldName(own));
    const isTaken = (name: string): boolean => this.#used.has(name) || this.#coming.has(name);
    const name = isFree ? own : freeName(own || `column${this.list.length + 1}`, isTaken);
    if (own && !isFree) this.#notes.add('header', `The repeated name ${quote(own)} became ${quote(name)}.`, name);
    this.#used.add(foldName(name));
    return this.list.push(name) - 1;
  }
}

/** SQL can hold neither a NUL nor half of a surrogate pair. */
function tidy(name: string): string {
  return name
    .replaceAll('\0', '')
    .replace(/\p{Cs}/gu, '\ufffd')
    .trim();
}
