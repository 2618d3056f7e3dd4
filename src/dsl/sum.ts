import type { NumericType } from '../plan/types.js';
import { type ColumnAggregate, columnAggregate } from './aggregate.js';
import { type Spellings, spellings } from './spellings.js';

type SumRules = {
  accepts: NumericType;
  rule: 'Sum needs numbers';
  result: 'own';
  gives: 'nullWithoutValues';
};

/**
 * Adds up a column, skipping missing values. An integer sum is exact, or an error.
 *
 * @example
 * sales.apply(Sum.perKey('region', 'units')); // { region: string; sum: number }
 */
export const Sum: ColumnAggregate<SumRules, 'sum'> & Spellings<SumRules, 'sum'> = {
  ...columnAggregate({ combiner: 'sum' }, 'sum'),
  ...spellings('sum'),
};
