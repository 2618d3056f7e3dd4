import { SCALES } from '../plan/scales.js';
import type { Fragment } from '../sql/fragment.js';
import { named } from '../sql/marks.js';
import { asAmount, exactTotal, NO_SCALE, roundedTo, total, totalAtScale, totalParts } from '../sql/sums.js';
import { type Sql, sql } from '../sql/tree.js';
import { AMOUNTS, type Context, combiner, type States } from './combiner.js';
import * as state from './states.js';
import { asVariantType, VARIANT_OPTIONS, withTypedVariants } from './typed-variants.js';

/** For each scale, a state counts the values that have more decimals than the scale holds. */
export const PAST_SCALES = SCALES.map((scale) =>
  state.tally(
    `past_${Math.log10(scale)}`,
    (type) => type === 'real',
    (value, _type, isCalculated) => {
      const isPast = (unit: number): string =>
        `abs(round(${value} * 1.0 * ${unit}) / ${unit} - ${value}) > ${isCalculated ? `abs(${value}) * 1e-15` : 0}`;
      return `coalesce(${isPast(scale)} and ${isPast(100)}, 0)`;
    },
  ),
);

function scaleOf(states: States): Sql | undefined {
  if (!PAST_SCALES.every(({ name }) => states[name])) return undefined;
  const tests = PAST_SCALES.map(
    ({ name }, index) => sql`when sum(${states[name]?.sql}) = 0 then ${sql.lit(SCALES[index] as number)}`,
  );
  return sql`case ${sql.join(tests, sql` `)} else ${sql.lit(NO_SCALE)} end`;
}

/** Counts the true values of a boolean column. It is null while there is no value. */
export const trues: state.AggregateState = {
  name: 'trues',
  appliesTo: (type) => type === 'boolean',
  type: 'integer',
  ofOne: (value) => `(${value} <> 0)`,
  merge: (merging) => state.unlessEmptied(merging, `sum(${merging.sign} * ${merging.each(trues)})`),
};

export function mergeSums({ sum, trues, error }: States, context: Context): Sql {
  const merged = total(asVariantType((sum ?? trues) as Fragment, context), context.dialect);
  return error ? sql`(${merged} + sum(${error.sql}))` : merged;
}

export const sum = combiner({
  ...VARIANT_OPTIONS,
  name: 'sum',
  label: 'Sum',
  calls: ['sum'],
  flag: 'add up the values, with true as 1',
  takes: AMOUNTS,
  result: 'amount',
  gives: 'nullWithoutValues',
  cancels: true,
  addsUp: true,
  window: 'native',
  sql: ([given], context) => {
    const { dialect, over } = context;
    const value = asVariantType(asAmount(given, dialect), context);
    const parts = Object.entries(totalParts(value, dialect, over)).map(([name, part]) => named(name, part));
    return exactTotal(value, parts, dialect, over);
  },
  merge: {
    states: [state.sum, state.error, trues],
    refinedBy: PAST_SCALES,
    sql: (states, context) => {
      const merged = mergeSums(states, context);
      const scale = scaleOf(states);
      const declared = states.sum?.scale;
      // The counts of decimals come first, because stored states do not vouch for a declared scale.
      if (!scale || (declared ?? 0) > Math.log10(Math.max(...SCALES)))
        return declared === undefined ? merged : totalAtScale(merged, declared, context.dialect);
      const total = named('total', merged);
      return roundedTo(
        named('scale', scale),
        total,
        declared === undefined ? total : totalAtScale(total, declared, context.dialect),
      );
    },
  },
});

/**
 * Adds up a column, skipping missing values. An integer sum is exact, or an error, and amounts with few decimals give
 * the number nearest to their decimal sum. For booleans, it counts the true ones.
 *
 * @example
 * sales.apply(Sum.perKey('region', 'units')); // { region: string; sum: number }
 */
export const Sum = withTypedVariants(sum);
