import type { NumericType } from '../plan/types.js';
import { type ColumnAggregate, columnAggregate } from './aggregate.js';

type MeanRules = {
  accepts: NumericType;
  rule: 'Mean needs numbers';
  result: 'real';
  gives: 'nullWithoutValues';
};

/**
 * The arithmetic mean of a column, skipping missing values.
 *
 * @example
 * sales.apply(Mean.perKey('region', 'price')); // { region: string; mean: number | null }
 */
export const Mean: ColumnAggregate<MeanRules, 'mean'> = columnAggregate({ combiner: 'mean' }, 'mean');
