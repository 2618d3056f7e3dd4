/** These types mirror functions/ at compile time. */

import type {
  BaseOf,
  ByVerdict,
  FromList,
  IsNullable,
  IsUnion,
  Listed,
  Nullable,
  NullableIf,
  TextsOf,
  WithoutEnum,
  WithTexts,
} from '../plan/schema.js';
import type { Decimal, Epoch, NumericType } from '../plan/types.js';

/** An expression of a column type. */
export interface Typed<Type> {
  readonly '~type': Type;
}

/** This also accepts a column whose type is known only at run time. */
type TypedAs<Base> = Typed<Base | Nullable<Base>> | { readonly '~dynamic': true };

export type NumberLike = number | bigint | TypedAs<NumericType>;

interface Operands {
  number: NumberLike;
  time: string | Date | TypedAs<Time>;
  text: string | TypedAs<'text'>;
  boolean: boolean | TypedAs<'boolean'>;
}

type KindOf<Base> = Base extends NumericType
  ? 'number'
  : Base extends Time
    ? 'time'
    : Extract<Base, 'text' | 'boolean'>;

/** What can be compared with a value of this type. */
export type Operand<Type> = Operands[KindOf<BaseOf<Type>>];

export type Fits<Base, Accepted> = Base extends Accepted ? 'passes' : 'fails';

/**
 * The type of a method's `this`. It is `unknown` if the type is accepted, or else the rule, for the compiler to print.
 */
export type Needs<Type, Accepted, Rule> = ByVerdict<Fits<BaseOf<Type>, Accepted>, unknown, Rule>;

/** A column has its constraint's type, unless that leaves a choice. The compiler does more with a type that it knows. */
export type Narrowed<Bound, Exact> = true extends IsUnion<Bound> ? Exact : WithoutEnum<FromList<Bound>>;

// An enum's expression is one of plain text, with a `Listed` beside it. So a function that makes new text loses the enum
// by default, and so does an app's function from `Expr<T>` to `Expr<T>`.

/** What stands beside an expression that holds only these texts. */
export type Holding<Texts> = string extends Texts ? unknown : Listed<Texts>;

/** An expression as one of a choice. Its own type in a method's result would make `Expr` invariant in what it reads. */
export type Choice<Value> = Value extends Listed<infer Texts> ? Listed<Texts> : string;

type TextsOfChoice<O> = O extends null ? never : O extends string ? O : TextsOf<O>;

/** What stands beside a choice among these operands. A constant joins an enum's values, but makes no enum by itself. */
export type OneOf<Operands> = [Extract<Operands, Listed>] extends [never] ? unknown : Holding<TextsOfChoice<Operands>>;

/** The type of the column that an expression or a constant makes. */
export type TypeOfDerived<O, Type = TypeOfOperand<O>> = WithTexts<Type, TextsOf<O>>;

/** Text whose value is known only at run time is checked then. */
export type EnumProblem<Texts, O> = string extends Texts
  ? never
  : O extends Texts
    ? never
    : O extends string
      ? Record<never, never> extends Record<O, true>
        ? never
        : `The enum has no value '${O}'`
      : never;

/** Editors offer these. */
export type Offered<Value> = Value extends Listed<infer Texts> ? Texts : never;

type TypeOfNumber<N extends number> = number extends N
  ? 'integer' | 'real'
  : `${N}` extends `${bigint}`
    ? 'integer'
    : 'real';

export type TypeOfOperand<O> =
  O extends Typed<infer Type>
    ? Type
    : O extends number
      ? TypeOfNumber<O>
      : O extends bigint
        ? 'bigint'
        : O extends boolean
          ? 'boolean'
          : O extends Date
            ? 'timestamp'
            : 'text';

type EitherNullable<Type, O> = IsNullable<Type> | IsNullable<TypeOfOperand<O>>;

type Wider<A, B> = A extends NumericType
  ? B extends NumericType
    ? 'real' extends A | B
      ? 'real'
      : 'bigint' extends A | B
        ? 'bigint'
        : 'integer'
    : never
  : B extends 'timestamp'
    ? B
    : A;

export type Condition<Type, O> = NullableIf<EitherNullable<Type, O>, 'boolean'>;

/** The bound keeps a long formula on a generic type within the depth to which the compiler seeks a constraint. */
export type Arithmetic<Type, O> =
  NullableIf<
    EitherNullable<Type, O>,
    Wider<Extract<BaseOf<Type>, NumericType>, BaseOf<TypeOfOperand<O>>>
  > extends infer Result extends NumericType | Nullable<NumericType>
    ? Result
    : never;

