import { requireNumbers } from '../plan/columns.js';
import type { Combiner } from './combiner.js';

export const mean: Combiner = {
  label: 'Mean',
  resultType: (column) => ({ type: 'real', nullable: requireNumbers(column, 'Mean').nullable }),
  // Beam's documentation says 0. Its code gives NaN, which SQL cannot hold.
  whenEmpty: 'zero',
  adds: true,
  sql: (value, { aggregates }) => aggregates.mean(value),
};
