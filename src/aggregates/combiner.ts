/** A combiner describes one aggregate completely. Its compile-time rules are inferred from the same literal. */

import type { Measure } from '../plan/nodes.js';
import type { FieldType } from '../plan/schema.js';
import { type ColumnType, type DataType, SCALAR_TYPES } from '../plan/types.js';
import type { Aggregator } from '../sql/aggregator.js';
import type { Capabilities } from '../sql/capabilities.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import type { AggregateState } from './states.js';

export interface Takes<Type extends DataType['type'] = DataType['type'], Description extends string = string> {
  readonly types: readonly Type[];
  readonly description: Description;
}

export const NUMBERS = { types: ['integer', 'bigint', 'real'], description: 'numbers' } as const;
/** A boolean counts as 1 or 0. */
export const AMOUNTS = { types: [...NUMBERS.types, 'boolean'], description: 'numbers' } as const;
export const SCALARS = { types: SCALAR_TYPES, description: 'single values' } as const;
export const ANY_COLUMN = { types: [...SCALAR_TYPES, 'list', 'json'], description: 'a column' } as const;

/**
 * A fixed type, the column's `own` type, an `amount` (its own type, but integer for booleans) or a `list` of its
 * values.
 */
export type Result = FieldType | 'own' | 'amount' | 'list';

/**
 * Says when the result is null: never, only for a group without values (empty input gives 0), or for empty input too.
 */
export type Gives = 'neverNull' | 'nullWithoutValues' | 'alsoEmpty';

/** What the type-level DSL needs to know about a combiner. */
export interface Rules {
  readonly accepts: FieldType;
  /** The accepted types as the text of a compile error. */
  readonly rule: string;
  readonly result: Result;
  readonly gives: Gives;
  /** Whether it is 0 where a condition leaves no rows. */
  readonly addsUp?: boolean;
  /** The rules for a second column, if it reads one. */
  readonly second?: Pick<Rules, 'accepts' | 'rule'>;
}

export interface Context {
  readonly dialect: Dialect;
  readonly options: Measure['options'];
  /** The window values that the implementation added to each row before grouping. */
  readonly precomputed: Readonly<Record<string, Fragment>>;
  /** The input's order, as `order by` terms. */
  readonly order: readonly Sql[];
  /** A condition on the rows to aggregate. Only the list combiner gets one. */
  readonly filter?: Sql;
  /** The position of the measure's CombineFn among the statement's, counting from 1. */
  readonly functionNumber?: number;
  /** Calls SQL's aggregates over a frame, and not over a group. Only a combiner whose `window` is `native` gets it. */
  readonly over?: Aggregator;
  /** Whether the aggregate gives a row for empty input too. */
  readonly mayBeEmpty?: boolean;
}

/** The building blocks for window functions over the rows before they are grouped. */
export interface Windows {
  readonly dialect: Dialect;
  /** Each row's position in the input. */
  readonly position: Fragment;
  /** The `over` clause that spans each row's group. */
  readonly overGroup: Sql;
  /** The `over` clause that spans the rows of a group that share a value. */
  overSame(value: Fragment): Sql;
  /** Numbers the rows of each group by a value, with missing values last. `descending` also reverses ties. */
  rank(by: Fragment, descending: boolean): Fragment;
}

export interface Implementation<Inputs> {
  /** Window values that each row needs before it is grouped. `role` names the select that adds them. */
  readonly precomputed?: {
    readonly role: string;
    values(inputs: Inputs, windows: Windows): Record<string, Fragment>;
    /** Window values of those values, which need a further select. */
    next?(values: Context['precomputed'], windows: Windows): Record<string, Fragment>;
  };
  sql(inputs: Inputs, context: Context): Sql;
}

/** A combiner reads only as many columns as it takes. */
export type Columns = readonly [Fragment, Fragment];

/** Aggregate states by name. A state that does not apply to the column's type is absent. */
export type States = Readonly<Record<string, Fragment>>;

export type ImplementationOrSql = Implementation<Columns> | Implementation<Columns>['sql'];

