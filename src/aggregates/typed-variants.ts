import { checkChoice } from '../common/arguments.js';
import type { NumericType } from '../plan/types.js';
import type { Fragment } from '../sql/fragment.js';
import { type Combiner, type Context, definedBy, NUMBERS, type Ruled, type Rules } from './combiner.js';
import { type ColumnAggregate, type Globally, type PerKey, transformsOf } from './transforms.js';

type VariantRules<R extends Rules, Label extends string, Result extends NumericType> = {
  accepts: Result extends 'real' ? NumericType : 'integer' | 'bigint';
  rule: `${Label} needs ${Result extends 'real' ? 'numbers' : 'whole numbers here'}`;
  result: Result;
  gives: R['gives'];
};

/**
 * Beam's typed variants, which fix the result's type as `integer`, `bigint` or `real`. The first two refuse a real
 * column.
 */
export interface TypedVariants<R extends Rules, Name extends string> {
  /**
   * Works like `globally` on a column of whole numbers, and returns an `integer`.
   *
   * @example
   * sales.apply(Sum.integersGlobally('units'));
   */
  readonly integersGlobally: Globally<VariantRules<R, Capitalize<Name>, 'integer'>, Name>;
  /**
   * Works like `perKey` on a column of whole numbers, and returns an `integer`.
   *
   * @example
   * sales.apply(Sum.integersPerKey('region', 'units'));
   */
  readonly integersPerKey: PerKey<VariantRules<R, Capitalize<Name>, 'integer'>, Name>;
  /**
   * Works like `globally` on a column of whole numbers, and returns a `bigint`, which is exact beyond 2^53.
   *
   * @example
   * sales.apply(Sum.longsGlobally('units')); // { sum: bigint }
   */
  readonly longsGlobally: Globally<VariantRules<R, Capitalize<Name>, 'bigint'>, Name>;
  /**
   * Works like `perKey` on a column of whole numbers, and returns a `bigint`, which is exact beyond 2^53.
   *
   * @example
   * sales.apply(Sum.longsPerKey('region', 'units')); // { region: string; sum: bigint }
   */
  readonly longsPerKey: PerKey<VariantRules<R, Capitalize<Name>, 'bigint'>, Name>;
  /**
   * Works like `globally` on any numeric column, and returns a `real`.
   *
   * @example
   * sales.apply(Sum.doublesGlobally('units'));
   */
  readonly doublesGlobally: Globally<VariantRules<R, Capitalize<Name>, 'real'>, Name>;
  /**
   * Works like `perKey` on any numeric column, and returns a `real`.
   *
   * @example
   * sales.apply(Sum.doublesPerKey('region', 'units'));
   */
  readonly doublesPerKey: PerKey<VariantRules<R, Capitalize<Name>, 'real'>, Name>;
}

const WHOLE_NUMBERS = { types: ['integer', 'bigint'], description: 'whole numbers' } as const;

/** The option that selects a typed variant, for combiners that have them. */
export const VARIANT_OPTIONS: Pick<Combiner, 'options' | 'under'> = {
  options: { type: (type) => (type === undefined ? undefined : checkChoice(type, NUMBERS.types, 'The type')) },
  under({ options: { type } }) {
    if (type === undefined || type === 'real') return type ? { takes: NUMBERS, result: type } : {};
    return {
      label: `${this.label} of ${type === 'integer' ? 'integers' : 'longs'}`,
      takes: WHOLE_NUMBERS,
      result: type === 'integer' ? type : 'bigint',
    };
  },
};

/** Casts the value to the type that the variant asks for. */
export function asVariantType(value: Fragment, { options, dialect }: Context): Fragment {
  if (options.type !== 'real' || value.type === 'real') return value;
  return { type: 'real', nullable: value.nullable, sql: dialect.asReal(value.sql) };
}

export function withTypedVariants<R extends Rules, Name extends string>(
  combiner: Ruled<R, Name>,
): ColumnAggregate<R, Name> & TypedVariants<R, Name> {
  const variants = Object.entries({ integers: 'integer', longs: 'bigint', doubles: 'real' }).flatMap(([word, type]) => {
    const { globally, perKey } = transformsOf<ColumnAggregate<R, Name>>(combiner, { preset: { type } });
    return [
      [`${word}Globally`, globally],
      [`${word}PerKey`, perKey],
    ];
  });
  return definedBy([combiner], { ...transformsOf<object>(combiner), ...Object.fromEntries(variants) });
}
