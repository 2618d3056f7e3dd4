import { compileToText, type SQLOptions } from '../compile/to-sql.js';
import { type AnyCollection, planOf } from '../dsl/collection.js';
import { emitWarnings } from '../plan/warnings.js';

/**
 * A pipeline's SQL and parameters as deterministic text: what `keyfold snapshot` writes and `--sql` prints.
 *
 * @example
 * await expect(snapshot(totals)).toMatchFileSnapshot('totals.sql');
 */
export function snapshot(collection: AnyCollection, options?: SQLOptions): string {
  return compileToText(emitWarnings(planOf(collection)), options);
}
