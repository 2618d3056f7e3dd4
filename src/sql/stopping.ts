/** better-sqlite3 cannot interrupt a statement. So one that may have to stop asks a function now and then, which throws. */

import type { Piece } from './fragment.js';
import type { Sql } from './tree.js';
import { sql } from './tree.js';

export const GOES_ON = 'keyfold_goes_on';

/** Naming the columns puts it in the innermost loop that they need. */
export function unlessStopped(columns: readonly Sql[]): Piece {
  return { sql: sql`iif(random() & 1023, 1, ${sql.raw(GOES_ON)}(${sql.join(columns)}))` };
}
