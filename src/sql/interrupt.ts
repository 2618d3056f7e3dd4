/**
 * better-sqlite3 cannot interrupt a statement, so a statement that may have to stop periodically calls a function that
 * throws.
 */

import type { SqlExpression } from './fragment.js';
import { type Sql, sql } from './tree.js';

export const INTERRUPT_CHECK = 'keyfold_goes_on';

/** The call names the columns, so that SQLite puts it in the innermost loop that reads them. */
export function interruptCheck(columns: readonly Sql[]): SqlExpression {
  return { sql: sql`iif(random() & 1023, 1, ${sql.raw(INTERRUPT_CHECK)}(${sql.join(columns)}))` };
}
