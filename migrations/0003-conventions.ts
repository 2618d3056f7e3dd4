import type { Kysely } from 'kysely';
import { addTextColumn } from './add-column.js';

/**
 * Stores how each column's files wrote their values, as JSON: { "unit": "%", "decimalMark": "," }. Null means unknown.
 */
export function up(db: Kysely<unknown>): Promise<void> {
  return addTextColumn(db, '_keyfold_columns', 'conventions');
}
