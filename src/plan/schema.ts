/** These types mirror plan/types.ts and plan/columns.ts at compile time. */

import type { ColumnType, NumericType, ScalarType } from '../plan/types.js';
import type { Decimal, StoredTime } from './types.js';

/** The type of a column that holds lists, or a CombineFn's output. */
export interface Composite<Value = unknown> {
  readonly composite: Value;
}

/** The type of a list that is known to hold text. */
export interface Parts<Value> extends Composite<Value> {
  readonly '~item': 'text';
}

/** Marks the type of a column, or an expression, whose values are all listed. */
export interface Listed<Value = unknown> {
  readonly '~enum': Value;
}

/**
 * The type of an enum column. It is a kind of `'text'`, or of `'text?'` if `null` is among its values.
 *
 * @example
 * type Order = Row<{ status: Enum<'open' | 'paid'> }>; // { status: 'open' | 'paid' }
 */
export type Enum<Value> = (null extends Value ? 'text?' : 'text') & Listed<Value>;

/** The texts that a column or an expression can hold, which is `string` unless it is an enum. */
export type TextsOf<Type> =
  Type extends Listed<infer Value> ? Value & string : Type extends readonly (infer Value)[] ? Value & string : string;

export type WithoutEnum<Type> = Type extends Listed<infer Value> ? (null extends Value ? 'text?' : 'text') : Type;

/** The type as an enum of these texts, or as no enum if they are not known. */
export type WithTexts<Type, Texts> = string extends Texts
  ? WithoutEnum<Type>
  : Enum<Texts | (IsNullable<Type> extends true ? null : never)>;

export type FieldType = ColumnType | Composite;

/** Each column's type, by name. A collection whose columns are known only at run time has this very type. */
export type Schema = Record<string, FieldType>;

interface ScalarValues {
  text: string;
  integer: number;
  bigint: bigint;
  real: number;
  boolean: boolean;
  date: string;
  timestamp: string;
}

/** What a column of this type holds in JavaScript. */
export type ValueOf<Type> =
  Type extends Composite<infer Value>
    ? Value
    : Type extends Listed<infer Value>
      ? Value
      : Type extends `${infer Base extends ScalarType}?`
        ? ScalarValues[Base] | null
        : Type extends readonly (infer Value)[]
          ? Value
          : ScalarValues[Type & ScalarType];

/**
 * A result row of a schema.
 *
 * @example
 * type Sale = Row<{ region: 'text'; price: 'real?' }>; // { region: string; price: number | null }
 */
export type Row<S> = { -readonly [Name in keyof S]: ValueOf<S[Name]> } & {};

/** Makes an editor show the columns themselves, not the types that computed them. */
export type Plain<S> = { -readonly [Name in keyof S]: Extract<S[Name], FieldType> } & {};

type Logical<Type> = Type extends StoredTime
  ? 'timestamp'
  : Type extends `${StoredTime}?`
    ? 'timestamp?'
    : Type extends Decimal
      ? 'real'
      : Type extends `${Decimal}?`
        ? 'real?'
        : FromList<Type>;

/** Turns the declaration of an enum into its type. */
export type FromList<Type> = Type extends readonly (infer Value)[]
  ? WithTexts<null extends Value ? 'text?' : 'text', Value & string>
  : Type;

/** The schema of a source with these declared types. */
export type Declared<S> = Plain<{ [Name in keyof S]: Logical<S[Name]> }>;

export type NameOf<S> = keyof S & string;
export type TypeOfColumn<S, Name> = S[Name & keyof S];
export type BaseOf<Type> =
  Type extends Listed<infer Value> ? Enum<Value & string> : Type extends `${infer Base}?` ? Base : Type;
export type IsNullable<Type> = [Extract<Type, `${string}?`>] extends [never] ? false : true;

export type Nullable<Type> =
  Type extends Composite<infer Value>
    ? Composite<Value | null>
    : Type extends Listed<infer Value>
      ? Enum<Value | null>
      : Type extends ScalarType
        ? `${Type}?`
        : Type;

export type NullableIf<Condition, Type> = true extends Condition ? Nullable<Type> : Type;

/** Gives `Known`, unless some of the names are known only at run time. */
export type IfKnown<Names, Known, Otherwise = Schema> = string extends Names ? Otherwise : Known;

/**
 * Follows `S extends unknown ?` in a result. Where the compiler finds a constraint, it would take both branches of an
 * `IfKnown` that stood there by itself.
 */
