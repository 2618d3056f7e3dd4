/** All that keyfold knows about one aggregate. The compiler's rules for it are read from the same literal. */

import type { Measure } from '../plan/nodes.js';
import type { FieldType } from '../plan/schema.js';
import { type ColumnType, type DataType, SCALAR_TYPES } from '../plan/types.js';
import type { Fragment } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import type { ByEngine, Words } from '../sql/words.js';
import type { Part } from './parts.js';

export interface Takes<Type extends DataType['type'] = DataType['type'], InWords extends string = string> {
  readonly types: readonly Type[];
  readonly words: InWords;
}

export const NUMBERS = { types: ['integer', 'bigint', 'real'], words: 'numbers' } as const;
/** A boolean counts as 1 or 0. */
export const AMOUNTS = { types: [...NUMBERS.types, 'boolean'], words: 'numbers' } as const;
export const SCALARS = { types: SCALAR_TYPES, words: 'single values' } as const;
export const ANY_COLUMN = { types: [...SCALAR_TYPES, 'list', 'json'], words: 'a column' } as const;

/** A type; or the column's `own`; or that as an `amount`, which is an integer for booleans; or a `list` of its values. */
export type Result = FieldType | 'own' | 'amount' | 'list';

/** When the result is null: never; for a group without values, while empty input gives 0; or for empty input too. */
export type Gives = 'neverNull' | 'nullWithoutValues' | 'alsoEmpty';

/** What the types of a pipeline need to know of a combiner. */
export interface Rules {
  readonly accepts: FieldType;
  /** What it accepts, in words. */
  readonly rule: string;
  readonly result: Result;
  readonly gives: Gives;
  /** Where it reads a second column. */
  readonly second?: Pick<Rules, 'accepts' | 'rule'>;
}

export interface Context {
  readonly words: Words;
  readonly options: Measure['options'];
  /** What the recipe put beside each row. */
  readonly beside: Readonly<Record<string, Fragment>>;
  /** The input's order, as `order by` terms. */
  readonly order: readonly Sql[];
  /** A condition on the rows to take, which only a list is given. */
  readonly filter?: Sql;
  /** The place of the measure's CombineFn among those of the statement, from 1. */
  readonly functionNumber?: number;
  /** Whether the aggregate gives a row for empty input too. */
  readonly mayBeEmpty?: boolean;
}

/** What a window function over the rows, before they are grouped, can be written with. */
export interface Windows {
  readonly words: Words;
  /** Each row's place in the input. */
  readonly position: Fragment;
  /** What follows an aggregate, to take it over each row's group. */
  readonly overGroup: Sql;
  /** Each row's place in its group by a value, with missing ones last. `descending` also turns ties round. */
  rank(by: Fragment, descending: boolean): Fragment;
}

export interface Recipe<Inputs> {
  /** Values that each row needs beside it before it is grouped, and what to call the select that adds them. */
  readonly beside?: { readonly role: string; values(inputs: Inputs, windows: Windows): Record<string, Fragment> };
  sql(inputs: Inputs, context: Context): Sql;
}

/** A combiner reads only as many as it takes. */
export type Columns = readonly [Fragment, Fragment];

/** By name. A part that the column's type does not have is absent. */
export type Parts = Readonly<Record<string, Fragment>>;

export type Way = Recipe<Columns> | Recipe<Columns>['sql'];

export interface Combiner extends ByEngine<Way> {
  /** In saved queries, and of its result. */
  readonly name: string;
  /** As messages name it. */
  readonly label: string;
  /** Its names as a function in text. The first also names its flag, and that flag's results. */
  readonly calls: readonly string[];
  /** The help of its flag, if it has one. */
  readonly flag?: string;
  readonly takes: Takes;
  /** Without a column it aggregates whole rows. */
  readonly canTakeRows?: boolean;
  /** A second column, and its field in a saved query. */
  readonly second?: Takes & { readonly field: string };
  /** An option that is passed after the column, and not by name. */
  readonly argument?: string;
  /** Each option's check, which gives the value to keep. */
  readonly options?: Readonly<Record<string, (value: unknown) => string | number | boolean | undefined>>;
  readonly result: Result;
  readonly gives: Gives;
  /** Where an option changes what it takes or gives. */
  under?(
    this: Combiner,
    measure: Pick<Measure, 'options' | 'fn'>,
  ): Partial<Pick<Combiner, 'label' | 'takes' | 'result' | 'gives'>>;
  /** Infinities in real input can cancel, and give a null that the result's type does not show. */
  readonly cancels?: boolean;
  /** Whether it is 0 for a group that has no rows, as a gap that is filled. */
  readonly addsUp?: boolean;
  /** Whether a value counts the same however often it occurs. */
  readonly ignoresRepeats?: boolean;
  /** Whether it compares values, which misleads where numbers have stayed text. */
  readonly compares?: boolean;
  /** Where it can be answered from accumulators: the parts that it needs, any that it can do without, and its SQL. */
  readonly merge?: Recipe<Parts> & { readonly parts: readonly Part[]; readonly refinedBy?: readonly Part[] };
}

/** A combiner that remembers its name and its rules as types. */
export type Ruled<R extends Rules, Name extends string> = Combiner & { readonly name: Name; readonly '~rules'?: R };

export type RulesOf<Of extends { readonly '~rules'?: Rules }> = NonNullable<Of['~rules']>;

/** It spells `Composite` out, since an app's declarations would name that by this package's own path. */
type Accepted<Type> = Type extends 'list' | 'json' ? { readonly composite: unknown } : Extract<Type, ColumnType>;

export function combiner<
  Name extends string,
  Label extends string,
  Type extends DataType['type'],
  InWords extends string,
  const Of extends Result,
  When extends Gives,
>(
  definition: Combiner & { name: Name; label: Label; takes: Takes<Type, InWords>; result: Of; gives: When },
): Ruled<{ accepts: Accepted<Type>; rule: `${Label} needs ${InWords}`; result: Of; gives: When }, Name> {
  return definition;
}

/** The same, for one that reads two columns. */
export function withSecond<R extends Rules, Name extends string, Type extends DataType['type'], InWords extends string>(
  first: Ruled<R, Name>,
  second: Takes<Type, InWords> & { readonly field: string },
): Ruled<R & { second: { accepts: Accepted<Type>; rule: `Its second column needs ${InWords}` } }, Name> {
  return { ...(first as Combiner & { name: Name }), second };
}

export function recipeOf(way: Way): Recipe<Columns> {
  return typeof way === 'function' ? { sql: way } : way;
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
