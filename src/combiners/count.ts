import { sql } from 'kysely';
import { requireScalars } from '../plan/columns.js';
import type { Combiner } from './combiner.js';

export const count: Combiner = {
  label: 'Count',
  resultType: () => ({ type: 'integer', nullable: false }),
  whenEmpty: 'value',
  sql: (value) => sql`count(${value.sql})`,
};

export const countDistinct: Combiner = {
  label: 'Count.distinct',
  resultType: (column, measure) => count.resultType(requireScalars(column, 'Count.distinct'), measure),
  whenEmpty: 'value',
  sql: (value) => sql`count(distinct ${value.sql})`,
};
