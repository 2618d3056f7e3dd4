/**
 * A plan is frozen plain data. Each node knows its result's columns, and is checked when it is made,
 * so whatever reads a plan can trust it.
 */

import type { Column } from './columns.js';
import type { AggregateFunction, Call, Expression } from './expressions.js';
import type { Scalar } from './types.js';

export type Plan =
  | TablePlan
  | ValuesPlan
  | SubqueryPlan
  | FilterPlan
  | DerivePlan
  | SelectPlan
  | OrderPlan
  | LimitPlan
  | OffsetPlan
  | RepeatPlan
  | ExplodePlan
  | FlattenPlan
  | CompositePlan
  | JoinPlan
  | AsOfJoinPlan
  | AggregatePlan
  | CoGroupPlan
  | TopPlan
  | NormalizePlan;

/** A node that follows one main input. Each kind needs its line in walk.ts, compile/statement.ts and saved/steps.ts. */
export type StepPlan = Extract<Plan, { input: unknown }>;

interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly columns: readonly Column[];
  readonly warnings?: readonly string[];
  /** `inTimeZone` was called on this node. Its steps already say what the zone does, so only hints read this. */
  readonly zone?: { readonly name: string; readonly hadEffect: boolean };
}

interface Step<Kind extends string> extends Node<Kind> {
  readonly input: Plan;
}

export interface TablePlan extends Node<'table'> {
  readonly name: string;
  /** The rule `stream_file` sets this where the table holds one chunk of a file at a time. */
  readonly isStreamed?: boolean;
  /** Only the rows that pass the filter on this node may be seen. No message may quote another. */
  readonly isRestricted?: boolean;
  /** For rows that come from a file, this holds what the database needs to read them. */
  readonly file?: object;
}

export interface ValuesPlan extends Node<'values'> {
  readonly rows: readonly (readonly Scalar[])[];
}

/** A select that an app or an engine built: its SQL, cut where the parameters stand. */
export interface SubqueryPlan extends Node<'subquery'> {
  readonly fragments: readonly string[];
  readonly parameters: readonly unknown[];
  /** The name to give it in the statement. */
  readonly role?: string;
}

export interface FilterPlan extends Step<'filter'> {
  readonly condition: Expression;
  /** The engine must finish this step for a row before any later step sees it. */
  readonly isBarrier?: boolean | undefined;
}

export interface DerivePlan extends Step<'derive'> {
  readonly derived: readonly { readonly name: string; readonly expression: Expression }[];
  /** The partition keys and the order of its window functions. */
  readonly within: readonly string[];
  readonly along: readonly Ordering[];
}

export interface Ordering {
  readonly column: string;
  readonly descending: boolean;
}

export type SelectPlan = Step<'select'>;

export interface OrderPlan extends Step<'orderBy'> {
  readonly by: readonly Ordering[];
}

export interface LimitPlan extends Step<'limit'> {
  readonly count: number;
  /** The count applies to each group of these keys. */
  readonly within: readonly string[];
}

export interface OffsetPlan extends Step<'offset'> {
  readonly count: number;
}

/** Repeats each row once for each integer of a series, which the column `as` holds. */
export interface RepeatPlan extends Step<'repeat'> {
  readonly from: number;
  /** A number, or the column that holds one. It is never less than `from`. */
  readonly to: number | string;
  readonly by: number;
  readonly as: string;
}

/** Repeats each row once for each item of a list or a JSON array, with the item in the list's place. */
export interface ExplodePlan extends Step<'explode'> {
  readonly column: string;
}

export interface FlattenPlan extends Node<'flatten'> {
  readonly members: readonly Plan[];
  /** Only a composite sets this. The node is then a plain SQL set operation, whose rows have no order. */
  readonly operator?: SetOperator | undefined;
}

export type SetOperator = 'union all' | 'except';

export interface CompositePlan extends Step<'composite'> {
  readonly request: FillRequest | PivotRequest | UnpivotRequest | DescribeRequest | OtherRequest | FullJoinRequest;
  /** A second input, if it has one. */
  readonly other?: Plan | undefined;
  /** The steps that it stands for, which start from `input`. */
  readonly expanded: Plan;
}

export interface FillRequest {
  readonly step: 'fill';
  readonly keys: readonly string[];
  readonly every?: string | number | undefined;
  /** The ends of the range, which read no column. The defaults are the first key and the last. */
  readonly from?: Expression | undefined;
  readonly to?: Expression | undefined;
}

export interface PivotRequest {
  readonly step: 'pivot';
  readonly column: string;
  readonly values: readonly Scalar[];
  readonly results: readonly string[];
  readonly as?: readonly string[] | undefined;
  /** The results whose cells are 0 where there is no row. */
  readonly fill?: readonly string[] | undefined;
  /** The label of further columns, which hold the results for all values together. */
  readonly total?: string | undefined;
  /** What a value that is not listed calls for. Earlier releases did not say, and such a value gets a warning. */
  readonly otherValues?: 'add' | 'omit' | undefined;
  /** Whether the values have just been found in the data, so that there are no others. It is not saved. */
  readonly isComplete?: boolean | undefined;
}

