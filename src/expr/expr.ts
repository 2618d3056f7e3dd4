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

  eq<O extends Operand<T> | Offered<this>>(other: Match<TextsOf<this>, O>): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('eq', this, other);
  }
  ne<O extends Operand<T> | Offered<this>>(other: Match<TextsOf<this>, O>): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('ne', this, other);
  }
  lt<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('lt', this, other);
  }
  lte<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('lte', this, other);
  }
  gt<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('gt', this, other);
  }
  gte<O extends Operand<T>>(other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('gte', this, other);
  }

  /** Whether the value is one of these. */
  in<O extends Operand<T> | Offered<this>>(
    choices: readonly Match<TextsOf<this>, O>[],
  ): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    if (!Array.isArray(choices)) throw invalid(`in needs an array, not ${quote(choices)}.`);
    return toExpr(call('in', [this.node, ...choices.map(toExpression)]));
  }

  isNull(): Expr<'boolean', Present<Reads>> {
    return apply('isNull', this);
  }
  isNotNull(): Expr<'boolean', Present<Reads>> {
    return apply('isNotNull', this);
  }

  /**
   * Like `ne`, but never missing: a missing value differs from any value, and not from another missing one.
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
   * Like `eq`, but never missing: two missing values are equal.
   *
   * @example
   * sales.filter((c) => c.price.isNotDistinctFrom(c.price.round()));
   */
  isNotDistinctFrom<O extends Operand<T> | Offered<this>>(
    other: Match<TextsOf<this>, O>,
  ): Expr<'boolean', Present<Reads | ReadsOf<O>>> {
    return apply('isNotDistinctFrom', this, other);
  }

  and<O extends Operand<'boolean'>>(this: Conditions<T>, other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('and', this, other);
  }
  or<O extends Operand<'boolean'>>(this: Conditions<T>, other: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('or', this, other);
  }
  not(this: Conditions<T>): Expr<T, Reads> {
    return apply('not', this);
  }

  plus<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>, Reads | ReadsOf<O>> {
    return apply('plus', this, other);
  }
  minus<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>, Reads | ReadsOf<O>> {
    return apply('minus', this, other);
  }
  times<const O extends NumberLike>(this: Numbers<T>, other: O): Expr<Arithmetic<T, O>, Reads | ReadsOf<O>> {
    return apply('times', this, other);
  }

  /** The result is always real. It is missing if the divisor is 0. */
  dividedBy<O extends NumberLike>(this: Numbers<T>, other: O): Expr<Quotient<T, O>, Reads | ReadsOf<O>> {
    return apply('dividedBy', this, other);
  }

  negate(this: Numbers<T>): Expr<T, Reads> {
    return apply('negate', this);
  }
  abs(this: Numbers<T>): Expr<T, Reads> {
    return apply('abs', this);
  }

  /** Rounds to `digits` decimals, with halves away from zero. */
  round(this: Numbers<T>, digits = 0): Expr<T, Reads> {
    return apply('round', this, digits);
  }

  /** The lower edge of the value's bin: with a width of 10, 17 gives 10 and -3 gives -10. */
  bin<const Width extends number | bigint>(this: Numbers<T>, width: Width): Expr<Arithmetic<T, Width>, Reads>;
  /** The start of the time's bin, such as that of `'15 minutes'`. */
  bin<const Width extends Duration>(this: Times<T>, width: Width, options?: InZone): Expr<TimeBin<T, Width>, Reads>;
  bin(width: unknown, options?: InZone): Expr<unknown, Reads> {
    return isTemporal(this.node.type) ? applyInZone(options, 'timeBin', this, width) : apply('bin', this, width);
  }

  /** The result has the dividend's sign. It is missing if the divisor is 0. */
  remainder<const O extends NumberLike>(this: Numbers<T>, divisor: O): Expr<Remainder<T, O>, Reads | ReadsOf<O>> {
    return apply('remainder', this, divisor);
  }
  floor(this: Numbers<T>): Expr<T, Reads> {
    return apply('floor', this);
  }
  ceil(this: Numbers<T>): Expr<T, Reads> {
    return apply('ceil', this);
  }
  exp(this: Numbers<T>): Expr<Given<'real', T>, Reads> {
    return apply('exp', this);
  }

  /** The result is missing outside the function's domain, as with `power`, `ln` and `log10`. */
  sqrt(this: Numbers<T>): Expr<'real?', Reads> {
    return apply('sqrt', this);
  }
  power<O extends NumberLike>(this: Numbers<T>, exponent: O): Expr<'real?', Reads | ReadsOf<O>> {
    return apply('power', this, exponent);
  }
  ln(this: Numbers<T>): Expr<'real?', Reads> {
    return apply('ln', this);
  }
  log10(this: Numbers<T>): Expr<'real?', Reads> {
    return apply('log10', this);
  }

  /**
   * The first value where the condition is true, and the second where it is false or missing. One may be null.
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

  /** Gives a missing value where the value equals `other`. */
  nullIf<O extends Operand<T> | Offered<this>>(
    other: Match<TextsOf<this>, O>,
  ): Expr<Nullable<T>, Reads | ReadsOf<O>> & Holding<TextsOf<this>> {
    return apply('nullIf', this, other);
  }

  /** The smaller of the two, skipping a missing one. */
  least<const O extends Operand<T>>(
    other: O,
  ): Expr<Coalesced<T, O>, EitherReads<T, Reads, O>> & OneOf<Choice<this> | O> {
    return apply('least', this, other);
  }
  greatest<const O extends Operand<T>>(
    other: O,
  ): Expr<Coalesced<T, O>, EitherReads<T, Reads, O>> & OneOf<Choice<this> | O> {
    return apply('greatest', this, other);
  }

  /** The value, or `fallback` where it is missing. */
  coalesce<const O extends Operand<T>>(
    fallback: O,
  ): Expr<Coalesced<T, O>, EitherReads<T, Reads, O>> & OneOf<Choice<this> | O> {
    return apply('coalesce', this, fallback);
  }

  /**
   * Casts to another type. Reals are truncated towards zero, and text that spells no such value becomes missing. To
   * make a number a timestamp, cast it to `'epochSeconds'` or `'epochMillis'`.
   */
  cast<To extends ScalarType | Epoch | Decimal>(type: Checked<To, CastProblem<T, To>>): Expr<Cast<T, To>, Reads> {
    const text = String(type);
    return toExpr(
      castTo(this.node, isDecimal(text) ? text : checkChoice(type, [...SCALAR_TYPES, ...EPOCH_NAMES], "A cast's type")),
    );
  }

  /**
   * A field of a column that holds JSON, as text or cast to a type. It is missing where it is absent or null.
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

  lower(this: Strings<T>): Expr<T, Reads> {
    return apply('lower', this);
  }
  upper(this: Strings<T>): Expr<T, Reads> {
    return apply('upper', this);
  }

  /** Removes the spaces, tabs and line ends around the text. */
  trim(this: Strings<T>): Expr<T, Reads> {
    return apply('trim', this);
  }
  replace<O extends Operand<'text'>, P extends Operand<'text'>>(
    this: Strings<T>,
    part: O,
    by: P,
  ): Expr<Given<'text', T, O | P>, Reads | ReadsOf<O | P>> {
    return apply('replace', this, part, by);
  }
  /** Counts the characters of text, or the items of a list. */
  length(this: Sized<T>): Expr<NullableIf<null extends ValueOf<T> ? true : false, 'integer'>, Reads> {
    return apply('length', this);
  }

  /** `start` counts from 1. A constant `start` may also count back from -1. */
  substr<O extends NumberLike, P extends NumberLike = number>(
    this: Strings<T>,
    start: O,
    length?: P,
  ): Expr<O | P extends number ? T : 'text?', Reads | ReadsOf<O | P>> {
    return apply('substr', this, start, ...(length === undefined ? [] : [length]));
  }

  /** The part at a position that counts from 1, or back from -1. Past the end it is empty. */
  splitPart(this: Strings<T>, separator: string, place: number): Expr<T, Reads> {
    return apply('splitPart', this, separator, place);
  }

  /**
   * The list of the parts between the separators. Empty text has none.
   *
   * @example
   * tickets.derive((c) => ({ count: c.tags.split(';').length() }));
   */
  split(this: Strings<T>, separator: string): Expr<Parts<string[] | Extract<ValueOf<T>, null>>, Reads> {
    return apply('split', this, separator);
  }

  /** Counts the items of text that holds a JSON array. It is missing for empty text, and other text is an error. */
  arrayLength(this: Strings<T>): Expr<'integer?', Reads> {
    return apply('arrayLength', this);
  }

  /** Joins the two values as text. */
  concat<O extends Value>(other: O): Expr<Given<'text', T, O>, Reads | ReadsOf<O>> {
    return apply('concat', this, other);
  }

  /** Letter case matters unless it is ignored, and no character is a wildcard. */
  contains<O extends Operand<'text'>>(
    this: Text<T>,
    part: O,
    options?: { readonly ignoreCase?: boolean },
  ): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    if (!checkOptions(options, ['ignoreCase']).ignoreCase) return apply('contains', this, part);
    return apply('contains', apply('lower', this), apply('lower', part));
  }
  startsWith<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('startsWith', this, part);
  }
  endsWith<O extends Operand<'text'>>(this: Text<T>, part: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('endsWith', this, part);
  }

  /** `%` is any text and `_` any one character. The case of ASCII letters does not matter. */
  like<O extends Operand<'text'>>(this: Text<T>, pattern: O): Expr<Condition<T, O>, Reads | ReadsOf<O>> {
    return apply('like', this, pattern);
  }

  /**
   * Whether a regular expression in RE2's syntax matches anywhere in the text. The pattern is fixed text or a parameter.
   *
   * @example
   * sales.filter((c) => c.product.regexpMatches('^(apples|pears)$'));
   */
  regexpMatches(this: Text<T>, pattern: Fixed): Expr<Given<'boolean', T>, Reads> {
    return apply('regexpMatches', this, pattern);
  }

  /**
   * The first match, or one of its groups. It is missing where nothing matches, or that text is empty.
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
   * The start of the value's minute, hour, day, ISO week (a Monday), month, quarter or year.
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

  /** A part as a number. Monday is weekday 1, and weeks are ISO weeks. */
  extract(
    this: Times<T>,
    part: T extends 'date' | 'date?' ? Exclude<DatePart, 'minute' | 'hour'> : DatePart,
    options?: InZone,
  ): Expr<Given<'integer', T>, Reads> {
    return applyInZone(options, 'extract', part, this);
  }

  /** Counts the boundaries of the unit after this time, up to and including the other. */
  dateDiff<O extends Operand<'date'>>(
    this: Times<T>,
    unit: TimeUnit,
    to: O,
    options?: InZone,
  ): Expr<Given<'integer', T, O>, Reads | ReadsOf<O>> {
    return applyInZone(options, 'dateDiff', unit, this, to);
  }

  /** Adds `count` units. A month after 31 January is the last day of February. In a zone, days and months keep the time of day. */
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

  /** The local time in an IANA zone, as a time without a zone. */
  localTime(this: Needs<T, 'timestamp', 'localTime needs timestamps'>, timeZone: string): Expr<T, Reads> {
    return apply('localTime', this, timeZone);
  }

  /**
   * The value divided by its group's total. This and the methods below are window functions, whose rows `derive`'s
   * options choose.
   */
  share(this: Amounts<T>): Expr<'real?', Reads | GapRead> {
    return apply('share', this);
  }
  runningSum(this: Amounts<T>): Expr<Summed<T>, Reads | GapRead> {
    return apply('runningSum', this);
  }

  /** The mean of this row and up to `rows - 1` before it. */
  movingMean(this: Amounts<T>, extent: number | Span): Expr<Given<'real', T>, Reads | GapRead> {
    return apply('movingMean', this, extent);
  }

  /**
   * The aggregate of the row's whole group.
   *
   * @example
   * sales.derive((c) => ({ best: Max.of(c.units).overall() }), { within: 'region' });
   */
  overall<Own extends string>(this: Aggregates<Own>): Expr<T> & Holding<TextsOf<this>> {
    return apply('overall', this);
  }

  /**
   * The aggregate of the rows up to this one.
   *
   * @example
   * sales.derive((c) => ({ record: Max.of(c.units).running() }), { along: 'day' });
   */
  running<Own extends string>(this: Aggregates<Own>): Expr<T> & Holding<TextsOf<this>> {
    return apply('running', this);
  }

  /**
   * The aggregate of a number of rows, or of the rows within a span of time, that ends at this row.
   *
   * @example
   * sales.derive((c) => ({ products: Count.distinct(c.product).moving('7 days') }), { along: 'day' });
   */
  moving<Own extends string>(this: Aggregates<Own>, extent: number | Span): Expr<T> & Holding<TextsOf<this>> {
    return apply('moving', this, extent);
  }

  /**
   * The value that lies a number of rows earlier, or exactly a span of time earlier.
   *
   * @example
   * sales.apply(Sum.perKey('day', 'units')).derive((c) => ({ lastYear: c.sum.lag('1 year') }));
   */
  lag(extent: number | Span = 1): Expr<Nullable<T>, Reads | GapRead> & Holding<TextsOf<this>> {
    return apply('lag', this, extent);
  }

  lead(extent: number | Span = 1): Expr<Nullable<T>, Reads | GapRead> & Holding<TextsOf<this>> {
    return apply('lead', this, extent);
  }

  /**
   * The value's group, from 1 for the least values, among so many groups of nearly equal size.
   *
   * @example
   * sales.derive((c) => ({ decile: c.units.ntile(10) }));
   */
  ntile(groups: number): Expr<Given<'integer', T>, Reads | GapRead> {
    return apply('ntile', this, groups);
  }

  /**
   * The share of the other values that are less than this one.
   *
   * @example
   * sales.derive((c) => ({ standing: c.units.percentRank() }));
   */
  percentRank(): Expr<Given<'real', T>, Reads | GapRead> {
    return apply('percentRank', this);
  }

  /** The largest value has rank 1, and ties share their rank. */
  rank(): Expr<Given<'integer', T>, Reads | GapRead> {
    return apply('rank', this);
  }

  /** The first time of the row's session. A pause of `gap` or more starts a new one. */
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
    ? { readonly [Name in keyof S]: Expr<Narrowed<S[Name], Exact[Name]>> & Holding<TextsOf<S[Name]>> }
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
 * A named parameter, which gets its value from `withParameters` or from `--param`.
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
 * The row's number in its group, from 1. It is a window function, whose rows `derive`'s options choose.
 *
 * @example
 * sales.derive(() => ({ visit: rowNumber() }), { within: 'region', along: 'day' });
 */
export function rowNumber(): Expr<'integer', GapRead> {
  return toExpr(nullaryCall('rowNumber'));
}

/**
 * The date on which the pipeline runs, in UTC unless it has a time zone. It is bound as a parameter, so the SQL never changes.
 *
 * @example
 * sales.filter((c) => c.day.gte(today().dateAdd('day', -7)));
 */
export function today(options?: InZone): Expr<'date', never> {
  const { timeZone } = checkOptions(options, ['timeZone']);
  return new Expr(nullaryCall('today', timeZone === undefined ? [] : [literal(checkZone(timeZone))]));
}