export type Quotient<Type, O> = NullableIf<O extends number | bigint ? IsNullable<Type> : true, 'real'>;

export type Coalesced<Type, O> = NullableIf<
  IsNullable<Type> extends true ? IsNullable<TypeOfOperand<O>> : false,
  Wider<BaseOf<Type>, BaseOf<TypeOfOperand<O>>>
>;

export type Cast<Type, To> = NullableIf<
  IsNullable<Type> | (Type extends Exclude<'text', To> ? true : false),
  To extends Epoch ? 'timestamp' : To extends Decimal ? 'real' : To
>;

type Time = 'date' | 'timestamp';

export type CastProblem<Type, To> = [BaseOf<Type>] extends [NumericType | 'boolean']
  ? [To] extends [Time]
    ? "A number is no time. For one since 1970, cast it to 'epochSeconds' or 'epochMillis'"
    : never
  : [BaseOf<Type>] extends [Time]
    ? [To] extends [NumericType | 'boolean' | Epoch | Decimal]
      ? 'A time is no number. Count with dateDiff, or take a part with extract'
      : never
    : never;

export type Remainder<Type, O> = NullableIf<O extends number | bigint ? false : true, Arithmetic<Type, O>>;

/** The result, made nullable if the value or one of the operands is. */
export type Given<Result, Type, O = never> = NullableIf<IsNullable<Type> | IsNullable<TypeOfOperand<O>>, Result>;

/** The type of a choice between two values, one of which may be null. */
export type Chosen<A, B> = [A] extends [null]
  ? Nullable<TypeOfOperand<B>>
  : [B] extends [null]
    ? Nullable<TypeOfOperand<A>>
    : Given<Wider<BaseOf<TypeOfOperand<A>>, BaseOf<TypeOfOperand<B>>>, TypeOfOperand<A>, B>;

/** Dates stay dates in steps of whole days. */
export type TimeBin<Type, Length> = NullableIf<
  IsNullable<Type>,
  BaseOf<Type> extends 'date'
    ? Length extends `${string}${'day' | 'week' | 'month' | 'quarter' | 'year'}${'' | 's'}`
      ? 'date'
      : 'timestamp'
    : 'timestamp'
>;

export type Summed<Type> = BaseOf<Type> extends 'boolean' ? NullableIf<IsNullable<Type>, 'integer'> : Type;

/** This is a method, so that expressions that read different columns can still be assigned to one variable. */
export interface Reading<Reads> {
  of(reader: Reader<Reads>): void;
}

interface Reader<Reads> {
  readonly read: (reads: Reads) => void;
}

/** Here it is a property, which the compiler compares strictly. */
export interface ReadsAtMost<Reads> {
  readonly '~reads': { readonly of: (reader: Reader<Reads>) => void };
}

/**
 * In `combine`, an expression reads these beside the names of columns: a key, which is missing in a total, and an
 * aggregate that is missing where there are no rows.
 */
export type KeyRead = '~key';
export type EmptyRead = '~empty';

/** A mean or a window function has a value for all rows together, but none in a gap that a fill adds. */
export type GapRead = '~gap';
/**
 * An expression also reads its parameters. This is no literal, so a union with `string` keeps it. The `string` inside
 * makes any two assignable to each other, so that a variable can hold expressions of different parameters.
 */
export type ParameterRead<Name = string, Type = unknown> = string & {
  readonly '~parameter': string | (string & { readonly name: Name; readonly type: Type });
};

export type ReadsOf<O> = O extends { readonly '~reads': Reading<infer Reads extends string> } ? Reads : never;

/** The reads of an expression that has a value even where they are missing. */
export type Present<Reads> = Exclude<Reads, KeyRead | EmptyRead>;

type IsSure<Type, Reads> = [IsNullable<Type>, Extract<Reads, KeyRead | EmptyRead>] extends [false, never]
  ? true
  : false;

/** The reads of an expression that is missing only where both of its operands are. */
export type EitherReads<Type, Reads extends string, O> = true extends
  | IsSure<Type, Reads>
  | IsSure<TypeOfOperand<O>, ReadsOf<O>>
  ? Present<Reads | ReadsOf<O>>
  : Reads | ReadsOf<O>;
