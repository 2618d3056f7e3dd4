import type { Expectation, JoinType } from '../plan/nodes.js';
import type {
  BaseOf,
  Collision,
  Family,
  IfKnown,
  NameOf,
  Nullable,
  NullableIf,
  Plain,
  Schema,
  SchemaIfKnown,
  TypeOfColumn,
  UnknownColumn,
  Widest,
  WrongType,
} from '../plan/schema.js';
import type { NumericType } from '../plan/types.js';

/** A name that both sides have, a list of such names, or this side's names with the other side's. */
export type JoinKeys = string | readonly string[] | Readonly<Record<string, string>>;

/** A time that both sides have, or this side's with the other side's. */
export type AsOfKey = string | Readonly<Record<string, string>>;

export interface JoinOptions<
  Type extends JoinType = JoinType,
  As = Readonly<Record<string, string>>,
  AsOf = AsOfKey,
  Indicator = string,
> {
  /**
   * A left join keeps rows that match nothing, and a full join also those of the other side. A semi join only keeps the
   * rows that have a match, and an anti join those that have none. The default is `'inner'`.
   */
  readonly type?: Type;
  /** New names for the other side's columns. */
  readonly as?: As;
  /** If this is false, a missing key matches nothing, as in SQL. */
  readonly matchMissing?: boolean;
  /** Fails with `JOIN_MISMATCH` and an example key, unless each row has this many matches. */
  readonly expect?: Expectation | undefined;
  /** Of a row's matches, this keeps only the latest at or before the row's time. The keys may then be `[]`. */
  readonly asOf?: AsOf | undefined;
  /** In a full join, this names a further column, which holds `'both'`, `'left'` or `'right'`. */
  readonly indicator?: Indicator;
}

type Pairs<Keys> = Keys extends string
  ? [Keys, Keys]
  : Keys extends readonly (infer Key)[]
    ? Pairs<Key>
    : { [Left in keyof Keys]: [Left, Keys[Left]] }[keyof Keys];

type RightKey<Keys> = Pairs<Keys> extends infer Pair ? (Pair extends [unknown, infer Right] ? Right : never) : never;
type Renamed<Name, As> = Name extends keyof As ? As[Name] & string : Name;
type AddedName<Other, Keys, As> = Renamed<Exclude<keyof Other, RightKey<Keys>>, As>;

type PairProblem<S, Other, Pair> = Pair extends [infer Left extends string, infer Right extends string]
  ? [UnknownColumn<S, Left> | UnknownColumn<Other, Right>] extends [never]
    ? Family<TypeOfColumn<S, Left>> extends Family<TypeOfColumn<Other, Right>>
      ? never
      : `The keys '${Left}' and '${Right}' have different types`
    : UnknownColumn<S, Left> | UnknownColumn<Other, Right>
  : never;

type Ordered = NumericType | 'date' | 'timestamp';
type IsTime<Type> = BaseOf<Type> extends 'date' | 'timestamp' ? true : false;

type AsOfProblem<S, Other, Type, Pair> = Pair extends [infer Left extends string, infer Right extends string]
  ? IfKnown<
      Left | Right,
      | WrongType<S, Left, Ordered, 'An as-of join needs times or numbers'>
      | WrongType<Other, Right, Ordered, 'An as-of join needs times or numbers'>
      | (Type extends 'inner' | 'left' ? never : 'An as-of join is inner or left')
      | (IsTime<TypeOfColumn<S, Left>> extends IsTime<TypeOfColumn<Other, Right>>
          ? never
          : `The columns '${Left}' and '${Right}' have different types`),
      never
    >
  : never;

export type JoinProblem<S, Other, Keys, Type, As, AsOf = never, Indicator = never> = IfKnown<
  NameOf<S> | NameOf<Other> | RightKey<Keys>,
  | AsOfProblem<S, Other, Type, Pairs<AsOf>>
  | Collision<keyof S | AddedName<Other, Keys, As>, Indicator, 'Give the indicator another name'>
  | PairProblem<S, Other, Pairs<Keys>>
  | UnknownColumn<Other, keyof As>
  | ([Type] extends ['semi' | 'anti']
      ? never
      : Collision<keyof S, AddedName<Other, Keys, As>, "Rename the other side's with { as: { old: 'new' } }">),
  never
>;

type Partner<Pair, Name> = Pair extends [Name, infer Right] ? Right : never;

/** In a full join, a key comes from whichever side has the row, and any other column may be missing. */
type FromEither<S, Other, Keys> = {
  [Name in keyof S]: [Partner<Pairs<Keys>, Name>] extends [never]
    ? Nullable<S[Name]>
    : Widest<S[Name] | TypeOfColumn<Other, Partner<Pairs<Keys>, Name>>>;
};

/**
 * To infer `S` from a collection that is also `Fillable`, the compiler compares its methods, with `any` for their type
 * parameters. It would then take the result of a semi join for a second candidate.
 */
type Unchanged<S, Type> = 0 extends 1 & Type ? NoInfer<S> : S;

export type Joined<S extends Schema, Other, Keys, Type, As, Indicator extends string = never> = [Type] extends [
  'semi' | 'anti',
]
  ? Unchanged<S, Type>
  : S extends unknown
    ? SchemaIfKnown<
        NameOf<S> | NameOf<Other> | RightKey<Keys> | Indicator,
        Plain<
          ('full' extends Type ? FromEither<S, Other, Keys> & Record<Indicator, 'text'> : S) & {
            [Name in keyof Other as Name extends RightKey<Keys> ? never : Renamed<Name, As>]: NullableIf<
              Type extends 'left' | 'full' ? true : false,
              Other[Name]
            >;
          }
        >
      >
    : never;
