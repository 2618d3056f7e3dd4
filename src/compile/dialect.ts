import type { Aggregates, Sql, TypedSql } from '../combiners/combiner.js';
import type { Call, Operator } from '../plan/expressions.js';
import type { DataType, Scalar, ScalarType } from '../plan/types.js';
import type { Fragment, Piece } from './fragment.js';
import type { UnboundParameter } from './unbound.js';

export const DIALECT_NAMES = ['sqlite', 'postgres', 'duckdb', 'clickhouse'] as const;
export type DialectName = (typeof DIALECT_NAMES)[number];

export type Operands = readonly [Fragment, Fragment, ...Fragment[]];

/** A unary operator reads only the first operand. */
export type OperatorSql = (operands: Operands, call: Call) => Piece;

export interface Rows {
  readonly columns: readonly DataType[];
  readonly rows: readonly (readonly Scalar[])[];
}

/** What differs between engines. */
export interface Dialect {
  readonly name: DialectName;
  readonly aggregates: Aggregates;
  readonly operators: Readonly<Record<Operator, OperatorSql>>;
  readonly infinity: Sql;
  /** A name as it stands between double quotes. */
  escapeName(name: string): string;
  /** Counting from 1. */
  placeholder(position: number): string;
  /** A bound parameter. `needsType` says that the place it stands in would not give it its type. */
  bind(value: Scalar | UnboundParameter, type: ScalarType, needsType?: boolean): Sql;
  missing(type: DataType): Sql;
  /** Rows in memory as a source: an expression for each column, and one for the row's position. */
  values(rows: Rows): { from: Sql; column(index: number): Sql; position: Sql };
  /** The columns that give an ordinary table's rows in the order they were stored. */
  rowOrder(columnNames: readonly string[]): string[];
  /** The value, held between 0 and 1. */
  clamp(value: Sql): Sql;
  /** Either equality in which a missing key matches a missing key, or columns for a `using` that do the same. */
  readonly join: { on(left: Fragment, right: Fragment): Piece } | { using(key: Fragment, other: DataType): Sql[] };

  /** Where a value does not sort rightly as it is. */
  sortable?(value: TypedSql): Sql | undefined;
  /** A value in a form that Kysely's usual driver returns as its JavaScript type. */
  forDriver?(value: TypedSql): Sql;
  /** A bigint in a type that holds the difference of any two. */
  widen?(value: Sql): Sql;
  /** What must follow a statement. */
  suffix?(statement: string): string;
  /** Real arithmetic past the largest real is an error, not infinity. */
  readonly realsOverflow?: boolean;
  /** A result column's name hides an input column's, even in its own expression. */
  readonly aliasesHideColumns?: boolean;
  /** Subqueries stand where they are read, in place of common table expressions. */
  readonly nestsSubqueries?: boolean;
  /** Min and max of no rows are a type's default, not null. */
  readonly hasDefaultExtremes?: boolean;
  /** A list can be ordered only by one plain column. */
  readonly ordersListsByPosition?: boolean;
}
