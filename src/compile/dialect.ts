import type { Fragment } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import type { Words } from '../sql/words.js';
import type { Layout } from './layout.js';

/** Adds to the dialect what is needed to write whole statements. */
export interface Dialect extends Words {
  readonly layout: Layout;
  /** Escapes a name for use between double quotes. */
  escapeName(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  /** Returns the columns that give an ordinary table's rows in stored order. */
  rowOrder(columnNames: readonly string[]): string[];
  /** Converts a value so that Kysely's usual driver returns it as its JavaScript type. */
  forDriver?(value: Fragment): Sql;
}
