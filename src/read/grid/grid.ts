/** Rows of cells without names, as a text file or a sheet has them. */

import type { Thresholds } from '../../common/thresholds.js';
import type { Demand, Rows, Scanned } from '../format.js';
import type { Notes } from '../notes.js';

export interface Grid {
  readonly name: string;
  /** In a sheet, which has rows and no lines, cells have their places, so a row is never too short or too long. */
  readonly unit: 'line' | 'row';
  readonly thresholds: Thresholds;
  /** Whether a field that the header lacks is likelier a row's name than a delimiter inside a value. */
  readonly mayHaveRowNames?: boolean;
  /** Where `ask` has an answer, a text file may scan some of its rows. */
  rows(notes: Notes, ask?: () => Readiness | undefined): AsyncIterable<Rows | Scanned>;
}

export interface Readiness {
  /** Its cell for each column. */
  readonly header: readonly (string | null)[];
  readonly watched: Watched;
  readonly demand: Demand;
}

/** The rows that a scan must leave to the general path, besides those whose first text is a total's label. */
export interface Watched {
  /** Those that lack these columns. */
  readonly keys: readonly number[];
  /** Those with a total's label in one of these. */
  readonly labels: readonly number[];
  /** Those whose first text is a statistic's label. */
  readonly statistics?: boolean;
}

export const NONE_WATCHED: Watched = { keys: [], labels: [] };
