import { sql } from 'kysely';
import { requireNumbers } from '../plan/columns.js';
import type { Combiner } from './combiner.js';
import { mergeSums } from './sum.js';

export const mean: Combiner = {
  label: 'Mean',
  resultType: (column) => ({ type: 'real', nullable: requireNumbers(column, 'Mean').nullable }),
  // Beam's documentation says 0. Its code gives NaN, which SQL cannot hold.
  whenEmpty: 'zero',
  adds: true,
  sql: (value, { aggregates }) => aggregates.mean(value),
  merge: {
    parts: ['sum', 'error', 'count'],
    sql: (parts, context) => {
      const total = context.aggregates.asReal({ ...parts.sum, sql: mergeSums(parts, context) });
      return sql`(${total} / ${context.aggregates.sum(parts.count)})`;
    },
  },
};
