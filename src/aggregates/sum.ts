import { sql } from 'kysely';
import { isWhole } from '../plan/types.js';
import type { Fragment, Sql } from '../sql/fragment.js';
import { type ByEngine, forEngine, type Words } from '../sql/words.js';
import { type Context, combiner, NUMBERS, type Parts } from './combiner.js';
import * as parts from './parts.js';
import { asSpelt, SPELT, withSpellings } from './spellings.js';

/** Of whole numbers: an error past 64 bits. */
const WHOLE_SUM: ByEngine<(value: Sql) => Sql> = {
  sql: (value) => sql`cast(sum(${value}) as bigint)`,
  sqlite: (value) => sql`sum(${value})`,
  // It wraps in silence. A sum that has wrapped is far from the sum of the same values as reals.
  clickhouse: (value) => sql`(sum(${value}) + throwIf(abs(sum(toFloat64(${value})) - sum(${value})) > 1e18))`,
};

export function total(value: Fragment, words: Words): Sql {
  return isWhole(value.type) ? forEngine(WHOLE_SUM, words)(value.sql) : words.realResult(sql`sum(${value.sql})`);
}

export function mergeSums({ sum, error }: Parts, context: Context): Sql {
  const merged = total(asSpelt(sum as Fragment, context), context.words);
  return error ? sql`(${merged} + sum(${error.sql}))` : merged;
}

const sum = combiner({
  ...SPELT,
  name: 'sum',
  label: 'Sum',
  calls: ['sum'],
  flag: 'add up',
  takes: NUMBERS,
  result: 'own',
  gives: 'nullWithoutValues',
  cancels: true,
  sql: ([value], context) => total(asSpelt(value, context), context.words),
  merge: { parts: [parts.sum, parts.error], sql: mergeSums },
});

/**
 * Adds up a column, skipping missing values. An integer sum is exact, or an error.
 *
 * @example
 * sales.apply(Sum.perKey('region', 'units')); // { region: string; sum: number }
 */
export const Sum = withSpellings(sum);
