import type { Fragment } from '../sql/fragment.js';
import { mathsCall } from '../sql/sqlite-fallbacks.js';
import { sql } from '../sql/tree.js';
import { deviationOf, native, sumOfProducts, varies } from './centring.js';
import { type Columns, combiner, type ImplementationOrSql, NUMBERS, withSecond } from './combiner.js';
import { pairAggregate } from './transforms.js';

/** Makes each column null wherever the other is. */
function paired([x, y]: Columns): Columns {
  const masked = (value: Fragment, other: Fragment): Fragment =>
    other.nullable
      ? { type: value.type, nullable: true, sql: sql`case when ${other.sql} is not null then ${value.sql} end` }
      : value;
  return [masked(x, y), masked(y, x)];
}

function byEngine(name: string): ImplementationOrSql {
  return (columns, context) =>
    sql`case when ${sql.join(paired(columns).map(varies), sql` and `)} then ${native(name, paired(columns), context)} end`;
}

const correlation = combiner({
  name: 'correlation',
  label: 'Correlation',
  calls: ['corr'],
  takes: NUMBERS,
  result: 'real?',
  gives: 'alsoEmpty',
  sql: byEngine('corr'),
  clickhouse: byEngine('corrStable'),
  sqlite: {
    precomputed: {
      role: 'centred',
      values: (columns, windows) => {
        const [x, y] = paired(columns);
        return { x_deviation: deviationOf(x, windows), y_deviation: deviationOf(y, windows) };
      },
    },
    sql: (_columns, { precomputed, dialect }) => {
      const [x, y] = [precomputed.x_deviation, precomputed.y_deviation] as [Fragment, Fragment];
      const spread = mathsCall('sqrt', sql`${sumOfProducts(x, x)} * ${sumOfProducts(y, y)}`, dialect);
      const ratio = sql`${sumOfProducts(x, y)} / ${spread}`;
      // Rounding can take the ratio just past 1.
      return sql`max(-1.0, min(1.0, ${ratio}))`;
    },
  },
});

/**
 * Pearson's correlation of two columns, on the rows that have both. It is null where either is constant.
 *
 * @example
 * sales.apply(Correlation.perKey('region', 'units', 'price')); // { region: string; correlation: number | null }
 */
export const Correlation = pairAggregate(withSecond(correlation, { ...NUMBERS, field: 'with' }));
