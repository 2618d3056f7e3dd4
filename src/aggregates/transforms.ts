/** Builds a combiner's `globally`, `perKey` and `of`, and their types. */

import { checkName, checkOptions, isRecord, nameList, splitOptions } from '../common/arguments.js';
import type { IfStepped } from '../plan/fillable.js';
import type { Plan } from '../plan/nodes.js';
import type {
  Among,
  BadKey,
  Collision,
  FieldType,
  IfKnown,
  Named,
  NameOf,
  Names,
  Plain,
  TypeOfColumn,
  WrongType,
} from '../plan/schema.js';
import { type Finding, makeTransform, type Reported, type Transform } from '../plan/transform.js';
import { type Combiner, definedBy, type Ruled, type Rules } from './combiner.js';
import { type AggregateType, aggregateOf, type Field, type Of, type OfPair, ROW_OPTIONS } from './of.js';
import { aggregate, type Request, request } from './plan.js';

export type Fields = Record<string, Field>;

export interface As<Name extends string> {
  /** The result column's name. */
  readonly as?: Name;
}

type InputType<S, Column> = IfKnown<Column, TypeOfColumn<S, Column>, FieldType>;

/** The type of a field's result. With `Defaults`, the input may be empty. */
export type FieldResult<S, F extends Field, Defaults> = AggregateType<
  F['~rules'],
  InputType<S, F['~column']>,
  InputType<S, F['~second']>,
  F['~rules']['gives'] extends 'alsoEmpty' ? Defaults : false
>;

type Aggregated<S, Keys, F extends Fields, Defaults> = IfKnown<
  Among<Keys> | NameOf<F>,
  Plain<
    Named<S, Keys> & {
      [Name in keyof F]: FieldResult<S, F[Name], Defaults>;
    }
  >
>;

type ColumnProblem<S, Column, R> =
  R extends Pick<Rules, 'accepts' | 'rule'>
    ? IfKnown<Column, WrongType<S, Column, R['accepts'], R['rule']>, never>
    : never;

export type FieldProblem<S, F> =
  F extends Field<infer R, infer Column, infer Second>
    ? ColumnProblem<S, Column, R> | ColumnProblem<S, Second, R['second']>
    : never;

/** Lists the fields that are 0 where there are no rows. */
export type AdditiveFields<F> = {
  [Name in keyof F]: F[Name] extends { '~rules': { addsUp: true } } ? Name : never;
}[keyof F];

/** An aggregate that gives one row for each key, in key order. */
export interface Aggregate<Keys extends Names, F extends Fields, Defaults = false> extends Transform {
  readonly '~output': Aggregated<this['~input'], Keys, F, Defaults>;
  readonly '~fillable': IfStepped<this['~input'], Keys, AdditiveFields<F>>;
  readonly '~problem':
    | IfKnown<Among<Keys> | NameOf<F>, BadKey<this['~input'], Among<Keys>> | Collision<Among<Keys>, keyof F>, never>
    | FieldProblem<this['~input'], F[keyof F]>;
}

/** An aggregate of all rows. Empty input gives one row: count, sum and mean 0, and the rest null. */
export interface GlobalAggregate<F extends Fields> extends Aggregate<[], F, true> {
  /**
   * Makes the aggregate return no row for empty input, in place of one row of zeros and nulls.
   *
   * @example
   * sales.apply(Max.globally('units').withoutDefaults()); // { max: number }
   */
  withoutDefaults(): Aggregate<[], F>;
}

// Below, `Made` keeps the constraints alike for all aggregates. Otherwise a union such as `Sum | Max` could not be called.

export type Globally<R extends Rules, Default extends string> = <
  Column extends string = 'value',
  Name extends string = Default,
  Input = unknown,
  Made extends Transform = GlobalAggregate<{ [N in Name]: Field<R, Column> }>,
  Found extends Finding<Made, Input> = unknown,
>(
  ...args: [options?: As<Name>] | [column: Column | undefined, options?: As<Name>]
) => Reported<GlobalAggregate<{ [N in Name]: Field<R, Column> }>, Input, Found>;

