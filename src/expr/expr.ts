import { checkChoice, checkOptions, invalid } from '../common/arguments.js';
import { refuseExtraArguments } from '../common/extra-arguments.js';
import { quote } from '../common/wording.js';
import { checkZone } from '../common/zones.js';
import type { DatePart } from '../functions/calendar.js';
import { call, castTo, nullaryCall } from '../functions/call.js';
import { callInZone } from '../functions/in-zone.js';
import type { Operator } from '../functions/index.js';
import type { Duration, Span, TimeUnit } from '../plan/durations.js';
import { BUCKETS, type Bucket, type Expression, literal, missing, parameter } from '../plan/expressions.js';
import type {
  Checked,
  Composite,
  IfKnown,
  IsNullable,
  NameOf,
  Nullable,
  NullableIf,
  Parts,
  TextsOf,
  ValueOf,
} from '../plan/schema.js';
import {
  type ColumnType,
  type Decimal,
  EPOCH_NAMES,
  type Epoch,
  isDecimal,
  isTemporal,
  type NumericType,
  SCALAR_TYPES,
  type ScalarType,
} from '../plan/types.js';
import { isMissing } from '../plan/values.js';
import type {
  Arithmetic,
  Cast,
  CastProblem,
  Choice,
  Chosen,
  Coalesced,
  Condition,
  EitherReads,
  EmptyRead,
  EnumProblem,
  GapRead,
  Given,
  Holding,
  Narrowed,
  Needs,
  NumberLike,
  Offered,
  OneOf,
  Operand,
  ParameterRead,
  Present,
  Quotient,
  Reading,
  ReadsAtMost,
  ReadsOf,
  Remainder,
  Summed,
  TimeBin,
  Typed,
  TypeOfOperand,
} from './expr-types.js';
import { isWithheld } from './unused.js';

type Numbers<T> = Needs<T, NumericType, 'Arithmetic needs numbers'>;
type Conditions<T> = Needs<T, 'boolean', 'and, or and not need conditions'>;
type Text<T> = Needs<T, 'text', 'Text matching needs text'>;
type Strings<T> = Needs<T, 'text', 'This function needs text'>;
type Sized<T> = Needs<T, 'text' | Composite<readonly unknown[] | null>, 'This function needs text or a list'>;
type Amounts<T> = Needs<T, NumericType | 'boolean', 'This function needs numbers'>;
type Times<T> = Needs<T, 'date' | 'timestamp', 'This function needs dates or timestamps'>;
/** Text that reads no column, which is a string or a parameter. */
type Fixed = string | Expr<'text', never>;
/** The methods infer `Reads` anew. A test of the class's own parameter would make `Expr` invariant in it. */
type Aggregates<Reads extends string> = { readonly '~reads': Reading<Reads> } & (string extends Reads
  ? 'This function needs an aggregate, such as Sum.of(c.units)'
  : unknown);
type Value = Typed<unknown> | string | number | bigint | boolean | Date;

/** An operand that is tested for equality with an expression that holds these texts. */
type Match<Texts, O> = Checked<O, EnumProblem<Texts, O>>;

export interface InZone {
  /** The IANA zone in which zoned times are read. The default is UTC. */
  readonly timeZone?: string | undefined;
}
type Dates<T> = Needs<T, 'date' | 'timestamp', 'A date bucket needs dates or timestamps'>;

export function toExpression(value: unknown): Expression {
  if (value instanceof Expr) return value.node;
  if (isMissing(value))
    throw invalid(`An expression cannot hold ${quote(value)}. To find missing values, use isNull().`);
  return literal(value);
}

/** Every expression that a callback receives is made here, so that the callback check can list it or withhold it. */
export function toExpr<Result, Reads extends string, Beside = unknown>(node: Expression): Expr<Result, Reads> & Beside {
  // `Beside` is what the types know of an enum.
  return (isWithheld(node) ? null : new Expr(node)) as Expr<Result, Reads> & Beside;
}

function apply<Result, Reads extends string, Beside = unknown>(
  operator: Exclude<Operator, 'cast'>,
  first: unknown,
  ...rest: unknown[]
): Expr<Result, Reads> & Beside {
  return toExpr(call(operator, [toExpression(first), ...rest.map(toExpression)]));
}

function applyInZone<Result, Reads extends string>(
  options: unknown,
  operator: Exclude<Operator, 'cast'>,
  first: unknown,
  ...rest: unknown[]
): Expr<Result, Reads> {
  const { timeZone } = checkOptions(options, ['timeZone']);
  const made = call(operator, [toExpression(first), ...rest.map(toExpression)]);
  return toExpr(timeZone === undefined ? made : callInZone(made, checkZone(timeZone)));
}

