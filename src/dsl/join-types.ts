import type { Expectation, JoinType } from '../plan/nodes.js';
import type {
  Collision,
  Family,
  IfKnown,
  NameOf,
  NullableIf,
  Plain,
  Schema,
  SchemaIfKnown,
  TypeOfColumn,
  UnknownColumn,
} from '../plan/schema.js';

/** A name that both sides have, a list of such names, or this side's names with the other side's. */
export type JoinKeys = string | readonly string[] | Readonly<Record<string, string>>;

export interface JoinOptions<Type extends JoinType = JoinType, As = Readonly<Record<string, string>>> {
  /**
   * A left join keeps rows that match nothing. A semi join only keeps the rows that have a match, and an anti join
   * those that have none. The default is `'inner'`.
   */
  readonly type?: Type;
  /** New names for the other side's columns. */
  readonly as?: As;
  /** If this is false, a missing key matches nothing, as in SQL. */
  readonly matchMissing?: boolean;
  /** Fails with `JOIN_MISMATCH` and an example key, unless each row has this many matches. */
  readonly expect?: Expectation | undefined;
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

export type JoinProblem<S, Other, Keys, Type, As> = IfKnown<
  NameOf<S> | NameOf<Other> | RightKey<Keys>,
  | PairProblem<S, Other, Pairs<Keys>>
  | UnknownColumn<Other, keyof As>
  | ([Type] extends ['semi' | 'anti']
      ? never
      : Collision<keyof S, AddedName<Other, Keys, As>, "Rename the other side's with { as: { old: 'new' } }">),
  never
>;

export type Joined<S extends Schema, Other, Keys, Type, As> = [Type] extends ['semi' | 'anti']
  ? S
  : S extends unknown
    ? SchemaIfKnown<
        NameOf<S> | NameOf<Other> | RightKey<Keys>,
        Plain<
          S & {
            [Name in keyof Other as Name extends RightKey<Keys> ? never : Renamed<Name, As>]: NullableIf<
              Type extends 'left' ? true : false,
              Other[Name]
            >;
          }
        >
      >
    : never;
