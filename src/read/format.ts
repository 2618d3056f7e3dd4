/** What a format gives the rest of read/: named columns of cells, not yet typed. */
import { KeyfoldError } from '../plan/errors.js';
import type { Scalar, ScalarType } from '../plan/types.js';
import type { Input } from './input.js';
import type { Notes } from './notes.js';
import type { ReadOptions } from './options.js';

/** Text as it stood in the file, or a value from a format that has types. An empty cell is `null`. */
export type Cell = Scalar;

export interface Rows {
  /** A row that is shorter than the names lacks its last cells. */
  readonly rows: Cell[][];
  /** Where each row starts in the file. */
  readonly lines: number[];
}

export interface Batch extends Rows {
  /** Distinct in any letter case. A later batch may add to them. */
  readonly names: readonly string[];
  /** The positions of names that are columns only if they get a value: a sheet's margin, or null in place of an object. */
  readonly provisional?: ReadonlySet<number>;
}

/** How the fast path fills rows of the table from a file's fields. */
export interface PlainShape {
  /** For each field of the file: its place in a row of the table or -1, and which numbers to read in place. */
  readonly fields: readonly { readonly slot: number; readonly reads: 'text' | 'integers' | 'decimals' }[];
  readonly width: number;
}

/** Rows from consecutive lines, already in the table's shape, one after another. */
export interface PlainRows {
  readonly cells: Cell[];
  readonly count: number;
  readonly firstLine: number;
  /** For each place in a row, whether it is sure to hold nothing but numbers. */
  readonly onlyNumbers: readonly boolean[];
}

/** What a format knows that bears on types. */
export interface Traits {
  /** What `lines` count. */
  readonly unit: 'line' | 'row' | 'record';
  /** Whether the format has numbers of its own, so that a column of strings such as "12" is meant as text. */
  readonly typed?: boolean;
  /** The type that the file itself gives a column. */
  declared?(name: string): ScalarType | undefined;
  readonly commaSeparated?: boolean;
}

/** One reading of a table from its start. */
export interface Pass {
  readonly notes: Notes;
  /** Sets a row aside, or fails where there is no rejects file. */
  reject(line: number, cells: readonly Cell[], problem: string, remedy: string): void;
  /** For a file of so many fields, once a format may give `PlainRows`. */
  plainShape?(fields: number): PlainShape | undefined;
}

export interface TableSource extends Traits {
  /** Gives at least one batch. It may be called again. */
  batches(pass: Pass): AsyncIterable<Batch | PlainRows>;
}

export type Format = (input: Input, options: ReadOptions, notes: Notes) => Promise<TableSource>;

export function badInput(place: string, problem: string): KeyfoldError {
  return new KeyfoldError('BAD_INPUT', `${place}: ${problem}`);
}
