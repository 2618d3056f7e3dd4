import { isWhole } from '../plan/types.js';
import type { Fragment } from '../sql/fragment.js';
import { asAmount, total } from '../sql/sums.js';
import type { Sql } from '../sql/tree.js';
import { sql } from '../sql/tree.js';
import type { Words } from '../sql/words.js';
import { AMOUNTS, combiner, type Way } from './combiner.js';
import * as parts from './parts.js';
import { mergeSums, trues } from './sum.js';
import { columnAggregate } from './transforms.js';

function ofAmount(write: (value: Fragment, words: Words) => Sql): Way {
  return ([value], { words }) => write(asAmount(value, words), words);
}

export const mean = combiner({
  name: 'mean',
  label: 'Mean',
  calls: ['mean', 'avg'],
  flag: 'take the mean; of booleans, the share of true ones',
  takes: AMOUNTS,
  result: 'real',
  // Beam's documentation says 0 for empty input. Its code gives NaN, which SQL cannot hold.
  gives: 'nullWithoutValues',
  cancels: true,
  sql: ofAmount(({ sql: value, type }, words) =>
    isWhole(type) ? sql`avg(${value})` : words.realResult(sql`avg(${value})`),
  ),
  // avg() of reals also sums their squares, which overflow far sooner.
  postgres: ofAmount(
    (value, words) =>
      sql`(${isWhole(value.type) ? words.asReal(sql`sum(${value.sql})`) : total(value, words)} / count(${value.sql}))`,
  ),
  clickhouse: ofAmount(({ sql: value, type }, words) =>
    words.realResult(sql`avg(${isWhole(type) ? words.asReal(value) : value})`),
  ),
  merge: {
    parts: [parts.sum, parts.error, trues, parts.count],
    // Unlike `sum`, `total` goes on past 64 bits, as `avg` does.
    sql: (held, context) =>
      sql`(${held.error ? mergeSums(held, context) : sql`total(${(held.sum ?? held.trues)?.sql})`} / sum(${held.count?.sql}))`,
  },
});

/**
 * The arithmetic mean of a column, skipping missing values. For booleans, it is the share that is true.
 *
 * @example
 * sales.apply(Mean.perKey('region', 'price')); // { region: string; mean: number | null }
 */
export const Mean = columnAggregate(mean);
