/**
 * What PostgreSQL, DuckDB and ClickHouse share: values of native types, casts that fail on bad text,
 * and reals that can be NaN. Timestamps are UTC without a zone, and lists are JSON arrays of text.
 */
import { sql } from 'kysely';
import type { Sql, TypedSql } from '../../combiners/combiner.js';
import { BUCKETS, type Bucket, type TextMatch } from '../../plan/expressions.js';
import { commonType, type DataType, isScalar, isWhole, type Scalar, type ScalarType } from '../../plan/types.js';
import type { Dialect, OperatorSql, Rows } from '../dialect.js';
import { BINDING, type Fragment, infix, type Piece, within } from '../fragment.js';
import { bin, comparisons, STANDARD_OPERATORS } from '../operators.js';
import { UnboundParameter } from '../unbound.js';
import { type Casts, castFor } from './typed-casts.js';

export interface Vocabulary extends Casts {
  values: Dialect['values'];
  /** Missing, in place of NaN. */
  number(value: Sql): Sql;
  /** Halves away from zero. */
  round(value: Sql, digits: Sql): Sql;
  startOf(bucket: Bucket, value: TypedSql): Sql;
  /** Integer arithmetic that fails past 64 bits, where the engine's own would wrap. */
  checked?(operate: (first: Piece) => Piece, first: Fragment): Piece;
  sortable?: Dialect['sortable'];
  readonly textMatches: Readonly<Record<TextMatch, OperatorSql>>;
}

export function typedOperators(words: Vocabulary): Dialect['operators'] {
  const as = (operand: Fragment, type: DataType['type']): Fragment =>
    operand.type === type || (isWhole(operand.type) && isWhole(type))
      ? operand
      : { ...operand, type, binding: undefined, sql: words.cast(operand.sql, type as ScalarType) };
  // Reals would round large integers, which the engines can compare with them exactly.
  const comparable = (operand: Fragment, all: readonly Fragment[]): Piece => {
    const shared = all.reduce((type, other) => commonType(type, other.type) ?? type, operand.type);
    return shared === 'timestamp' || all.length > 2 ? as(operand, shared) : operand;
  };
  const ordered = comparisons(
    (operand, all) => ({
      ...comparable(operand, all),
      ...(operand.type === 'text' && {
        sql: words.sortable?.({ ...operand, sql: within(BINDING.atom, operand) }) ?? operand.sql,
      }),
    }),
    words.values,
  );
  const arithmetic =
    (operator: OperatorSql): OperatorSql =>
    ([first, ...rest], call) => {
      const operate = (left: Piece): Piece => operator([{ ...first, binding: undefined, ...left }, ...rest], call);
      if (call.type === 'real') return { sql: words.number(operate(first).sql) };
      return words.checked?.(operate, first) ?? operate(first);
    };
  const bucket =
    (unit: Bucket): OperatorSql =>
    ([value]) => ({ sql: words.startOf(unit, value) });

  return {
    ...STANDARD_OPERATORS,
    ...comparisons(comparable, words.values),
    ...{ lt: ordered.lt, lte: ordered.lte, gt: ordered.gt, gte: ordered.gte },
    ...words.textMatches,
    ...(Object.fromEntries(BUCKETS.map((unit) => [unit, bucket(unit)])) as Record<Bucket, OperatorSql>),
    plus: arithmetic(STANDARD_OPERATORS.plus),
    minus: arithmetic(STANDARD_OPERATORS.minus),
    times: arithmetic(STANDARD_OPERATORS.times),
    negate: arithmetic(STANDARD_OPERATORS.negate),
    abs: arithmetic(STANDARD_OPERATORS.abs),
    dividedBy: arithmetic(([dividend, divisor]) =>
      infix(as(dividend, 'real'), '/', { sql: sql`nullif(${divisor.sql}, 0)` }, BINDING.product),
    ),
    coalesce: (operands, { type }) => ({
      sql: sql`coalesce(${sql.join(operands.map((operand) => as(operand, type).sql))})`,
    }),
    round: ([value, digits]) => (isWhole(value.type) ? value : { sql: words.round(value.sql, digits.sql) }),
    bin: bin((value) => words.cast(value.sql, 'real'), words.round),
    cast: castFor(words),
  };
}

/** A value as the text that these engines read it from. */
export function wireText(value: Exclude<Scalar, null>, type: DataType['type']): string {
  return type === 'timestamp' ? String(value).replace('T', ' ').replace('Z', '') : String(value);
}

export function wireValue(value: Scalar | UnboundParameter, type: ScalarType): Sql {
  return sql`${sql.val(type === 'timestamp' && !(value instanceof UnboundParameter) && value !== null ? wireText(value, type) : value)}`;
}

/** A JSON array of rows, each an array of texts and nulls. */
export function wireJson({ columns, rows }: Rows): string {
  return JSON.stringify(
    rows.map((row) => columns.map(({ type }, index) => (row[index] == null ? null : wireText(row[index], type)))),
  );
}

export function storedType({ type }: Pick<DataType, 'type'>): ScalarType {
  return isScalar(type) ? type : 'text';
}

/** `least` and `greatest` would turn a missing value into a bound. */
export function clampByCase(value: Sql): Sql {
  return sql`case when ${value} < 0 then 0 when ${value} > 1 then 1 else ${value} end`;
}
