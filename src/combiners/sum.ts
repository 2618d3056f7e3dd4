import { sql } from 'kysely';
import { requireNumbers } from '../plan/columns.js';
import type { Sql } from '../sql/fragment.js';
import { castInput, castType } from './cast.js';
import type { Combiner, CombinerContext, Parts } from './combiner.js';

export const sum: Combiner = {
  label: 'Sum',
  resultType: (column, measure) => castType(requireNumbers(column, 'Sum'), measure, 'Sum'),
  whenEmpty: 'zero',
  adds: true,
  sql: (value, context) => context.aggregates.sum(castInput(value, context)),
  merge: { parts: ['sum', 'error'], sql: mergeSums },
};

export function mergeSums(parts: Parts, context: CombinerContext): Sql {
  const total = sum.sql(parts.sum, context);
  return parts.error ? sql`(${total} + ${context.aggregates.sum(parts.error)})` : total;
}
