/** Rows of cells without names, as a text file or a sheet has them. */

import type { Thresholds } from '../../common/thresholds.js';
import type { Rows, Scanned, ScanSpec } from '../format.js';
import type { Notes } from '../notes.js';

export interface Grid {
  readonly name: string;
  /** A sheet counts rows. Its cells have addresses, so a row is never too short or too long. */
  readonly unit: 'line' | 'row';
  readonly thresholds: Thresholds;
  /** Whether a field that the header lacks is likelier a row's name than a delimiter inside a value. */
  readonly mayHaveRowNames?: boolean;
  /** A text file may scan some of its rows while `ask` returns a spec. */
  rows(notes: Notes, ask?: () => GridSpec | undefined): AsyncIterable<Rows | Scanned>;
}

export interface GridSpec {
  /** The header's cell for each column. */
  readonly header: readonly (string | null)[];
  readonly watched: Watched;
  readonly scanSpec: ScanSpec;
}

/** The rows that a scan must leave to the general parser, besides those whose first text is a total's label. */
export interface Watched {
  /** The scan stops at a row that lacks these key columns. */
  readonly keys: readonly number[];
  /** The scan stops at a row with a total's label in one of these columns. */
  readonly labels: readonly number[];
  /** The scan stops at a row whose first text is a statistic's label. */
  readonly statistics?: boolean;
}

export const NONE_WATCHED: Watched = { keys: [], labels: [] };
