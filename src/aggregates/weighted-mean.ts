import { widened } from '../functions/function.js';
import { BINDING, within } from '../sql/fragment.js';
import { asAmount } from '../sql/sums.js';
import { sql } from '../sql/tree.js';
import { AMOUNTS, combiner, NUMBERS, withSecond } from './combiner.js';
import { pairAggregate } from './transforms.js';

const weightedMean = combiner({
  name: 'weightedMean',
  label: 'WeightedMean',
  calls: ['weighted_mean'],
  takes: AMOUNTS,
  result: 'real?',
  gives: 'alsoEmpty',
  sql: (columns, { dialect }) => {
    // Reals keep the products of large integers from overflowing.
    const [value, weight] = columns.map((each) =>
      within(BINDING.atom, widened(asAmount(each, dialect), 'real', dialect)),
    );
    const counted = columns[0].nullable ? sql`case when ${columns[0].sql} is not null then ${weight} end` : weight;
    return dialect.realResult(sql`(sum(${value} * ${weight}) / nullif(sum(${counted}), 0))`);
  },
});

/**
 * The mean of a column, with each row counting as much as its weight. It skips a row that lacks either, and is null where
 * the weights add up to 0.
 *
 * @example
 * sales.combine('region', (c) => ({ paid: WeightedMean.of(c.price, c.units) })); // { region: string; paid: number | null }
 */
export const WeightedMean = pairAggregate(withSecond(weightedMean, { ...NUMBERS, field: 'weight' }));
