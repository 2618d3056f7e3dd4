import { SQL_RULES } from './optimize.js';
import type { Rule } from './rule.js';
import { aggregateBelowJoins } from './rules/aggregate-below-joins.js';
import { lookupJoins } from './rules/lookup-joins.js';
import { partialAggregation } from './rules/partial-aggregation.js';
import { streamFile } from './rules/stream-file.js';
import { topRows } from './rules/top-rows.js';

/** All the rules, in their order. `keyfold/core` has only `SQL_RULES`, since the others work outside the database. */
export const RULES: readonly Rule[] = [
  lookupJoins,
  aggregateBelowJoins,
  partialAggregation,
  topRows,
  streamFile,
  ...SQL_RULES,
];
