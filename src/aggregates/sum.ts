import { sql } from 'kysely';
import { isWhole } from '../plan/types.js';
import type { Fragment, Sql } from '../sql/fragment.js';
import { type ByEngine, forEngine, type Words } from '../sql/words.js';
import { AMOUNTS, type Context, combiner, type Parts } from './combiner.js';
import { exactSum, roundedTo, scale } from './money.js';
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

/** How many of a boolean column's values are true. Null while there is no value. */
export const trues: parts.Part = {
  name: 'trues',
  holds: (type) => type === 'boolean',
  type: 'integer',
  ofOne: (value) => value,
  ofMany: (value) => `sum(${value} <> 0)`,
  plus: (a, b) => `coalesce(${a(trues)} + ${b(trues)}, ${a(trues)}, ${b(trues)})`,
};

/** A boolean as 1 or 0, which in SQLite it is already. */
export function asAmount(value: Fragment, words: Words): Fragment {
  if (value.type !== 'boolean') return value;
  const number = words.name === 'clickhouse' ? sql`toInt64(${value.sql})` : sql`cast(${value.sql} as integer)`;
  return { type: 'integer', nullable: value.nullable, sql: words.name === 'sqlite' ? value.sql : number };
}

export function mergeSums({ sum, trues, error }: Parts, context: Context): Sql {
  const merged = total(asSpelt((sum ?? trues) as Fragment, context), context.words);
  return error ? sql`(${merged} + sum(${error.sql}))` : merged;
}

const sum = combiner({
  ...SPELT,
  name: 'sum',
  label: 'Sum',
  calls: ['sum'],
  flag: 'add up; of booleans, count the true ones',
  takes: AMOUNTS,
  result: 'amount',
  gives: 'nullWithoutValues',
  cancels: true,
  sql: ([value], context) => {
    const plain = total(asSpelt(asAmount(value, context.words), context), context.words);
    return context.isRun && value.type === 'real' ? exactSum(value, plain, context.words) : plain;
  },
  merge: {
    parts: [parts.sum, parts.error, trues],
    refinedBy: [scale],
    sql: (held, context) => {
      const merged = mergeSums(held, context);
      return held.scale ? roundedTo(sql`max(${held.scale.sql})`, merged, merged) : merged;
    },
  },
});

/**
 * Adds up a column, skipping missing values. An integer sum is exact, or an error, and amounts with few decimals give
 * the number nearest to their decimal sum. Of booleans, it counts the true ones.
 *
 * @example
 * sales.apply(Sum.perKey('region', 'units')); // { region: string; sum: number }
 */
export const Sum = withSpellings(sum);
