/** The interface between a file format and the rest of the reader: named columns of untyped cells. */

import type { Finisher, Output, OutputSpec } from '../columnar/packing.js';
import { KeyfoldError } from '../common/errors.js';
import type { Scalar, ScalarType, StoredTime } from '../plan/types.js';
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
  /** These positions become columns only if they get a value. Examples are a sheet's margin and a null object. */
  readonly provisional?: ReadonlySet<number>;
}

export type Form = StoredTime | DurationType | 'clock';

/** Everything that determines how a column's cells are converted. */
export interface CellFormat {
  readonly type: ScalarType;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  readonly isOrderStated?: boolean;
  /** The user asked for the type, so a code may lose its zeros and a large integer be rounded. */
  readonly forced: boolean;
  /** Whether amounts marked as credits are the negative ones. */
  readonly negatesCredits?: boolean;
  /** A special notation for the cells, such as epoch seconds. */
  readonly form?: Form | undefined;
  /** A number with more decimals than this is a type violation. */
  readonly maxDecimals?: number | undefined;
}

/** What the scan should produce from a file's rows. It is plain data, so it can be sent to a thread. */
export interface ScanSpec {
  readonly columns: readonly ColumnSpec[];
  /** The positions of fields that have had no value yet. The scan stops at a row that fills one. */
  readonly empty: readonly number[];
  readonly nulls: readonly string[];
  /** Without a spec, the scan only collects statistics. */
  readonly spec: OutputSpec | undefined;
  readonly finisher?: Finisher | undefined;
}

export interface ColumnSpec {
  /** The position in the file's rows, or -1. */
  readonly position: number;
  readonly format: CellFormat | undefined;
  readonly needsStats: boolean;
}

/** The first of some cells that affect the statistics equally, and their number. */
export interface Sample {
  readonly cell: Exclude<Cell, null>;
  /** The line is relative to the start of the scanned rows. */
  readonly line: number;
  readonly frequency: number;
}

/** Consecutive rows that the scan has read. */
export interface Scanned {
  readonly count: number;
  readonly firstLine: number;
  readonly lines: number;
  /** A column's `scale` is what `widenScale` gives for its reals. */
  readonly columns: readonly {
    readonly samples: readonly Sample[];
    readonly missing: number;
    readonly scale: number;
  }[];
  readonly output: Output | undefined;
}

/** Facts about a format that affect type inference. */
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

/** One pass over a table from its start. */
export interface Pass {
  readonly notes: Notes;
  /** Sets a row aside, or fails where there is no rejects file. */
  reject(line: number, cells: readonly Cell[], problem: string, remedy: string): void;
  /** Returns what a scan should produce now, or undefined if the table is not ready for one. */
  scanSpec?(): ScanSpec | undefined;
}

export interface TableSource extends Traits {
  /** Yields at least one batch. Each call starts a new pass. */
  batches(pass: Pass): AsyncIterable<Batch | Scanned>;
}

export type Format = (input: Input, options: ReaderOptions, notes: Notes) => Promise<TableSource>;

export function badInput(place: string, problem: string): KeyfoldError {
  return new KeyfoldError('BAD_INPUT', `${place}: ${problem}`);
}

/** The record `""`, which tells a missing value from a blank line in a file of one column. */
export const MISSING_VALUE: Cell[] = [null];
