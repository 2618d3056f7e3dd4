import type { Dialect } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import type { Layout } from './layout.js';
import type { Notation } from './text.js';

/** Adds to the dialect what is needed to write whole statements. */
export interface StatementDialect extends Dialect, Notation {
  readonly layout: Layout;
  /** Converts a value so that Kysely's usual driver returns it as its JavaScript type. */
  forDriver?(value: Fragment): Sql;
}
