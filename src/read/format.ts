/** What a format gives the rest of read/: named columns of cells, not yet typed. */

import type { Finishing, Product, Recipe } from '../columnar/packing.js';
import { KeyfoldError } from '../common/errors.js';
import type { Epoch, Scalar, ScalarType } from '../plan/types.js';
import type { Input } from './bytes/input.js';
import type { Notes } from './notes.js';
import type { DateOrder, DecimalMark, DurationType, ReaderOptions } from './options.js';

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

export type Form = Epoch | DurationType | 'clock';

/** All that decides what a column's cells become. */
export interface Reading {
  readonly type: ScalarType;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  readonly isOrderStated?: boolean;
  /** The user asked for the type, so a code may lose its zeros and a large integer be rounded. */
  readonly forced: boolean;
  /** Whether amounts marked as credits are the negative ones. */
  readonly negatesCredits?: boolean;
  /** Where its cells are not written as those of its type are. */
  readonly form?: Form | undefined;
}

/** What the table wants of a file's rows, as plain data for the scan. */
export interface Demand {
  /** The table's columns. */
  readonly columns: readonly ColumnDemand[];
  /** The positions of fields that are no column yet, so that a value there is news. */
  readonly empty: readonly number[];
  readonly nulls: readonly string[];
  /** Without one, the rows are only judged. */
  readonly recipe: Recipe | undefined;
  readonly finishing?: Finishing | undefined;
}

export interface ColumnDemand {
  /** In the file's rows, or -1. */
  readonly position: number;
  readonly reading: Reading | undefined;
  /** Whether its cells can still teach its evidence something. */
  readonly isJudged: boolean;
}

/** Cells that teach the same, by the first of them. */
export interface Alike {
  readonly cell: Exclude<Cell, null>;
  /** Counted from the first line of the rows. */
  readonly line: number;
  readonly times: number;
}

/** Consecutive rows that the scan has read. */
export interface Scanned {
  readonly count: number;
  readonly firstLine: number;
  readonly lines: number;
  readonly columns: readonly { readonly alike: readonly Alike[]; readonly missing: number }[];
  readonly product: Product | undefined;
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
  /** Whether the scan takes its ordinary rows. */
  readonly isScanned?: boolean;
}

/** One reading of a table from its start. */
export interface Pass {
  readonly notes: Notes;
  /** Sets a row aside, or fails where there is no rejects file. */
  reject(line: number, cells: readonly Cell[], problem: string, remedy: string): void;
  /** Where a format may scan: what is wanted now, if the table is ready for it. */
  demand?(): Demand | undefined;
}

export interface TableSource extends Traits {
  /** Gives at least one batch. It may be called again. */
  batches(pass: Pass): AsyncIterable<Batch | Scanned>;
}

export type Format = (input: Input, options: ReaderOptions, notes: Notes) => Promise<TableSource>;

export function badInput(place: string, problem: string): KeyfoldError {
  return new KeyfoldError('BAD_INPUT', `${place}: ${problem}`);
}

/** The record `""`. In a file of one column, that is how a missing value is told from a blank line. */
export const MISSING_VALUE: Cell[] = [null];
