/**
 * Reads a table that is not stored just as it is declared: a column of an engine's own type or with a collation, times without a
 * zone, a table on several shards, or text in UTF-16.
 *
 * Before:  select max(weight) from parcels
 * After:   select max(cast(weight as double precision)) from parcels
 */

import { factRule } from '../fact-rule.js';

export const storedForm = factRule({
  name: 'stored_form',
  facts: ['adapter', 'sourceOf', 'shardedTables', 'textOrder'],
  detail: 'A table or a column is read in the way that its storage needs.',
  reason: 'all that is read is stored as it is declared',
});