export interface OtherRequest {
  readonly step: 'topWithOther';
  readonly count: number;
  readonly keys: readonly string[];
}

export interface UnpivotRequest {
  readonly step: 'unpivot';
  readonly columns: readonly string[];
  readonly name?: string | undefined;
  readonly value?: string | undefined;
}

export interface DescribeRequest {
  readonly step: 'describe';
  readonly by?: readonly string[] | undefined;
}

export interface FullJoinRequest extends Pick<JoinPlan, 'keys' | 'added' | 'expect' | 'matchMissing'> {
  readonly step: 'fullJoin';
  /** The name of a further column, which says which sides a row came from. */
  readonly indicator: string | undefined;
}

export const JOIN_TYPES = ['inner', 'left', 'full', 'semi', 'anti'] as const;
export type JoinType = (typeof JOIN_TYPES)[number];

export const EXPECTATIONS = ['one', 'atMostOne'] as const;
export type Expectation = (typeof EXPECTATIONS)[number];

export interface JoinPlan extends Step<'join'> {
  readonly other: Plan;
  /** Only a composite makes a cross join, and a full join is a composite. */
  readonly type: Exclude<JoinType, 'full'> | 'cross';
  /** Whether it is an inner join only because no type was given, so that dropped rows may come as a surprise. */
  readonly hasDefaultType: boolean;
  /** The number of matches that each row must have. */
  readonly expect: Expectation | undefined;
  readonly matchMissing: boolean;
  /** The rule `sort_large_joins` sets this. */
  readonly sortsInputs?: boolean;
  readonly keys: readonly { readonly left: string; readonly right: string }[];
  /** The columns that the other side adds to the result, and their names there. */
  readonly added: readonly { readonly column: string; readonly as: string }[];
}

/** Of the other side's rows with the same keys, it joins only the latest that is no later than the row. */
export interface AsOfJoinPlan extends Step<'asOfJoin'>, Pick<JoinPlan, 'other' | 'keys' | 'added' | 'matchMissing'> {
  readonly type: 'inner' | 'left';
  readonly asOf: { readonly left: string; readonly right: string };
  /** This is `left >= right`, which a time zone rewrites as it does any comparison. Each operand reads its own side. */
  readonly condition: Call;
}

/** One aggregate of columns, or of whole rows. */
export interface Measure extends AggregateFunction {
  readonly columns: readonly string[];
  /** A boolean column. Only the rows where it is true are aggregated. */
  readonly where?: string | undefined;
  /** The rows of a group that share these columns count as one. */
  readonly oncePer?: readonly string[] | undefined;
  /** If the input's rows are partial aggregates, this maps each aggregate state to the column that holds it. */
  readonly states?: Readonly<Record<string, string>>;
}

export interface NamedMeasure extends Measure {
  readonly name: string;
}

export interface AggregatePlan extends Step<'aggregate'> {
  readonly keys: readonly string[];
  readonly measures: readonly NamedMeasure[];
  /** Whether empty input gives one row. Only an aggregate without keys can. */
  readonly defaults: boolean;
  /** As in SQL, the result then has the groups of each set, with the other keys missing. */
  readonly groupingSets?: readonly GroupingSet[] | undefined;
}

export interface GroupingSet {
  readonly keys: readonly string[];
  /** The value of the level column, if the result has one. */
  readonly level: number;
}

export interface CoGroupPlan extends Node<'coGroup'> {
  readonly keys: readonly string[];
  readonly members: readonly { readonly name: string; readonly input: Plan; readonly column: string }[];
}

export interface TopPlan extends Step<'top'> {
  readonly keys: readonly string[];
  readonly column: string;
  readonly count: number;
  readonly largest: boolean;
}

export type NormalizeMethod = 'minmax' | 'zscore' | 'robust';

/** A normalization, or its inverse: `bounds` has one row a key, and is joined back to the input. */
export interface NormalizePlan extends Step<'normalize'> {
  readonly method: NormalizeMethod;
  readonly bounds: AggregatePlan;
  /** Whether the bounds are the input's own, so that every key has them and every value lies within them. */
  readonly ownBounds: boolean;
  readonly scales: readonly Scale[];
  readonly range: readonly [number, number];
  readonly clip: boolean;
  readonly inverse: boolean;
}

export interface Scale {
  readonly column: string;
  readonly as: string;
  /** Two columns of the bounds: the min and the max, or else the centre and the spread. */
  readonly bounds: readonly [string, string];
}

export function freeze<Made extends Plan>(plan: Made): Made {
  for (const field of Object.values(plan)) {
    if (!Array.isArray(field)) continue;
    // A subquery's parameters belong to the app.
    if (plan.kind !== 'subquery') for (const item of field) Object.freeze(item);
    Object.freeze(field);
  }
  return Object.freeze(plan);
}
