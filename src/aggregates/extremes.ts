import type { ScalarType } from '../plan/types.js';
import { overGroup } from '../sql/aggregator.js';
import type { Dialect } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import { extremeTime } from '../sql/instants.js';
import type { Sql } from '../sql/tree.js';
import { type Ruled, SCALARS } from './combiner.js';
import * as state from './states.js';
import { asVariantType, VARIANT_OPTIONS, withTypedVariants } from './typed-variants.js';

export function extremeOf(which: 'min' | 'max', value: Fragment, dialect: Dialect, over = overGroup): Sql {
  const ofTimes = extremeTime(which, value, dialect, over);
  if (ofTimes) return ofTimes;
  const isLogic = value.type === 'boolean' && dialect.name === 'postgres';
  const sortable = dialect.sortable?.(value);
  const extreme = over(isLogic ? { min: 'bool_and', max: 'bool_or' }[which] : which, sortable ?? value.sql);
  return (sortable && dialect.fromSortable?.(extreme)) ?? extreme;
}

type Extreme<Which extends 'min' | 'max'> = Ruled<
  { accepts: ScalarType; rule: `${Capitalize<Which>} needs single values`; result: 'own'; gives: 'alsoEmpty' },
  Which
>;

function extreme<Which extends 'min' | 'max'>(which: Which, label: Capitalize<Which>, flag: string): Extreme<Which> {
  return {
    label,
    flag,
    ...VARIANT_OPTIONS,
    name: which,
    calls: [which],
    takes: SCALARS,
    result: 'own',
    gives: 'alsoEmpty',
    ignoresRepeats: true,
    compares: true,
    window: 'native',
    sql: ([value], context) => extremeOf(which, asVariantType(value, context), context.dialect, context.over),
    merge: {
      states: [which === 'min' ? state.min : state.max],
      sql: (states, context) => extremeOf(which, asVariantType(states[which] as Fragment, context), context.dialect),
    },
  };
}

export const min = extreme('min', 'Min', 'take the least value');
export const max = extreme('max', 'Max', 'take the greatest value');

/**
 * The least value of a column, skipping missing ones. Text is ordered by its UTF-8 bytes.
 *
 * @example
 * sales.apply(Min.globally('day')); // { min: string | null }
 */
export const Min = withTypedVariants(min);

/**
 * The greatest value of a column, skipping missing ones. Text is ordered by its UTF-8 bytes.
 *
 * @example
 * sales.apply(Max.perKey('region', 'units')); // { region: string; max: number }
 */
export const Max = withTypedVariants(max);
