import type { Dialect } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import type { Layout } from './layout.js';
import type { ColumnAdapter } from './relation.js';
import type { Notation } from './text.js';

/** Adds to the dialect what is needed to write whole statements. */
export interface StatementDialect extends Dialect, Notation {
  readonly layout: Layout;
  /** Reads a timestamp column as UTC without knowing whether its type has a zone, whatever the session's zone is. */
  readonly anyTimestamp?: ColumnAdapter;
  /** Converts a value so that Kysely's usual driver returns it as its JavaScript type. */
  forDriver?(value: Fragment): Sql;
}
