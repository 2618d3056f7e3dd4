/** The types of `combine`, and of totals. */

import type { Field } from '../aggregates/of.js';
import type { AdditiveFields, FieldProblem, FieldResult } from '../aggregates/transforms.js';
import type { DynamicColumns, Expr } from '../expr/expr.js';
import type {
  EmptyRead,
  GapRead,
  Holding,
  KeyRead,
  Narrowed,
  ParameterRead,
  Present,
  ReadsOf,
  Typed,
  TypeOfDerived,
  TypeOfOperand,
} from '../expr/expr-types.js';
import type { IfStepped, MarkedFillable } from '../plan/fillable.js';
import type {
  Among,
  BadKey,
  ByVerdict,
  Collision,
  Composite,
  IfKnown,
  Named,
  NameOf,
  Nullable,
  NullableIf,
  Plain,
  SchemaIfKnown,
  TextsOf,
  Verdict,
} from '../plan/schema.js';

export interface CombineOptions<Totals extends boolean | string = boolean | string> {
  /**
   * Adds subtotals and a grand total, as SQL's ROLLUP does. A total follows its rows, and its rolled-up keys are null. A
   * column `level` holds the number of keys that a row is grouped by. Text gives that column another name.
   */
  readonly totals?: Totals | undefined;
}

/** The `c` in `combine(keys, (c) => …)`. Each expression remembers which of these it reads outside an aggregate. */
export type GroupColumns<S, Exact extends S, Key> = S extends unknown
  ? IfKnown<NameOf<S>, true, false> extends true
    ? {
        // This repeats `RowColumns`. One alias for both would be compared by its arguments, which differ.
        readonly [Name in keyof S]: Expr<
          Narrowed<S[Name], Exact[Name & keyof Exact]>,
          Name extends Key ? KeyRead : Name & string
        > &
          Holding<TextsOf<S[Name]>>;
      }
    : DynamicColumns
  : never;

export type LevelName<Totals> = Totals extends string ? Totals : Totals extends true ? 'level' : never;
type HasTotals<Totals> = [LevelName<Totals>] extends [never] ? false : true;

/** Adds to the result of an aggregate what totals change in it. Where they are only possible, so is the level. */
export type WithLevel<Result, Keys, Totals> = [LevelName<Totals>] extends [never]
  ? Result
  : IfKnown<
      NameOf<Result> | LevelName<Totals>,
      Plain<
        { [Name in keyof Result]: Name extends Among<Keys> ? Nullable<Result[Name]> : Result[Name] } & {
          [Name in LevelName<Totals>]: false extends Totals ? Composite<number | undefined> : 'integer';
        }
      >
    >;

export type LevelProblem<Taken, Totals> = IfKnown<
  Taken | LevelName<Totals>,
  Collision<Taken, LevelName<Totals>, "Name the levels with { totals: 'name' }">,
  never
>;

type KeysProblem<S, Keys, Totals> = IfKnown<
  Among<Keys>,
  BadKey<S, Among<Keys>> | LevelProblem<Among<Keys>, Totals>,
  never
>;

type VerdictOnKeys<S, Keys, Totals> = S extends unknown ? Verdict<KeysProblem<S, Keys, Totals>> : never;

export type CheckedKeys<S, Keys, Totals> = [KeysProblem<S, Keys, Totals>] extends [never]
  ? Keys
  : ByVerdict<VerdictOnKeys<S, Keys, Totals>, Keys, KeysProblem<S, Keys, Totals>>;

/** A list of keys may be empty unless its type shows a first one. */
type MayBeGlobal<Keys> = Keys extends string | readonly [unknown, ...unknown[]] ? false : true;

/** Lists the reads that can be missing in this aggregate. */
type MissingReads<Keys, Totals> =
  (HasTotals<Totals> extends true ? KeyRead | EmptyRead : never) | (true extends MayBeGlobal<Keys> ? EmptyRead : never);

type FormulaType<S, F, Missing> =
  F extends Typed<infer Type>
    ? NullableIf<[Extract<ReadsOf<F>, Missing>] extends [never] ? false : true, TypeOfDerived<F, Type>>
    : F extends Field
      ? FieldResult<S, F, EmptyRead extends Missing ? true : false>
      : TypeOfOperand<F>;

export type Combined<S, Keys, F, Totals> = S extends unknown
  ? SchemaIfKnown<
      NameOf<S> | Among<Keys> | NameOf<F>,
      WithLevel<
        Plain<Named<S, Keys> & { [Name in keyof F]: FormulaType<S, F[Name], MissingReads<Keys, Totals>> }>,
        Keys,
        Totals
      >
    >
  : never;

type FillableFormulas<F> = {
  [Name in keyof F]: F[Name] extends Field
    ? never
    : [Extract<ReadsOf<F[Name]>, EmptyRead | GapRead>] extends [never]
      ? Name
      : never;
}[keyof F];

export type CombinedFillable<S, Keys, F, Totals> = MarkedFillable<
  IfStepped<S, Keys, AdditiveFields<F> | FillableFormulas<F> | LevelName<Totals>>
>;

/** Only the columns of `combine` itself carry their names. Without a schema, any of the others may be a key. */
type Ungrouped<S, Reads> = string extends Reads
  ? IfKnown<
      NameOf<S>,
      'A column is outside an aggregate. Put one such as Sum.of around it, or write Measure for the type Expr',
      never
    >
  : `Column '${Reads & string}' is not a key, so it needs an aggregate around it, such as Sum.of`;

type FormulaProblem<S, F> =
  F extends Typed<unknown> ? Ungrouped<S, Exclude<Present<ReadsOf<F>>, GapRead | ParameterRead>> : FieldProblem<S, F>;

export type FormulaProblems<S, Keys, F, Totals> = {
  [Name in keyof F]:
    | IfKnown<Name, FormulaProblem<S, F[Name]>, never>
    | IfKnown<
        Among<Keys> | Name,
        Collision<Among<Keys>, Name, 'Choose another name'> | LevelProblem<Name, Totals>,
        never
      >;
};