export interface Combiner extends ByEngine<ImplementationOrSql> {
  /** Its name in saved queries, which is also its result's default name. */
  readonly name: string;
  /** Its name in messages. */
  readonly label: string;
  /** Its function names in the expression language. The first also names its flag, and that flag's results. */
  readonly calls: readonly string[];
  /** The option that each of these calls turns on. */
  readonly switches?: Readonly<Record<string, string>>;
  /** The help text of its flag, if it has one. */
  readonly flag?: string;
  readonly takes: Takes;
  /** Whether it aggregates whole rows when it is given no column. */
  readonly canTakeRows?: boolean;
  /** A second column, and its field in a saved query. */
  readonly second?: Takes & { readonly field: string };
  /** An option that is passed after the column, and not by name. */
  readonly argument?: string;
  /** A check for each option, which returns the value to keep. */
  readonly options?: Readonly<Record<string, (value: unknown) => string | number | boolean | undefined>>;
  readonly result: Result;
  readonly gives: Gives;
  /** Returns the properties that a measure's options override. */
  under?(
    this: Combiner,
    measure: Pick<Measure, 'options' | 'fn'>,
  ): Partial<Pick<Combiner, 'label' | 'takes' | 'result' | 'gives'>>;
  /** Infinities in real input can cancel, and give a null that the result's type does not show. */
  readonly cancels?: boolean;
  /** Whether it is 0 for a group that has no rows, such as a filled gap. */
  readonly addsUp?: boolean;
  /** Whether a value counts the same however often it occurs. */
  readonly ignoresRepeats?: boolean;
  /**
   * How a frame computes it without a join: `native` if its SQL calls aggregates only through the context's `over`, and
   * `distinct` if it counts distinct values.
   */
  readonly window?: 'native' | 'distinct';
  /** Whether it compares values, which misleads if numbers were read as text. */
  readonly compares?: boolean;
  /** Window values that its `sql` gets on a SQLite `without` one of its functions. */
  readonly fallback?: Implementation<Columns>['precomputed'] & { readonly without: Capabilities['lacks'][number] };
  /** Whether the order of the rows decides between those that tie. */
  readonly breaksTies?: boolean;
  /**
   * Computes the result from partial aggregates. It lists the required states, and in `refinedBy` the optional ones.
   */
  readonly merge?: Implementation<States> & {
    readonly states: readonly AggregateState[];
    readonly refinedBy?: readonly AggregateState[];
  };
}

/** A combiner that carries its name and its rules as types. */
export type Ruled<R extends Rules, Name extends string> = Combiner & { readonly name: Name; readonly '~rules'?: R };

export type RulesOf<Of extends { readonly '~rules'?: Rules }> = NonNullable<Of['~rules']>;

/** It spells `Composite` out, since an app's declarations would name that by this package's own path. */
type Accepted<Type> = Type extends 'list' | 'json' ? { readonly composite: unknown } : Extract<Type, ColumnType>;

export function combiner<
  Name extends string,
  Label extends string,
  Type extends DataType['type'],
  Description extends string,
  const Of extends Result,
  When extends Gives,
  AddsUp extends boolean = false,
>(
  definition: Combiner & {
    name: Name;
    label: Label;
    takes: Takes<Type, Description>;
    result: Of;
    gives: When;
    addsUp?: AddsUp;
  },
): Ruled<
  { accepts: Accepted<Type>; rule: `${Label} needs ${Description}`; result: Of; gives: When; addsUp: NoInfer<AddsUp> },
  Name
> {
  return definition;
}

/** Adds a second input column to a combiner. */
export function withSecond<
  R extends Rules,
  Name extends string,
  Type extends DataType['type'],
  Description extends string,
>(
  first: Ruled<R, Name>,
  second: Takes<Type, Description> & { readonly field: string },
): Ruled<R & { second: { accepts: Accepted<Type>; rule: `Its second column needs ${Description}` } }, Name> {
  return { ...(first as Combiner & { name: Name }), second };
}

export function implementationOf(combiner: Combiner, dialect: Dialect): Implementation<Columns> {
  const [given, { fallback }] = [forEngine(combiner, dialect), combiner];
  if (typeof given !== 'function') return given;
  return fallback && dialect.capabilities?.lacks.includes(fallback.without)
    ? { sql: given, precomputed: fallback }
    : { sql: given };
}

const DEFINED_BY = new WeakMap<object, readonly Combiner[]>();

/** Ties an exported aggregate to its combiners, so that the list of exports is the only list. */
export function definedBy<Exported extends object>(combiners: readonly Combiner[], exported: Exported): Exported {
  DEFINED_BY.set(exported, combiners);
  return exported;
}

export function combinersOf(exported: object): readonly Combiner[] {
  return DEFINED_BY.get(exported) ?? [];
}
