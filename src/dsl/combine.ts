import { custom } from '../aggregates/custom.js';
import {
  type AggregateExpr,
  type AggregateInput,
  aggregateOf,
  type Field,
  isField,
  type OptionsIf,
  ROW_OPTIONS,
  type RowOptions,
} from '../aggregates/of.js';
import {
  type AdditiveFields,
  type Aggregate,
  type Fields,
  type GlobalAggregate,
  globalTransform,
  perKeyTransform,
} from '../aggregates/transforms.js';
import { checkOptions, invalid, isRecord } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { Expr } from '../expr/expr.js';
import type { AnyCombineFn, CombineFn } from '../plan/combine-fn.js';
import type { IfStepped } from '../plan/fillable.js';
import type { Among, Composite, Names, ValueOf } from '../plan/schema.js';
import type { Finding, OutputOf, ProblemOf, Reported, Transform } from '../plan/transform.js';
import type { ColumnType, ScalarType } from '../plan/types.js';
import type { CombineOptions, LevelName, LevelProblem, WithLevel } from './combine-types.js';
import { combine, type Formula, formulaOf, levelIn } from './formulas.js';

type TypesHolding<Input> = { [Type in ScalarType]: ValueOf<Type> extends Input ? Type : never }[ScalarType];

type CustomRules<Input, Output, OutputType> = {
  accepts: TypesHolding<Input>;
  rule: "The CombineFn's addInput takes another type";
  result: [OutputType] extends [never] ? Composite<Output> : OutputType & ColumnType;
  gives: 'neverNull';
};

/** `name = expression` with aggregates in it, or a list of such texts and of named fields. */
type Formulas = string | readonly (string | Fields)[];

/** An aggregate by key, with subtotals and a grand total. */
export interface Totalled<Keys extends Names, F extends Fields, Totals> extends Transform {
  readonly '~output': WithLevel<OutputOf<Aggregate<Keys, F, true>, this['~input']>, Keys, Totals>;
  readonly '~fillable': IfStepped<this['~input'], Keys, AdditiveFields<F> | LevelName<Totals>>;
  readonly '~problem': ProblemOf<Aggregate<Keys, F>, this['~input']> | LevelProblem<Among<Keys> | keyof F, Totals>;
}

/** Beam passes a CombineFn straight to `globally` and `perKey`, so its users try that here. */
function refuseBareFn(args: readonly unknown[]): void {
  if (args.some((each) => isRecord(each) && typeof each.addInput === 'function'))
    throw invalid("Combine takes a CombineFn only inside a named field, as { total: Combine.of(fn, 'units') }.");
}

function fieldsIn(given: unknown): Formula[] {
  if (typeof given === 'string') return [given];
  if (Array.isArray(given)) return given.flatMap(fieldsIn);
  if (!isRecord(given)) throw invalid("Combine needs named fields, as { units: Sum.of('units') }.");
  return Object.entries(given).map(([name, field]) => {
    if (field instanceof Expr || isField(field)) return formulaOf(name, field);
    if (typeof field === 'string')
      throw invalid(`Field ${quote(name)} is text. Give a formula with its name, as ${quote(`${name} = ${field}`)}.`);
    throw invalid(`Field ${quote(name)} must be an aggregate such as Sum.of('units') or Combine.of(fn, 'units').`);
  });
}

/**
 * Several aggregates in one scan, as named fields or as formulas in text.
 *
 * @example
 * sales.apply(Combine.perKey('region', { orders: Count.of(), units: Sum.of('units') }));
 * sales.apply(Combine.perKey('region', 'spread = max(price) - min(price)'));
 */
export const Combine = {
  /**
   * Computes several aggregates over all rows, and returns one row.
   *
   * @example
   * sales.apply(Combine.globally({ orders: Count.of(), units: Sum.of('units') }));
   */
  globally<F extends Fields = Fields, Input = unknown, Found extends Finding<GlobalAggregate<F>, Input> = unknown>(
    fields: F | Formulas,
    ...extra: []
  ): Reported<GlobalAggregate<F>, Input, Found> {
    refuseBareFn([fields, ...extra]);
    return globalTransform(fieldsIn(fields), combine);
  },

  /**
   * Computes several aggregates for each key. The option `totals` adds subtotals and a grand total.
   *
   * @example
   * sales.apply(Combine.perKey('region', { orders: Count.of(), units: Sum.of('units') }));
   */
  perKey<
    const Keys extends Names,
    F extends Fields = Fields,
    const Totals extends boolean | string = false,
    Input = unknown,
    Found extends Finding<[Totals] extends [false] ? Aggregate<Keys, F> : Totalled<Keys, F, Totals>, Input> = unknown,
  >(
    keys: Keys,
    fields: F | Formulas,
    options?: CombineOptions<Totals>,
  ): Reported<[Totals] extends [false] ? Aggregate<Keys, F> : Totalled<Keys, F, Totals>, Input, Found> {
    refuseBareFn([keys, fields, options]);
    const level = levelIn(options);
    return perKeyTransform(keys, fieldsIn(fields), (...args) => combine(...args, level));
  },

  /**
   * Runs your own CombineFn as a SQLite aggregate, on an expression or on a named column, which defaults to `'value'`.
   *
   * @example
   * sales.apply(Combine.perKey('region', { spread: Combine.of(minMaxFn, 'units') }));
   */
  of<
    Input,
    Accumulator,
    Output,
    Column extends string = 'value',
    OutputType extends ColumnType = never,
    Type = never,
    IsExpr extends boolean = false,
  >(
    fn: CombineFn<Input, Accumulator, Output, OutputType>,
    value?: AggregateInput<CustomRules<NoInfer<Input>, unknown, never>, Column, Type, IsExpr>,
    ...[options]: OptionsIf<NoInfer<IsExpr>, RowOptions>
  ): [IsExpr] extends [true]
    ? AggregateExpr<CustomRules<Input, Output, NoInfer<OutputType>>, Type, Type, undefined>
    : Field<CustomRules<Input, Output, NoInfer<OutputType>>, NoInfer<Column>> {
    if (!isRecord(fn)) throw invalid(`Combine.of needs a CombineFn, not ${quote(fn)}.`);
    return aggregateOf(custom, [value ?? 'value'], checkOptions(options, ROW_OPTIONS), fn as AnyCombineFn);
  },
};