export type PerKey<R extends Rules, Default extends string> = <
  const Keys extends Names = 'key',
  Column extends string = 'value',
  Name extends string = Default,
  Input = unknown,
  Made extends Transform = Aggregate<Keys, { [N in Name]: Field<R, Column> }>,
  Found extends Finding<Made, Input> = unknown,
>(
  ...args:
    | [options?: As<Name>]
    | [keys: Keys, options?: As<Name>]
    | [keys: Keys | undefined, column: Column, options?: As<Name>]
) => Reported<Aggregate<Keys, { [N in Name]: Field<R, Column> }>, Input, Found>;

export interface ColumnAggregate<R extends Rules, Default extends string> {
  /**
   * Aggregates a column over all rows, and returns one row. `column` defaults to `'value'`.
   *
   * @example
   * sales.apply(Sum.globally('units')); // { sum: number }
   * sales.apply(Mean.globally('price', { as: 'usual' }));
   */
  readonly globally: Globally<R, Default>;
  /**
   * Aggregates a column for each key, and returns the rows in key order. `keys` defaults to `'key'` and `column` to
   * `'value'`.
   *
   * @example
   * sales.apply(Sum.perKey('region', 'units')); // { region: string; sum: number }
   * sales.apply(Mean.perKey(['region', 'product'], 'price', { as: 'usual' }));
   */
  readonly perKey: PerKey<R, Default>;
  /**
   * Aggregates an expression in `combine`, or a named column in `Combine`.
   *
   * @example
   * sales.combine('region', (c) => ({ large: Sum.of(c.units, { where: c.units.gt(20) }) }));
   * sales.apply(Combine.perKey('region', { most: Max.of('units') }));
   */
  readonly of: Of<R>;
}

/** An aggregate of two columns. */
export interface PairAggregate<R extends Rules, Default extends string> {
  /**
   * Aggregates two columns over all rows, and returns one row.
   *
   * @example
   * sales.apply(Correlation.globally('units', 'price'));
   */
  globally<
    Column extends string,
    Second extends string,
    Name extends string = Default,
    Input = unknown,
    Made extends Transform = GlobalAggregate<{ [N in Name]: Field<R, Column, Second> }>,
    Found extends Finding<Made, Input> = unknown,
  >(
    column: Column,
    second: Second,
    options?: As<Name>,
  ): Reported<GlobalAggregate<{ [N in Name]: Field<R, Column, Second> }>, Input, Found>;
  /**
   * Aggregates two columns for each key, and returns the rows in key order.
   *
   * @example
   * sales.apply(WeightedMean.perKey('region', 'price', 'units')); // the price, weighted by units
   * sales.apply(Latest.perKey('product', 'price', 'day')); // the price on the latest day
   */
  perKey<
    const Keys extends Names,
    Column extends string,
    Second extends string,
    Name extends string = Default,
    Input = unknown,
    Made extends Transform = Aggregate<Keys, { [N in Name]: Field<R, Column, Second> }>,
    Found extends Finding<Made, Input> = unknown,
  >(
    keys: Keys,
    column: Column,
    second: Second,
    options?: As<Name>,
  ): Reported<Aggregate<Keys, { [N in Name]: Field<R, Column, Second> }>, Input, Found>;
  /**
   * Aggregates two expressions in `combine`, or two named columns in `Combine`.
   *
   * @example
   * sales.combine('product', (c) => ({ paid: WeightedMean.of(c.price, c.units), now: Latest.of(c.price, c.day) }));
   */
  readonly of: OfPair<R>;
}

