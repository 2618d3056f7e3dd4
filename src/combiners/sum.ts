import { requireNumbers } from '../plan/columns.js';
import { castInput, castType } from './cast.js';
import type { Combiner } from './combiner.js';

export const sum: Combiner = {
  label: 'Sum',
  resultType: (column, measure) => castType(requireNumbers(column, 'Sum'), measure, 'Sum'),
  whenEmpty: 'zero',
  adds: true,
  sql: (value, context) => context.aggregates.sum(castInput(value, context)),
};
