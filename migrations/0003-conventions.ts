import type { Kysely } from 'kysely';
import { addTextColumn } from './add-column.js';

/** How each column's files wrote their values, as JSON: { "unit": "%", "decimalMark": "," }. Null where unknown. */
export function up(db: Kysely<unknown>): Promise<void> {
  return addTextColumn(db, '_keyfold_columns', 'conventions');
}
