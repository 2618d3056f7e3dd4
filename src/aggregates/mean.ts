import { sql } from 'kysely';
import { isWhole } from '../plan/types.js';
import { combiner, NUMBERS } from './combiner.js';
import * as parts from './parts.js';
import { mergeSums, total } from './sum.js';
import { columnAggregate } from './transforms.js';

export const mean = combiner({
  name: 'mean',
  label: 'Mean',
  calls: ['mean', 'avg'],
  flag: 'take the mean',
  takes: NUMBERS,
  result: 'real',
  // Beam's documentation says 0 for empty input. Its code gives NaN, which SQL cannot hold.
  gives: 'nullWithoutValues',
  cancels: true,
  sql: ([{ sql: value, type }], { words }) =>
    isWhole(type) ? sql`avg(${value})` : words.realResult(sql`avg(${value})`),
  // avg() of reals also sums their squares, which overflow far sooner.
  postgres: ([value], { words }) =>
    sql`(${isWhole(value.type) ? words.asReal(sql`sum(${value.sql})`) : total(value, words)} / count(${value.sql}))`,
  clickhouse: ([{ sql: value, type }], { words }) =>
    words.realResult(sql`avg(${isWhole(type) ? words.asReal(value) : value})`),
  merge: {
    parts: [parts.sum, parts.error, parts.count],
    sql: (held, context) => sql`(${context.words.asReal(mergeSums(held, context))} / sum(${held.count?.sql}))`,
  },
});

/**
 * The arithmetic mean of a column, skipping missing values.
 *
 * @example
 * sales.apply(Mean.perKey('region', 'price')); // { region: string; mean: number | null }
 */
export const Mean = columnAggregate(mean);
