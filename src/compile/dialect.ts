import type { Fragment } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import type { Words } from '../sql/words.js';
import type { Layout } from './layout.js';

/** What differs between engines, beside what each function and aggregate says for itself. */
export interface Dialect extends Words {
  readonly layout: Layout;
  /** A name as it stands between double quotes. */
  escapeName(name: string): string;
  /** Counting from 1. */
  placeholder(position: number): string;
  /** The columns that give an ordinary table's rows in the order they were stored. */
  rowOrder(columnNames: readonly string[]): string[];
  /** A value in a form that Kysely's usual driver returns as its JavaScript type. */
  forDriver?(value: Fragment): Sql;
}