/**
 * A typed expression over a row's columns. As in SQL, a missing operand gives a missing result,
 * and `filter` keeps only the rows whose condition is true. `Reads` names what it reads outside any aggregate.
 *
 * @example
 * sales.filter((c) => c.price.gt(3).and(c.region.in(['north', 'east'])));
 */
export class Expr<T, Reads extends string = string> implements Typed<T> {
  declare readonly '~type': T;
  declare readonly '~reads': Reading<Reads>;
  declare readonly '~expression': true;
  /** @internal */
  readonly node: Expression;

  /** @internal */
  constructor(node: Expression) {
    this.node = node;
  }

  /** @internal JavaScript's own operators would compare or add the objects, and silently give a constant. */
  [Symbol.toPrimitive](): never {
    throw invalid(
      'An expression is built from methods, as c.price.gt(3), not from operators, as c.price > 3. In place of Math.round and templates, write .round() and .concat().',
    );
  }

  /**
   * Tests whether the two values are equal. To find missing values, use `isNull`.
   *
   * @example
   * sales.filter((c) => c.region.eq('north'));
   */
  eq<O extends Operand<T> | Offered<this>>(other: Match<TextsOf<this>, O>): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('eq', this, other);
  }

  /**
   * Tests whether the two values differ. A filter drops the rows where either is missing, unlike with `isDistinctFrom`.
   *
   * @example
   * sales.filter((c) => c.region.ne('north'));
   */
  ne<O extends Operand<T> | Offered<this>>(other: Match<TextsOf<this>, O>): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('ne', this, other);
  }

  /**
   * Tests whether the value is less than `other`.
   *
   * @example
   * sales.filter((c) => c.day.lt('2024-03-01'));
   */
  lt<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('lt', this, other);
  }

  /**
   * Tests whether the value is less than or equal to `other`.
   *
   * @example
   * sales.filter((c) => c.units.lte(10));
   */
  lte<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('lte', this, other);
  }

  /**
   * Tests whether the value is greater than `other`.
   *
   * @example
   * sales.filter((c) => c.price.gt(3));
   */
  gt<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('gt', this, other);
  }

  /**
   * Tests whether the value is greater than or equal to `other`.
   *
   * @example
   * sales.filter((c) => c.day.gte('2024-03-01'));
   */
  gte<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('gte', this, other);
  }

  /**
   * Tests whether the value is one of the choices.
   *
   * @example
   * sales.filter((c) => c.region.in(['north', 'east']));
   */
  in<O extends Operand<T> | Offered<this>>(
    choices: readonly Match<TextsOf<this>, O>[],
  ): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    if (!Array.isArray(choices)) throw invalid(`in needs an array, not ${quote(choices)}.`);
    return toExpr(call('in', [this.node, ...choices.map(toExpression)]));
  }

  /**
   * Tests whether the value is missing.
   *
   * @example
   * sales.filter((c) => c.price.isNull());
   */
  isNull(): Expr<'boolean', Present<Reads>> {
    return apply('isNull', this);
  }

  /**
   * Tests whether the value is present.
   *
   * @example
   * sales.filter((c) => c.price.isNotNull());
   */
  isNotNull(): Expr<'boolean', Present<Reads>> {
    return apply('isNotNull', this);
  }

  /**
   * Works like `ne`, but the result is never missing. A missing value differs from every value except another missing
   * one.
   *
   * @example
   * sales.filter((c) => c.price.isDistinctFrom(3));
   */
  isDistinctFrom<O extends Operand<T> | Offered<this>>(
    other: Match<TextsOf<this>, O>,
  ): Expr<'boolean', Present<Reads | ReadsOf<O>>> {
    return apply('isDistinctFrom', this, other);
  }

  /**
   * Works like `eq`, but the result is never missing. Two missing values are equal.
   *
   * @example
   * sales.filter((c) => c.price.isNotDistinctFrom(c.price.round()));
   */
  isNotDistinctFrom<O extends Operand<T> | Offered<this>>(
    other: Match<TextsOf<this>, O>,
  ): Expr<'boolean', Present<Reads | ReadsOf<O>>> {
    return apply('isNotDistinctFrom', this, other);
  }

  /**
   * Tests whether both conditions are true. JavaScript's `&&` does not work on expressions.
   *
   * @example
   * sales.filter((c) => c.units.gt(5).and(c.price.lt(3)));
   */
  and<O extends Operand<'boolean'>>(this: Conditions<T>, other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('and', this, other);
  }

  /**
   * Tests whether at least one of the conditions is true. JavaScript's `||` does not work on expressions.
   *
   * @example
   * sales.filter((c) => c.units.gt(20).or(c.price.gt(9)));
   */
  or<O extends Operand<'boolean'>>(this: Conditions<T>, other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('or', this, other);
  }

  /**
   * Turns true into false, and false into true. A missing condition stays missing.
   *
   * @example
   * sales.filter((c) => c.region.in(['north', 'east']).not());
   */
  not(this: Conditions<T>): Expr<T, Reads> {
    return apply('not', this);
  }

  /**
   * Adds a number. For text use `concat`, and for dates use `dateAdd`.
   *
   * @example
   * sales.derive((c) => ({ withFee: c.price.plus(0.5) }));
   */
  plus<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>, Reads | ReadsOf<O>> {
    return apply('plus', this, other);
  }

  /**
   * Subtracts a number. For the time between two dates, use `dateDiff`.
   *
   * @example
   * sales.derive((c) => ({ reduced: c.price.minus(0.5) }));
   */
  minus<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>, Reads | ReadsOf<O>> {
    return apply('minus', this, other);
  }

  /**
   * Multiplies by a number.
   *
   * @example
   * sales.derive((c) => ({ total: c.units.times(c.price) }));
   */
  times<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>, Reads | ReadsOf<O>> {
    return apply('times', this, other);
  }

  /**
   * Divides by a number. The result is a real, even for two integers, and it is missing where the divisor is 0.
   *
   * @example
   * sales.derive((c) => ({ dozens: c.units.dividedBy(12) }));
   */
  dividedBy<O extends NumberLike>(this: Numbers<T>, other: O): Expr<Quotient<T, O>, Reads | ReadsOf<O>> {
    return apply('dividedBy', this, other);
  }

  /**
   * Reverses the number's sign.
   *
   * @example
   * sales.derive((c) => ({ stockChange: c.units.negate() }));
   */
  negate(this: Numbers<T>): Expr<T, Reads> {
    return apply('negate', this);
  }

  /**
   * Returns the number without its sign.
   *
   * @example
   * sales.derive((c) => ({ distance: c.units.minus(10).abs() }));
   */
  abs(this: Numbers<T>): Expr<T, Reads> {
    return apply('abs', this);
  }

  /**
   * Rounds to `digits` decimals, with halves away from zero.
   *
   * @example
   * sales.derive((c) => ({ rounded: c.price.round(1) }));
   */
  round(this: Numbers<T>, digits = 0): Expr<T, Reads> {
    return apply('round', this, digits);
  }

  /**
   * Rounds down to a multiple of `width`, as for a histogram. With a width of 10, 17 gives 10 and -3 gives -10.
   *
   * @example
   * sales.derive((c) => ({ size: c.units.bin(10) })).apply(Count.perKey('size'));
   */
  bin<const Width extends number | bigint>(this: Numbers<T>, width: Width): Expr<Arithmetic<T, Width>, Reads>;
  /**
   * Rounds a time down to the start of its interval, where each interval is `width` long.
   *
   * @example
   * clicks.derive((c) => ({ slot: c.at.bin('15 minutes') }));
   */
  bin<const Width extends Duration>(this: Times<T>, width: Width, options?: InZone): Expr<TimeBin<T, Width>, Reads>;
  bin(width: unknown, options?: InZone): Expr<unknown, Reads> {
    return isTemporal(this.node.type) ? applyInZone(options, 'timeBin', this, width) : apply('bin', this, width);
  }

  /**
   * Returns what is left after a division. The result has this value's sign, and it is missing where the divisor is 0.
   *
   * @example
   * sales.derive((c) => ({ loose: c.units.remainder(12) }));
   */
  remainder<const O extends NumberLike>(this: Numbers<T>, divisor: O): Expr<Remainder<T, O>, Reads | ReadsOf<O>> {
    return apply('remainder', this, divisor);
  }

  /**
   * Rounds down to a whole number.
   *
   * @example
   * sales.derive((c) => ({ fullBoxes: c.units.dividedBy(12).floor() }));
   */
  floor(this: Numbers<T>): Expr<T, Reads> {
    return apply('floor', this);
  }

  /**
   * Rounds up to a whole number.
   *
   * @example
   * sales.derive((c) => ({ boxes: c.units.dividedBy(12).ceil() }));
   */
  ceil(this: Numbers<T>): Expr<T, Reads> {
    return apply('ceil', this);
  }

  /**
   * Raises e to the power of the value.
   *
   * @example
   * sales.combine('region', (c) => ({ geometricMean: Mean.of(c.price.ln()).exp() }));
   */
  exp(this: Numbers<T>): Expr<Given<'real', T>, Reads> {
    return apply('exp', this);
  }

  /**
   * Returns the square root. The result is missing for a negative number.
   *
   * @example
   * sales.derive((c) => ({ root: c.units.sqrt() }));
   */
  sqrt(this: Numbers<T>): Expr<'real?', Reads> {
    return apply('sqrt', this);
  }

  /**
   * Raises the value to a power. The result is missing where it is not defined, as for -1 to the power of 0.5.
   *
   * @example
   * sales.derive((c) => ({ squared: c.units.power(2) }));
   */
  power<O extends NumberLike>(this: Numbers<T>, exponent: O): Expr<'real?', Reads | ReadsOf<O>> {
    return apply('power', this, exponent);
  }

  /**
   * Returns the natural logarithm. The result is missing for 0 and for a negative number.
   *
   * @example
   * sales.derive((c) => ({ logPrice: c.price.ln() }));
   */
  ln(this: Numbers<T>): Expr<'real?', Reads> {
    return apply('ln', this);
  }

  /**
   * Returns the logarithm to base 10. The result is missing for 0 and for a negative number.
   *
   * @example
   * sales.derive((c) => ({ magnitude: c.units.log10().floor() }));
   */
  log10(this: Numbers<T>): Expr<'real?', Reads> {
    return apply('log10', this);
  }

  /**
   * Returns `yes` where the condition is true, and `no` where it is false or missing. One of the two may be null.
   *
   * @example
   * sales.derive((c) => ({ size: c.units.gt(20).ifElse('large', c.units.gt(5).ifElse('medium', 'small')) }));
   */
  ifElse<const A extends Value | null, const B extends [A] extends [null] ? Value : Operand<TypeOfOperand<A>> | null>(
    this: Needs<T, 'boolean', 'ifElse needs a condition'>,
    yes: A,
    no: B,
  ): Expr<Chosen<A, B>, Present<Reads> | ReadsOf<A | B>> & OneOf<A | B> {
    const { type } = toExpression(yes ?? no);
    const branch = (value: unknown): Expression => (value === null ? missing(type as ScalarType) : toExpression(value));
    return toExpr(call('if', [toExpression(this), branch(yes), branch(no)]));
  }

  /**
   * Returns a missing value where the value equals `other`, and the value itself elsewhere.
   *
   * @example
   * sales.derive((c) => ({ region: c.region.nullIf('unknown') }));
   */
  nullIf<O extends Operand<T> | Offered<this>>(
    other: Match<TextsOf<this>, O>,
  ): Expr<Nullable<T>, Reads | ReadsOf<O>> & Holding<TextsOf<this>> {
    return apply('nullIf', this, other);
  }

  /**
   * Returns the smaller of the two values. If one is missing, it returns the other.
   *
   * @example
   * sales.derive((c) => ({ capped: c.units.least(20) }));
   */
  least<const O extends Operand<T>>(
    other: O,
  ): Expr<Coalesced<T, O>, EitherReads<T, Reads, O>> & OneOf<Choice<this> | O> {
    return apply('least', this, other);
  }

  /**
   * Returns the larger of the two values. If one is missing, it returns the other.
   *
   * @example
   * sales.derive((c) => ({ billed: c.units.greatest(5) }));
   */
  greatest<const O extends Operand<T>>(
    other: O,
  ): Expr<Coalesced<T, O>, EitherReads<T, Reads, O>> & OneOf<Choice<this> | O> {
    return apply('greatest', this, other);
  }

  /**
   * Returns the value, or `fallback` where the value is missing.
   *
   * @example
   * sales.derive((c) => ({ price: c.price.coalesce(0) }));
   */
  coalesce<const O extends Operand<T>>(
    fallback: O,
  ): Expr<Coalesced<T, O>, EitherReads<T, Reads, O>> & OneOf<Choice<this> | O> {
    return apply('coalesce', this, fallback);
  }

  /**
   * Converts the value to another type. A real is truncated towards zero when it becomes an integer, and text that
   * cannot be converted becomes missing. To make a number a timestamp, cast it to `'epochSeconds'` or `'epochMillis'`.
   *
   * @example
   * sales.derive((c) => ({ label: c.units.cast('text') }));
   */
  cast<To extends ScalarType | Epoch | Decimal>(type: Checked<To, CastProblem<T, To>>): Expr<Cast<T, To>, Reads> {
    const text = String(type);
    return toExpr(
      castTo(this.node, isDecimal(text) ? text : checkChoice(type, [...SCALAR_TYPES, ...EPOCH_NAMES], "A cast's type")),
    );
  }

  /**
   * Reads a field of a column that holds JSON. The result is text unless you give a type, and it is missing where the
   * field is absent or null.
   *
   * @example
   * orders.derive((c) => ({ city: c.details.field('address.city'), weight: c.details.field('items[0].kg', 'real') }));
   */
  field<To extends ScalarType | Epoch = 'text'>(
    this: Strings<T>,
    path: string,
    type?: To,
  ): Expr<Cast<'text?', To>, Reads> {
    return apply<'text?', Reads>('jsonField', this, path).cast((type ?? 'text') as never);
  }

  /**
   * Converts the text to lower case.
   *
   * @example
   * customers.derive((c) => ({ email: c.email.lower() }));
   */
  lower(this: Strings<T>): Expr<T, Reads> {
    return apply('lower', this);
  }

  /**
   * Converts the text to upper case.
   *
   * @example
   * sales.derive((c) => ({ region: c.region.upper() }));
   */
  upper(this: Strings<T>): Expr<T, Reads> {
    return apply('upper', this);
  }

  /**
   * Removes the spaces, tabs and line ends around the text.
   *
   * @example
   * customers.derive((c) => ({ name: c.name.trim() }));
   */
  trim(this: Strings<T>): Expr<T, Reads> {
    return apply('trim', this);
  }

  /**
   * Replaces every occurrence of `part` in the text. For a pattern, use `regexpReplace`.
   *
   * @example
   * sales.derive((c) => ({ slug: c.product.replace(' ', '-') }));
   */
  replace<O extends Operand<'text'>, P extends Operand<'text'>>(
    this: Strings<T>,
    part: O,
    by: P,
  ): Expr<Given<'text', T, O | P>, Reads | ReadsOf<O | P>> {
    return apply('replace', this, part, by);
  }

  /**
   * Counts the characters of text, or the items of a list.
   *
   * @example
   * customers.filter((c) => c.name.length().gt(40));
   */
  length(this: Sized<T>): Expr<NullableIf<null extends ValueOf<T> ? true : false, 'integer'>, Reads> {
    return apply('length', this);
  }

  /**
   * Returns `length` characters from `start` on, or all the rest without a length. The first character is number 1. A
   * constant `start` may be negative, to count from the end.
   *
   * @example
   * customers.derive((c) => ({ initial: c.name.substr(1, 1) }));
   */
  substr<O extends NumberLike, P extends NumberLike = number>(
    this: Strings<T>,
    start: O,
    length?: P,
  ): Expr<O | P extends number ? T : 'text?', Reads | ReadsOf<O | P>> {
    return apply('substr', this, start, ...(length === undefined ? [] : [length]));
  }

  /**
   * Splits the text at each separator, and returns one part. The first part is number 1, and the last is -1. If there
   * is no such part, the result is empty text.
   *
   * @example
   * customers.derive((c) => ({ domain: c.email.splitPart('@', 2) }));
   */
  splitPart(this: Strings<T>, separator: string, place: number): Expr<T, Reads> {
    return apply('splitPart', this, separator, place);
  }

  /**
   * Splits the text at each separator, and returns the list of the parts. Empty text gives an empty list.
   *
   * @example
   * tickets.derive((c) => ({ count: c.tags.split(';').length() }));
   */
  split(this: Strings<T>, separator: string): Expr<Parts<string[] | Extract<ValueOf<T>, null>>, Reads> {
    return apply('split', this, separator);
  }

  /**
   * Counts the items of text that holds a JSON array. The result is missing for empty text, and any other text is an
   * error.
   *
   * @example
   * orders.derive((c) => ({ items: c.details.field('items').arrayLength() }));
   */
  arrayLength(this: Strings<T>): Expr<'integer?', Reads> {
    return apply('arrayLength', this);
  }

  /**
   * Joins the two values as text.
   *
   * @example
   * sales.derive((c) => ({ label: c.region.concat(': ').concat(c.product) }));
   */
  concat<O extends Value>(other: O): Expr<Given<'text', T, O>, Reads | ReadsOf<O>> {
    return apply('concat', this, other);
  }

  /**
   * Tests whether the text contains `part`. No character is a wildcard, and letter case matters unless you set
   * `ignoreCase`.
   *
   * @example
   * logs.filter((c) => c.message.contains('timeout', { ignoreCase: true }));
   */
  contains<O extends Operand<'text'>>(
    this: Text<T>,
    part: O,
    options?: { readonly ignoreCase?: boolean },
  ): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    if (!checkOptions(options, ['ignoreCase']).ignoreCase) return apply('contains', this, part);
    return apply('contains', apply('lower', this), apply('lower', part));
  }

  /**
   * Tests whether the text starts with `part`. Letter case matters.
   *
   * @example
   * logs.filter((c) => c.message.startsWith('ERROR'));
   */
  startsWith<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('startsWith', this, part);
  }

  /**
   * Tests whether the text ends with `part`. Letter case matters.
   *
   * @example
   * customers.filter((c) => c.email.endsWith('.org'));
   */
  endsWith<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('endsWith', this, part);
  }

  /**
   * Tests whether the text matches a SQL pattern, in which `%` stands for any text and `_` for any one character. The
   * case of ASCII letters does not matter.
   *
   * @example
   * sales.filter((c) => c.product.like('app%'));
   */
  like<O extends Operand<'text'>>(this: Text<T>, pattern: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('like', this, pattern);
  }

  /**
   * Tests whether a regular expression matches anywhere in the text. The pattern has RE2's syntax, and is a string or a
   * parameter.
   *
   * @example
   * sales.filter((c) => c.product.regexpMatches('^(apples|pears)$'));
   */
  regexpMatches(this: Text<T>, pattern: Fixed): Expr<Given<'boolean', T>, Reads> {
    return apply('regexpMatches', this, pattern);
  }

  /**
   * Returns the first match of a regular expression, or one of its groups. The result is missing where nothing matches,
   * or where the matched text is empty.
   *
   * @example
   * logs.derive((c) => ({ code: c.message.regexpExtract('code=(E\\d+)', 1) }));
   */
  regexpExtract(this: Strings<T>, pattern: Fixed, group = 0): Expr<'text?', Reads> {
    return apply('regexpExtract', this, pattern, group);
  }

  /**
   * Replaces every match. In the replacement, `\1` stands for the first group, and `\0` for the whole match.
   *
   * @example
   * logs.derive((c) => ({ kind: c.message.regexpReplace('\\d+', 'N') }));
   */
  regexpReplace(this: Strings<T>, pattern: Fixed, replacement: Fixed): Expr<T, Reads> {
    return apply('regexpReplace', this, pattern, replacement);
  }

  /**
   * Rounds down to the start of the minute, hour, day, week, month, quarter or year. A week starts on Monday.
   *
   * @example
   * sales.derive((c) => ({ month: c.day.bucket('month') })); // 2024-03-17 gives 2024-03-01
   */
  bucket<Unit extends T extends 'date' | 'date?' ? Exclude<Bucket, 'minute' | 'hour'> : Bucket>(
    this: Dates<T>,
    unit: Unit,
    options?: InZone,
  ): Expr<NullableIf<IsNullable<T>, Unit extends 'minute' | 'hour' ? 'timestamp' : 'date'>, Reads> {
    return applyInZone(options, checkChoice(unit, BUCKETS, 'A date bucket'), this);
  }

  /**
   * Returns a part of the date or time as a number. Monday is weekday 1, and weeks are ISO weeks.
   *
   * @example
   * sales.derive((c) => ({ weekday: c.day.extract('weekday') }));
   */
  extract(
    this: Times<T>,
    part: T extends 'date' | 'date?' ? Exclude<DatePart, 'minute' | 'hour'> : DatePart,
    options?: InZone,
  ): Expr<Given<'integer', T>, Reads> {
    return applyInZone(options, 'extract', part, this);
  }

  /**
   * Counts how many times a new day, month or other unit starts between this time and `to`. So from 31 January to 1
   * February is one month.
   *
   * @example
   * sales.derive((c) => ({ daysAgo: c.day.dateDiff('day', today()) }));
   */
  dateDiff<O extends Operand<'date'>>(
    this: Times<T>,
    unit: TimeUnit,
    to: O,
    options?: InZone,
  ): Expr<Given<'integer', T, O>, Reads | ReadsOf<O>> {
    return applyInZone(options, 'dateDiff', unit, this, to);
  }

  /**
   * Adds a number of days, months or other units, or subtracts them if `count` is negative. A month after 31 January is
   * the last day of February. In a time zone, adding days or months keeps the time of day.
   *
   * @example
   * sales.derive((c) => ({ due: c.day.dateAdd('day', 30) }));
   */
  dateAdd<Unit extends TimeUnit, O extends NumberLike>(
    this: Times<T>,
    unit: Unit,
    count: O,
    options?: InZone,
  ): Expr<Given<TimeBin<T, Unit>, T, O>, Reads | ReadsOf<O>> {
    return applyInZone(options, 'dateAdd', unit, count, this);
  }

  /**
   * Writes the date or time as text, with strftime's fields. Names are in English.
   *
   * @example
   * sales.derive((c) => ({ month: c.day.formatDate('%Y-%m') }));
   */
  formatDate(this: Times<T>, format: string, options?: InZone): Expr<Given<'text', T>, Reads> {
    return applyInZone(options, 'formatDate', this, format);
  }

  /**
   * Converts the time to what a clock shows in an IANA time zone. The result has no zone.
   *
   * @example
   * clicks.derive((c) => ({ inTokyo: c.at.localTime('Asia/Tokyo') }));
   */
  localTime(this: Needs<T, 'timestamp', 'localTime needs timestamps'>, timeZone: string): Expr<T, Reads> {
    return apply('localTime', this, timeZone);
  }

  /**
   * Divides the value by the total of its group. The option `within` of `derive` sets the groups.
   *
   * @example
   * sales.derive((c) => ({ part: c.units.share() }), { within: 'region' });
   */
  share(this: Amounts<T>): Expr<'real?', Reads | GapRead> {
    return apply('share', this);
  }

  /**
   * Adds up the values from the first row to this one. The options of `derive` set the groups and the order.
   *
   * @example
   * sales.derive((c) => ({ soFar: c.units.runningSum() }), { within: 'region', along: 'day' });
   */
  runningSum(this: Amounts<T>): Expr<Summed<T>, Reads | GapRead> {
    return apply('runningSum', this);
  }

  /**
   * Returns the mean of the last few rows, including this one. `extent` is a number of rows, or a span of time.
   *
   * @example
   * sales.derive((c) => ({ smooth: c.units.movingMean('7 days') }), { along: 'day' });
   */
  movingMean(this: Amounts<T>, extent: number | Span): Expr<Given<'real', T>, Reads | GapRead> {
    return apply('movingMean', this, extent);
  }

  /**
   * Computes an aggregate over the row's whole group, and puts the result beside each row.
   *
   * @example
   * sales.derive((c) => ({ best: Max.of(c.units).overall() }), { within: 'region' });
   */
  overall<Own extends string>(this: Aggregates<Own>): Expr<T> & Holding<TextsOf<this>> {
    return apply('overall', this);
  }

  /**
   * Computes an aggregate over the rows from the first to this one.
   *
   * @example
   * sales.derive((c) => ({ record: Max.of(c.units).running() }), { along: 'day' });
   */
  running<Own extends string>(this: Aggregates<Own>): Expr<T> & Holding<TextsOf<this>> {
    return apply('running', this);
  }

  /**
   * Computes an aggregate over the last few rows, including this one. `extent` is a number of rows, or a span of time.
   *
   * @example
   * sales.derive((c) => ({ products: Count.distinct(c.product).moving('7 days') }), { along: 'day' });
   */
  moving<Own extends string>(this: Aggregates<Own>, extent: number | Span): Expr<T> & Holding<TextsOf<this>> {
    return apply('moving', this, extent);
  }

  /**
   * Returns the value from a number of rows earlier, or from exactly a span of time earlier. The default is one row.
   *
   * @example
   * sales.apply(Sum.perKey('day', 'units')).derive((c) => ({ lastYear: c.sum.lag('1 year') }));
   */
  lag(extent: number | Span = 1): Expr<Nullable<T>, Reads | GapRead> & Holding<TextsOf<this>> {
    return apply('lag', this, extent);
  }

  /**
   * Returns the value from a number of rows later, or from exactly a span of time later. The default is one row.
   *
   * @example
   * sales.derive((c) => ({ nextSale: c.day.lead() }), { within: 'product', along: 'day' });
   */
  lead(extent: number | Span = 1): Expr<Nullable<T>, Reads | GapRead> & Holding<TextsOf<this>> {
    return apply('lead', this, extent);
  }

  /**
   * Sorts the values into groups of nearly equal size, and returns the number of this value's group. Group 1 has the
   * smallest values.
   *
   * @example
   * sales.derive((c) => ({ decile: c.units.ntile(10) }));
   */
  ntile(groups: number): Expr<Given<'integer', T>, Reads | GapRead> {
    return apply('ntile', this, groups);
  }

  /**
   * Returns the fraction of the other values that are less than this one, from 0 to 1.
   *
   * @example
   * sales.derive((c) => ({ standing: c.units.percentRank() }));
   */
  percentRank(): Expr<Given<'real', T>, Reads | GapRead> {
    return apply('percentRank', this);
  }

  /**
   * Returns the value's rank in its group. The largest value has rank 1, and equal values have the same rank.
   *
   * @example
   * sales.derive((c) => ({ place: c.units.rank() }), { within: 'region' });
   */
  rank(): Expr<Given<'integer', T>, Reads | GapRead> {
    return apply('rank', this);
  }

  /**
   * Returns the time at which the row's session began. A pause of `gap` or more starts a new session.
   *
   * @example
   * clicks.derive((c) => ({ visit: c.at.session('30 minutes') }), { within: 'user' });
   */
  session(this: Times<T>, gap: Duration): Expr<T, Reads | GapRead> {
    return apply('session', this, gap);
  }
}

