import { sql } from 'kysely';
import { requireScalars } from '../plan/columns.js';
import type { Combiner } from './combiner.js';

export const count: Combiner = {
  label: 'Count',
  resultType: () => ({ type: 'integer', nullable: false }),
  whenEmpty: 'value',
  sql: (value, { aggregates }) => aggregates.count(sql`count(${value.sql})`),
  merge: { parts: ['count'], sql: (parts) => sql`coalesce(sum(${parts.count.sql}), 0)` },
};

export const countDistinct: Combiner = {
  label: 'Count.distinct',
  resultType: (column, measure) => count.resultType(requireScalars(column, 'Count.distinct'), measure),
  whenEmpty: 'value',
  ignoresRepeats: true,
  sql: (value, { aggregates }) => aggregates.count(sql`count(distinct ${value.sql})`),
};
