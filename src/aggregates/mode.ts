import { sql } from '../sql/tree.js';
import { combiner, SCALARS } from './combiner.js';
import { extremeOf } from './extremes.js';
import { columnAggregate } from './transforms.js';

const COUNT = { type: 'integer', nullable: false } as const;

const mode = combiner({
  name: 'mode',
  label: 'Mode',
  calls: ['mode'],
  flag: 'take the commonest value',
  takes: SCALARS,
  result: 'own',
  gives: 'alsoEmpty',
  // The engines that have a mode of their own do not agree on ties.
  sql: {
    precomputed: {
      role: 'counted',
      values: ([value], { overSame }) => ({
        frequency: { ...COUNT, sql: sql`count(${value.sql}) ${overSame(value)}` },
      }),
      next: ({ frequency }, { overGroup }) => ({
        top_frequency: { ...COUNT, sql: sql`max(${frequency?.sql}) ${overGroup}` },
      }),
    },
    sql: ([value], { precomputed: { frequency, top_frequency }, dialect }) => {
      const ifCommonest = sql`case when ${frequency?.sql} = ${top_frequency?.sql} then ${value.sql} end`;
      return extremeOf('min', { type: value.type, nullable: true, sql: ifCommonest }, dialect);
    },
  },
});

/**
 * The commonest value of a column, skipping missing ones. Of values that tie, it is the least.
 *
 * @example
 * sales.apply(Mode.perKey('region', 'product')); // { region: string; mode: string }
 */
export const Mode = columnAggregate(mode);
