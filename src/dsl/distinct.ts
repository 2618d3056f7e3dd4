import { aggregate } from '../aggregates/plan.js';
import type { Aggregate } from '../aggregates/transforms.js';
import { nameList } from '../common/arguments.js';
import { refuseExtraArguments } from '../common/extra-arguments.js';
import { namesOf } from '../plan/columns.js';
import type { Names } from '../plan/schema.js';
import { makeTransform, type Transform } from '../plan/transform.js';

export interface DistinctRows extends Transform {
  readonly '~output': this['~input'];
  readonly '~problem': never;
}

/**
 * Drops repeats. The result is sorted by its columns.
 *
 * @example
 * sales.apply(Distinct.of('region')); // { region: string }
 */
export const Distinct = {
  /**
   * Returns each distinct row once.
   *
   * @example
   * sales.apply(Distinct.create());
   */
  create(): DistinctRows {
    return makeTransform((input) => aggregate(input, namesOf(input.columns), []));
  },

  /**
   * Returns each distinct combination of these columns once, without the other columns.
   *
   * @example
   * sales.apply(Distinct.of(['region', 'product']));
   */
  of<const Columns extends Names>(columns: Columns): Aggregate<Columns, Record<never, never>> {
    const names = nameList(columns);
    return makeTransform((input) => aggregate(input, names, []));
  },
};

refuseExtraArguments(Distinct);
