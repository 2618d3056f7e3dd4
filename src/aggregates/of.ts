/** An aggregate's `of`: given the name of a column it makes a field of `Combine`, and given an expression an expression. */

import { invalid, isRecord } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { Expr, toExpr } from '../expr/expr.js';
import type { EmptyRead, Fits, GapRead, Holding, Operand, Typed } from '../expr/expr-types.js';
import type { AnyCombineFn } from '../plan/combine-fn.js';
import type { Expression } from '../plan/expressions.js';
import type { BaseOf, ByVerdict, Composite, IsNullable, NullableIf, ValueOf } from '../plan/schema.js';
import { aggregateCall } from './call.js';
import type { Combiner, Result, Rules } from './combiner.js';
import type { Request } from './plan.js';
import { request } from './plan.js';

/** One aggregate for `Combine`, such as `Sum.of('units')`. */
export interface Field<R extends Rules = Rules, Column extends string = string, Second extends string = Column> {
  readonly '~rules': R;
  readonly '~column': Column;
  /** The second column, or the first again if the aggregate reads only one. */
  readonly '~second': Second;
  /** @internal */
  readonly request: Request;
}

type ResultType<Of extends Result, Input> = Of extends 'own'
  ? BaseOf<Input>
  : Of extends 'amount'
    ? Amount<BaseOf<Input>>
    : Of extends 'list'
      ? Composite<ValueOf<Input>[]>
      : Of;

type Amount<Type> = Type extends 'boolean' ? 'integer' : Type;

/** The type of an aggregate's result. `LacksRows` says whether it is missing for want of rows. */
export type AggregateType<R extends Rules, Input, Second, LacksRows> = NullableIf<
  R['gives'] extends 'neverNull' ? false : IsNullable<Input | Second> | LacksRows,
  ResultType<R['result'], Input>
>;

/**
 * An aggregate of expressions. `Where` is the type of its option of that name. The condition makes editors and an app's
 * declarations show the `Expr`, and not this name.
 */
export type AggregateExpr<R extends Rules, Input, Second, Where, Texts = string> = R extends unknown
  ? Expr<
      AggregateType<R, Input, Second, [Where] extends [undefined] ? false : R['addsUp'] extends true ? false : true>,
      R['gives'] extends 'alsoEmpty' ? EmptyRead : R['addsUp'] extends true ? never : GapRead
    > &
      (R['result'] extends 'own' ? Holding<Texts> : unknown)
  : never;

export type RowCondition = Exclude<Operand<'boolean'>, boolean> | undefined;

/** These options choose the rows that an aggregate takes. */
export interface RowOptions<Where extends RowCondition = RowCondition> {
  /** Takes only the rows where the condition is true. Where there is none, a count or a sum is 0. */
  readonly where?: Where;
  /**
   * Takes one value for each of these keys in a group, however often a join has repeated it. Two different values for
   * one key are an error.
   */
  readonly oncePer?: Typed<unknown> | readonly Typed<unknown>[] | undefined;
}

/**
 * The name of a column, or an expression. `IsExpr` tells them apart, which a test of `Column` could not do for a name
 * that is itself a type parameter.
 */
export type AggregateInput<
  R extends Pick<Rules, 'accepts' | 'rule'> | undefined,
  Column,
  Type,
  IsExpr,
  Texts = string,
> = [IsExpr] extends [true]
  ? ByVerdict<Fits<BaseOf<Type>, NonNullable<R>['accepts']>, Typed<Type>, NonNullable<R>['rule']>
  : Column | (Typed<Type> & { readonly '~expression': IsExpr; readonly '~enum'?: Texts });

/** Only an aggregate of expressions takes options, so `of` can be passed to `map`. */
export type OptionsIf<IsExpr, Options> = [IsExpr] extends [true] ? [options?: Options] : [];

/** `Fixed` are the arguments that follow the column, such as a quantile's fraction. */
export type Of<R extends Rules, Fixed extends readonly unknown[] = []> = <
  Column extends string,
  Type = never,
  IsExpr extends boolean = false,
  Where extends RowCondition = undefined,
  Texts = string,
>(
  value: AggregateInput<R, Column, Type, IsExpr, Texts>,
  ...rest: [...Fixed, ...OptionsIf<NoInfer<IsExpr>, RowOptions<Where>>]
) => [IsExpr] extends [true] ? AggregateExpr<R, Type, Type, Where, NoInfer<Texts>> : Field<R, Column>;

export type OfPair<R extends Rules> = <
  Column extends string,
  Second extends string,
  Type = never,
  SecondType = never,
  IsExpr extends boolean = false,
  Where extends RowCondition = undefined,
  Texts = string,
>(
  value: AggregateInput<R, Column, Type, IsExpr, Texts>,
  second: AggregateInput<R['second'], Second, SecondType, IsExpr>,
  ...rest: OptionsIf<NoInfer<IsExpr>, RowOptions<Where>>
) => [IsExpr] extends [true] ? AggregateExpr<R, Type, SecondType, Where, NoInfer<Texts>> : Field<R, Column, Second>;

export function isField(given: unknown): given is Field {
  return isRecord(given) && 'request' in given;
}

export const ROW_OPTIONS = ['where', 'oncePer'];

/** This is the border between the types of `of` and a plan. `options` has the combiner's own and the row options. */
export function aggregateOf<Made>(
  combiner: Combiner,
  values: readonly unknown[],
  options: Record<string, unknown>,
  fn?: AnyCombineFn,
): Made {
  const { where, oncePer } = options;
  const hasExpressions = values.every((value) => value instanceof Expr);
  if (!hasExpressions && where === undefined && oncePer === undefined && !values.some((value) => value instanceof Expr))
    return Object.freeze({ request: { ...request(combiner, values, options), ...(fn && { fn }) } }) as Made;
  const expressionOf = (given: unknown, what: string): Expression => {
    if (given instanceof Expr) return given.node;
    throw invalid(
      `${what} needs an expression, not ${quote(given)}. In combine's callback, write Sum.of(c.units, { where: c.price.gt(3) }).`,
    );
  };
  const operands = {
    inputs: values.map((value) => expressionOf(value, `${combiner.label} with an expression or with options`)),
    where: where === undefined ? undefined : expressionOf(where, 'The option where'),
    oncePer: oncePer === undefined ? undefined : [oncePer].flat().map((key) => expressionOf(key, 'The option oncePer')),
  };
  if (operands.oncePer?.length === 0) throw invalid('The option oncePer needs at least one key.');
  return toExpr(aggregateCall({ ...request(combiner, [], options), fn }, operands)) as Made;
}
