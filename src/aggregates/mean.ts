import { isWhole } from '../plan/types.js';
import { type Aggregator, overGroup } from '../sql/aggregator.js';
import type { Dialect } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import { asAmount, total } from '../sql/sums.js';
import { type Sql, sql } from '../sql/tree.js';
import { AMOUNTS, combiner, type ImplementationOrSql } from './combiner.js';
import * as state from './states.js';
import { mergeSums, trues } from './sum.js';
import { columnAggregate } from './transforms.js';

function ofAmount(write: (value: Fragment, dialect: Dialect, over: Aggregator) => Sql): ImplementationOrSql {
  return ([value], { dialect, over = overGroup }) => write(asAmount(value, dialect), dialect, over);
}

export const mean = combiner({
  name: 'mean',
  label: 'Mean',
  calls: ['mean', 'avg'],
  flag: 'take the mean, with true as 1',
  takes: AMOUNTS,
  result: 'real',
  // Beam's documentation says 0 for empty input. Its code gives NaN, which SQL cannot hold.
  gives: 'nullWithoutValues',
  cancels: true,
  window: 'native',
  sql: ofAmount(({ sql: value, type }, dialect, over) =>
    isWhole(type) ? over('avg', value) : dialect.realResult(over('avg', value)),
  ),
  // avg() of reals also sums their squares, which overflow far sooner.
  postgres: ofAmount(
    (value, dialect, over) =>
      sql`(${isWhole(value.type) ? dialect.asReal(over('sum', value.sql)) : total(value, dialect, over)} / ${over('count', value.sql)})`,
  ),
  clickhouse: ofAmount(({ sql: value, type }, dialect, over) =>
    dialect.realResult(over('avg', isWhole(type) ? dialect.asReal(value) : value)),
  ),
  merge: {
    states: [state.sum, state.error, trues, state.count],
    // Unlike `sum`, `total` goes on past 64 bits, as `avg` does.
    sql: (states, context) =>
      sql`(${states.error ? mergeSums(states, context) : sql`total(${(states.sum ?? states.trues)?.sql})`} / sum(${states.count?.sql}))`,
  },
});

/**
 * The arithmetic mean of a column, skipping missing values. For booleans, it is the share that is true.
 *
 * @example
 * sales.apply(Mean.perKey('region', 'price')); // { region: string; mean: number | null }
 */
export const Mean = columnAggregate(mean);
