import { call, castTo } from '../functions/call.js';
import type { Operator } from '../functions/index.js';
import { checkChoice, invalid } from '../plan/arguments.js';
import { BUCKETS, type Bucket, type Expression, literal, parameter } from '../plan/expressions.js';
import type { IsNullable, NullableIf, ValueOf } from '../plan/schema.js';
import { type NumericType, SCALAR_TYPES, type ScalarType } from '../plan/types.js';
import { isMissing } from '../plan/values.js';
import { quote } from '../plan/wording.js';
import type {
  Arithmetic,
  Cast,
  Coalesced,
  Condition,
  Needs,
  NumberLike,
  Operand,
  Quotient,
  Typed,
} from './expr-types.js';
import { refuseExtraArguments } from './slips/arguments.js';
import { noteBuilt } from './slips/built.js';

type Numbers<T> = Needs<T, NumericType, 'Arithmetic needs numbers'>;
type Conditions<T> = Needs<T, 'boolean', 'and, or and not need conditions'>;
type Text<T> = Needs<T, 'text', 'Text matching needs text'>;
type Dates<T> = Needs<T, 'date' | 'timestamp', 'A date bucket needs dates or timestamps'>;

export function toExpression(value: unknown): Expression {
  if (value instanceof Expr) return value.node;
  if (isMissing(value))
    throw invalid(`An expression cannot hold ${quote(value)}. To find missing values, use isNull().`);
  return literal(value);
}

function apply<Result>(operator: Exclude<Operator, 'cast'>, first: unknown, ...rest: unknown[]): Expr<Result> {
  return new Expr(call(operator, [toExpression(first), ...rest.map(toExpression)]));
}

/**
 * A typed expression over a row's columns. As in SQL, a missing operand gives a missing result,
 * and `filter` keeps only the rows whose condition is true.
 *
 * @example
 * sales.filter((c) => c.price.gt(3).and(c.region.in(['north', 'east'])));
 */
export class Expr<T> implements Typed<T> {
  declare readonly '~type': T;
  /** @internal */
  readonly node: Expression;

  /** @internal */
  constructor(node: Expression) {
    this.node = node;
    noteBuilt(node);
  }

  /** @internal JavaScript's own operators would compare or add the objects, and give a constant in silence. */
  [Symbol.toPrimitive](): never {
    throw invalid('An expression is built from methods, as c.price.gt(3), not from operators, as c.price > 3.');
  }

  eq<O extends Operand<T>>(other: O): Expr<Condition<T, O>> {
    return apply('eq', this, other);
  }
  ne<O extends Operand<T>>(other: O): Expr<Condition<T, O>> {
    return apply('ne', this, other);
  }
  lt<O extends Operand<T>>(other: O): Expr<Condition<T, O>> {
    return apply('lt', this, other);
  }
  lte<O extends Operand<T>>(other: O): Expr<Condition<T, O>> {
    return apply('lte', this, other);
  }
  gt<O extends Operand<T>>(other: O): Expr<Condition<T, O>> {
    return apply('gt', this, other);
  }
  gte<O extends Operand<T>>(other: O): Expr<Condition<T, O>> {
    return apply('gte', this, other);
  }

  /** Whether the value is one of these. */
  in<O extends Operand<T>>(choices: readonly O[]): Expr<Condition<T, O>> {
    if (!Array.isArray(choices)) throw invalid(`in needs an array, not ${quote(choices)}.`);
    return new Expr(call('in', [this.node, ...choices.map(toExpression)]));
  }

  isNull(): Expr<'boolean'> {
    return apply('isNull', this);
  }
  isNotNull(): Expr<'boolean'> {
    return apply('isNotNull', this);
  }

  and<O extends Operand<'boolean'>>(this: Conditions<T>, other: O): Expr<Condition<T, O>> {
    return apply('and', this, other);
  }
  or<O extends Operand<'boolean'>>(this: Conditions<T>, other: O): Expr<Condition<T, O>> {
    return apply('or', this, other);
  }
  not(this: Conditions<T>): Expr<T> {
    return apply('not', this);
  }

  plus<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>> {
    return apply('plus', this, other);
  }
  minus<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>> {
    return apply('minus', this, other);
  }
  times<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>> {
    return apply('times', this, other);
  }

  /** Always real. Where the divisor is 0, the result is missing. */
  dividedBy<O extends NumberLike>(this: Numbers<T>, other: O): Expr<Quotient<T, O>> {
    return apply('dividedBy', this, other);
  }

  negate(this: Numbers<T>): Expr<T> {
    return apply('negate', this);
  }
  abs(this: Numbers<T>): Expr<T> {
    return apply('abs', this);
  }

  /** To so many digits after the point, with halves away from zero. */
  round(this: Numbers<T>, digits = 0): Expr<T> {
    return apply('round', this, digits);
  }

  /** The lower edge of the value's bin: with a width of 10, 17 gives 10 and -3 gives -10. */
  bin<const Width extends number | bigint>(this: Numbers<T>, width: Width): Expr<Arithmetic<T, Width>> {
    return apply('bin', this, width);
  }

  /** The value, or `fallback` where it is missing. */
  coalesce<const O extends Operand<T>>(fallback: O): Expr<Coalesced<T, O>> {
    return apply('coalesce', this, fallback);
  }

  /** To another type. Reals are cut towards zero, and text that spells no such value becomes missing. */
  cast<To extends ScalarType>(type: To): Expr<Cast<T, To>> {
    return new Expr(castTo(this.node, checkChoice(type, SCALAR_TYPES, "A cast's type")));
  }

  /** Letter case matters, and no character is a wildcard. */
  contains<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>> {
    return apply('contains', this, part);
  }
  startsWith<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>> {
    return apply('startsWith', this, part);
  }
  endsWith<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>> {
    return apply('endsWith', this, part);
  }

  /** `%` is any text and `_` any one character. The case of ASCII letters does not matter. */
  like<O extends Operand<'text'>>(this: Text<T>, pattern: O): Expr<Condition<T, O>> {
    return apply('like', this, pattern);
  }

  /**
   * The start of the value's hour, day, ISO week (a Monday), month, quarter or year, in UTC.
   *
   * @example
   * sales.derive((c) => ({ month: c.day.bucket('month') })); // 2024-03-17 gives 2024-03-01
   */
  bucket<Unit extends T extends 'date' | 'date?' ? Exclude<Bucket, 'hour'> : Bucket>(
    this: Dates<T>,
    unit: Unit,
  ): Expr<NullableIf<IsNullable<T>, Unit extends 'hour' ? 'timestamp' : 'date'>> {
    return apply(checkChoice(unit, BUCKETS, 'A date bucket'), this);
  }
}

refuseExtraArguments(Expr.prototype, { round: 1 });

/**
 * A named parameter, which gets its value from `withParameters` or from `--param`.
 *
 * @example
 * sales.filter((c) => c.price.gt(param('least', 'real', 0))).withParameters({ least: 3 });
 */
export function param<Type extends ScalarType>(name: string, type: Type, defaultValue?: ValueOf<Type>): Expr<Type> {
  if (typeof name !== 'string' || !/^[A-Za-z_]\w*$/.test(name)) {
    throw invalid(`A parameter's name is made of letters, digits and underscores, unlike ${quote(name)}.`);
  }
  return new Expr(parameter(name, checkChoice(type, SCALAR_TYPES, "A parameter's type"), defaultValue));
}
