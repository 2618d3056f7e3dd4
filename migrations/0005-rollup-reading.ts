import type { Kysely } from 'kysely';
import { addTextColumn } from './add-column.js';

/**
 * Stores how each rollup reads its table, as JSON: {"types": {"at": "epochMillis"}, "timeZone": "Europe/Berlin"}. Null
 * means that it still has the triggers of the first release. keyfold's next write rebuilds such a rollup.
 */
export function up(db: Kysely<unknown>): Promise<void> {
  return addTextColumn(db, '_keyfold_rollups', 'reading');
}
