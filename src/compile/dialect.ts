import type { Aggregates, Sql } from '../combiners/combiner.js';
import type { Call, Operator } from '../plan/expressions.js';
import type { ValuesPlan } from '../plan/nodes.js';
import type { Scalar, ScalarType } from '../plan/types.js';
import type { Fragment, Piece } from './fragment.js';

export type Operands = readonly [Fragment, Fragment, ...Fragment[]];

/** A unary operator reads only the first operand. */
export type OperatorSql = (operands: Operands, call: Call) => Piece;

/** What differs between engines. */
export interface Dialect {
  readonly aggregates: Aggregates;
  readonly operators: Readonly<Record<Operator, OperatorSql>>;
  readonly infinity: Sql;
  /** A value as the driver takes it. */
  encode(value: Scalar, type: ScalarType): unknown;
  /** A bound parameter, made to have its type where the place it stands in would not give it one. */
  typed(parameter: Sql, type: ScalarType): Sql;
  /** Rows in memory as a source: an expression for each column, and one for the row's position. */
  values(plan: ValuesPlan): { from: Sql; column(index: number): Sql; position: Sql };
  /** The columns that give an ordinary table's rows in the order they were stored. */
  rowOrder(columnNames: readonly string[]): string[];
  /** Equality in which a missing key matches a missing key. */
  keysMatch(left: Fragment, right: Fragment): Piece;
}