export type SchemaIfKnown<Names, Known> = IfKnown<Names, Known> extends infer Result extends Schema ? Result : never;

/** One name or a list of them. */
export type Names<Name extends string = string> = Name | readonly Name[];

/** Every name that the argument could hold. */
export type Among<Given> = (Given extends readonly (infer Name)[] ? Name : Given) & string;

export type IsUnion<T, Whole = T> = T extends unknown ? ([Whole] extends [T] ? false : true) : never;

/** A type's family, in which all numeric types count as one. */
export type Family<Type> =
  BaseOf<Type> extends infer Base ? (Base extends NumericType ? 'number' : WithoutEnum<Base>) : never;

/** Whether the types belong to more than one family. */
export type Mixes<Types> = IsUnion<Family<Types>>;

/** The narrowest type that holds all of these. */
export type Widest<Types> = NullableIf<
  IsNullable<Types>,
  'real' extends BaseOf<Types>
    ? 'real'
    : 'bigint' extends BaseOf<Types>
      ? 'bigint'
      : WithTexts<BaseOf<Types>, TextsOf<Types>>
>;

/** The names that the argument is sure to hold. A variable of the type `'a' | 'b'` is sure of neither. */
export type Surely<Given> =
  true extends IsUnion<Given>
    ? never
    : Given extends readonly [infer First, ...infer Rest]
      ? Surely<First> | Surely<Rest>
      : Extract<Given, string>;

/** The columns of `S` that the argument names. A column that it only might name can be undefined. */
export type Named<S, Given> = {
  [Name in Among<Given>]: Name extends Surely<Given>
    ? TypeOfColumn<S, Name>
    : Composite<ValueOf<TypeOfColumn<S, Name>> | undefined>;
};

/** The names, or `string` if only run time can tell which of them are meant. */
export type Exactly<Given> = [Among<Given>] extends [Surely<Given>] ? Among<Given> : string;

// A problem is the text of a compile error, or `never` if there is none.

export type UnknownColumn<S, Name> = Name extends keyof S ? never : `There is no column '${Name & string}'`;

export type WrongType<S, Name, Accepted, Rule extends string> = Name extends keyof S
  ? [Extract<BaseOf<S[Name]>, Accepted>] extends [never]
    ? `${Rule}, but column '${Name & string}' is ${TypeDescription<S[Name]>}`
    : never
  : UnknownColumn<S, Name>;

export type BadKey<S, Key> = WrongType<S, Key, ScalarType, 'A key needs single values'>;

export type Collision<Taken, Name, Remedy extends string = 'Rename one with { as }'> = Name extends string
  ? Lowercase<Name> extends Lowercase<Taken & string>
    ? `Two columns would be named '${Name}'. ${Remedy}`
    : never
  : never;

type TypeDescription<Type> = [BaseOf<Type>] extends ['integer' | 'real']
  ? 'integer' | 'real' extends BaseOf<Type>
    ? 'a number'
    : BaseOf<Type> & string
  : Type extends string
    ? WithoutEnum<BaseOf<Type>> & string
    : 'a list or an object';

// In a generic function, the compiler cannot evaluate a conditional type, and then accepts no argument for it. But it
// does look up an index by its constraint. And the constraint of `S extends unknown ? X : never` is X with the constraint
// of S in place of S. The types of parameters use both facts, so that a generic function is checked by its constraints.

type Judged<Found> = Found extends unknown ? (unknown extends Found ? 'passes' : 'fails') : never;

/** A problem that depends on a type parameter has the constraint `unknown` here, and so it passes. */
export type Verdict<Problem> = Judged<[Problem] extends [never] ? unknown : Problem>;

/** Looks up the type of a parameter by a verdict. */
export type ByVerdict<Outcome extends 'passes' | 'fails', Passes, Fails> = { passes: Passes; fails: Fails }[Outcome];

/** An argument's own type, or the problem in its place, so that the compiler prints the problem. */
export type Checked<Argument, Problem> = [Problem] extends [never]
  ? Argument
  : ByVerdict<Verdict<Problem>, Argument, Problem>;

/**
 * An object's own type, or each field's problem in that field's place, so that the compiler points at it. There the
 * compiler names a missing member before it prints any type, so the problem is made one.
 */
export type CheckedFields<Fields, Problems> = [Problems[keyof Problems]] extends [never]
  ? Fields
  : {
      readonly [Name in keyof Problems]: ByVerdict<
        Verdict<Problems[Name]>,
        unknown,
        { [Sentence in Problems[Name] & string]: never }
      >;
    };
