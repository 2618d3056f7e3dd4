import type { ScalarType } from '../plan/types.js';
import { type ColumnAggregate, columnAggregate } from './aggregate.js';
import { type Spellings, spellings } from './spellings.js';

type ExtremeRules = {
  accepts: ScalarType;
  rule: 'Min and Max need single values';
  result: 'own';
  gives: 'alsoEmpty';
};

/**
 * The least value of a column, skipping missing ones. Text is ordered by its UTF-8 bytes.
 *
 * @example
 * sales.apply(Min.globally('day')); // { min: string | null }
 */
export const Min: ColumnAggregate<ExtremeRules, 'min'> & Spellings<ExtremeRules, 'min'> = {
  ...columnAggregate({ combiner: 'min' }, 'min'),
  ...spellings('min'),
};

/**
 * The greatest value of a column, skipping missing ones. Text is ordered by its UTF-8 bytes.
 *
 * @example
 * sales.apply(Max.perKey('region', 'units')); // { region: string; max: number }
 */
export const Max: ColumnAggregate<ExtremeRules, 'max'> & Spellings<ExtremeRules, 'max'> = {
  ...columnAggregate({ combiner: 'max' }, 'max'),
  ...spellings('max'),
};