refuseExtraArguments(Expr.prototype, { round: 1, regexpExtract: 2, lag: 1, lead: 1 });

/** A row's columns as expressions: the `c` in `filter((c) => …)`. */
export type Columns<S> = RowColumns<S, S>;

/** In a generic function, these are the columns of the constraint of `S`, while `Exact` is still the type parameter. */
export type RowColumns<S, Exact extends S> = S extends unknown
  ? IfKnown<NameOf<S>, true, false> extends true
    ? { readonly [Name in keyof S]: Expr<Narrowed<S[Name], Exact[Name & keyof Exact]>> & Holding<TextsOf<S[Name]>> }
    : DynamicColumns
  : never;

export type DynamicColumns = { readonly [name: string]: Expr<ColumnType> & { readonly '~dynamic': true } };

/**
 * An expression of aggregates, which can be a field of `combine`. One that is null only where there are no rows, as a
 * maximum is, has `null` for `IfEmpty`.
 *
 * @example
 * const units = (c: Columns<{ units: 'integer' }>): Measure<'integer'> => Sum.of(c.units);
 * const most = (c: Columns<{ units: 'integer' }>): Measure<'integer', null> => Max.of(c.units);
 */
export type Measure<T, IfEmpty extends null = never> = Expr<T, MeasureReads<T, IfEmpty> | ParameterRead> &
  ReadsAtMost<MeasureReads<T, IfEmpty> | ParameterRead>;