/** An aggregate of one column, with a fixed argument after it. */
export interface ParameterizedAggregate<R extends Rules, Default extends string, Argument> {
  /**
   * Aggregates a column over all rows, and returns one row. `argument` is a quantile's fraction, or the separator of
   * `StringAgg`.
   *
   * @example
   * sales.apply(Quantile.globally('units', 0.9));
   */
  globally<
    Column extends string,
    Name extends string = Default,
    Input = unknown,
    Made extends Transform = GlobalAggregate<{ [N in Name]: Field<R, Column> }>,
    Found extends Finding<Made, Input> = unknown,
  >(
    column: Column,
    argument: Argument,
    options?: As<Name>,
  ): Reported<GlobalAggregate<{ [N in Name]: Field<R, Column> }>, Input, Found>;
  /**
   * Aggregates a column for each key. `argument` is a quantile's fraction, or the separator of `StringAgg`.
   *
   * @example
   * sales.apply(Quantile.perKey('region', 'units', 0.9));
   * sales.apply(StringAgg.perKey('region', 'product', ', '));
   */
  perKey<
    const Keys extends Names,
    Column extends string,
    Name extends string = Default,
    Input = unknown,
    Made extends Transform = Aggregate<Keys, { [N in Name]: Field<R, Column> }>,
    Found extends Finding<Made, Input> = unknown,
  >(
    keys: Keys,
    column: Column,
    argument: Argument,
    options?: As<Name>,
  ): Reported<Aggregate<Keys, { [N in Name]: Field<R, Column> }>, Input, Found>;
  /**
   * Aggregates an expression in `combine`, or a named column in `Combine`. The second argument is a quantile's
   * fraction, or the separator of `StringAgg`.
   *
   * @example
   * sales.combine('region', (c) => ({ p90: Quantile.of(c.units, 0.9), products: StringAgg.of(c.product, ', ') }));
   */
  readonly of: Of<R, [argument: Argument]>;
}

type Build<Asked> = (input: Plan, keys: readonly string[], asked: Asked, withDefaults: boolean) => Plan;

export function perKeyTransform<Made extends Transform, Asked>(keys: unknown, asked: Asked, build: Build<Asked>): Made {
  const names = nameList(keys ?? 'key');
  // With `[]` for keys there is still no row for empty input, as the types of a per-key result say.
  return makeTransform((input) => build(input, names, asked, false));
}

export function globalTransform<Made extends Transform, Asked>(asked: Asked, build: Build<Asked>): Made {
  const withoutDefaults = (): Transform => perKeyTransform([], asked, build);
  return makeTransform((input) => build(input, [], asked, true), { withoutDefaults });
}

export function resultName(options: Record<string, unknown>, usual: string): string {
  return checkName(options.as ?? usual, 'column');
}

interface Variant {
  /** The options that the variant fixes. */
  readonly preset?: Record<string, unknown>;
  /** The options that the caller may give by name. */
  readonly named?: readonly string[];
  /** The result's default name, if that is not the combiner's. */
  readonly name?: string;
}

/** This is the border between an aggregate's types and its plan. */
export function transformsOf<Made>(
  combiner: Combiner,
  { preset = {}, named = [], name = combiner.name }: Variant = {},
): Made {
  const { second, argument } = combiner;
  const count = second || argument ? 2 : 1;
  const split = ([column, next]: readonly unknown[], options: object): [unknown[], Record<string, unknown>] => [
    second ? [column, next] : [column ?? 'value'],
    { ...options, ...preset, ...(argument && { [argument]: next }) },
  ];
  const ask = (args: readonly unknown[], options: object): Request => request(combiner, ...split(args, options));
  return {
    globally: (...args: unknown[]) => {
      const { names, options } = splitOptions(args, count, ['as', ...named]);
      return globalTransform([{ ...ask(names, options), name: resultName(options, name) }], aggregate);
    },
    perKey: (...args: unknown[]) => {
      const { names, options } = splitOptions(args, count + 1, ['as', ...named]);
      return perKeyTransform(
        names[0],
        [{ ...ask(names.slice(1), options), name: resultName(options, name) }],
        aggregate,
      );
    },
    // `of` may be passed to `map`, so an extra argument counts only if it looks like options.
    of: (...args: unknown[]) =>
      aggregateOf(
        combiner,
        ...split(args, isRecord(args[count]) ? checkOptions(args[count], [...named, ...ROW_OPTIONS]) : {}),
      ),
  } as Made;
}

export function columnAggregate<R extends Rules, Name extends string>(
  combiner: Ruled<R, Name>,
): ColumnAggregate<R, Name> {
  return definedBy([combiner], transformsOf<ColumnAggregate<R, Name>>(combiner));
}

export function pairAggregate<R extends Rules, Name extends string>(combiner: Ruled<R, Name>): PairAggregate<R, Name> {
  return definedBy([combiner], transformsOf<PairAggregate<R, Name>>(combiner));
}
