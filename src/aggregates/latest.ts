import type { Fragment } from '../sql/fragment.js';
import { sql } from '../sql/tree.js';
import { type Columns, combiner, type Implementation, SCALARS, withSecond } from './combiner.js';
import { extremeOf } from './extremes.js';
import { pairAggregate } from './transforms.js';

/** Ranks each group's rows, and takes the value of the first. */
function atEnd(purpose: string, isLast: boolean): Implementation<Columns> {
  return {
    precomputed: {
      role: 'ranked',
      values: ([value, by], { rank }) => {
        const withValue: Fragment = {
          type: by.type,
          nullable: true,
          sql: sql`case when ${value.sql} is not null then ${by.sql} end`,
        };
        return { [purpose]: rank(value.nullable ? withValue : by, isLast) };
      },
    },
    sql: ([value, by], { precomputed, dialect }) => {
      const isFirst = sql`${precomputed[purpose]?.sql} = 1${by.nullable ? sql` and ${by.sql} is not null` : sql``}`;
      return extremeOf('max', { ...value, sql: sql`case when ${isFirst} then ${value.sql} end` }, dialect);
    },
  };
}

const SHARED = { takes: SCALARS, result: 'own', gives: 'alsoEmpty', compares: true, breaksTies: true } as const;
const BY = { ...SCALARS, field: 'by' };

// Inside another generic call, the compiler would widen these names to `string`.
const latest = combiner({
  ...SHARED,
  name: 'latest',
  label: 'Latest',
  calls: ['latest'],
  sql: atEnd('from_last', true),
});
const earliest = combiner({
  ...SHARED,
  name: 'earliest',
  label: 'Earliest',
  calls: ['earliest'],
  sql: atEnd('from_first', false),
});

/**
 * The value in the row with the greatest `by`, among the rows that have both. If rows tie, the last wins.
 *
 * @example
 * sales.apply(Combine.perKey('product', { price: Latest.of('price', 'day') }));
 */
export const Latest = pairAggregate(withSecond(latest, BY));

/**
 * The value in the row with the least `by`, among the rows that have both. If rows tie, the first wins.
 *
 * @example
 * sales.apply(Earliest.perKey('product', 'price', 'day')); // { product: string; earliest: number | null }
 */
export const Earliest = pairAggregate(withSecond(earliest, BY));