type MeasureReads<T, IfEmpty> = GapRead | ([IsNullable<T>, IfEmpty] extends [false, never] ? never : EmptyRead);

/**
 * Makes a named parameter, which gets its value from `withParameters` or from `--param`.
 *
 * @example
 * sales.filter((c) => c.price.gt(param('least', 'real', 0))).withParameters({ least: 3 });
 */
export function param<Type extends ScalarType, Name extends string = string>(
  name: Name,
  type: Type,
  defaultValue?: ValueOf<Type>,
): Expr<Type, ParameterRead<Name, Type>> {
  if (typeof name !== 'string' || !/^[A-Za-z_]\w*$/.test(name)) {
    throw invalid(`A parameter's name is made of letters, digits and underscores, unlike ${quote(name)}.`);
  }
  return toExpr(parameter(name, checkChoice(type, SCALAR_TYPES, "A parameter's type"), defaultValue));
}

/**
 * Numbers the rows of each group from 1. The options of `derive` set the groups and the order.
 *
 * @example
 * sales.derive(() => ({ visit: rowNumber() }), { within: 'region', along: 'day' });
 */
export function rowNumber(): Expr<'integer', GapRead> {
  return toExpr(nullaryCall('rowNumber'));
}

/**
 * Returns the date on which the pipeline runs, in UTC unless you give a time zone. The date is bound as a parameter,
 * so the SQL never changes.
 *
 * @example
 * sales.filter((c) => c.day.gte(today().dateAdd('day', -7)));
 */
export function today(options?: InZone): Expr<'date', never> {
  const { timeZone } = checkOptions(options, ['timeZone']);
  return new Expr(nullaryCall('today', timeZone === undefined ? [] : [literal(checkZone(timeZone))]));
}
