import type { Kysely } from 'kysely';
import { addTextColumn } from './add-column.js';

/** Stores each rollup's aggregate states, as JSON: ["count", "sum"]. Null means count, sum, error, min and max. */
export function up(db: Kysely<unknown>): Promise<void> {
  return addTextColumn(db, '_keyfold_rollups', 'parts');
}
