import { sql } from 'kysely';
import type { Fragment, Sql } from '../sql/fragment.js';
import { asAmount, exactTotal, NO_SCALE, roundedTo, SCALES, total } from '../sql/sums.js';
import { AMOUNTS, type Context, combiner, type Parts } from './combiner.js';
import * as parts from './parts.js';
import { asSpelt, SPELT, withSpellings } from './spellings.js';

/** The greatest scale among an accumulator's values. */
const scale: parts.Part = {
  name: 'scale',
  holds: (type) => type === 'real',
  type: 'integer',
  ofOne: scaleInSqlite,
  ofMany: (value) => `max(${scaleInSqlite(value)})`,
  plus: (a, b) => `max(coalesce(${a(scale)}, 1), ${b(scale)})`,
};

function scaleInSqlite(value: string): string {
  const tests = SCALES.map((each) => `when round(${value} * ${each}) / ${each} = ${value} then ${each}`);
  return `case ${tests.join(' ')} when ${value} is null then 1 else ${NO_SCALE} end`;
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
  addsUp: true,
  sql: ([value], context) => exactTotal(asSpelt(asAmount(value, context.words), context), context.words),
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
