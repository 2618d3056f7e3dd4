import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { type Column, wrongType } from './columns.js';
import type { AnyCombineFn } from './combine-fn.js';
import type { DataType, Scalar, ScalarType } from './types.js';
import { toScalar, typeOfValue } from './values.js';

export const BUCKETS = ['minute', 'hour', 'day', 'week', 'month', 'quarter', 'year'] as const;
export type Bucket = (typeof BUCKETS)[number];

export type Expression = ColumnReference | Literal | Parameter | Call;

export interface ColumnReference extends Column {
  readonly kind: 'column';
}

export interface Literal extends DataType {
  readonly kind: 'literal';
  readonly type: ScalarType;
  readonly value: Scalar;
}

export interface Parameter extends DataType {
  readonly kind: 'parameter';
  readonly type: ScalarType;
  readonly name: string;
  readonly value: Scalar | undefined;
}

/** A call of an operator or a function. A cast's target type is the call's own type. */
export interface Call extends DataType {
  readonly kind: 'call';
  /** The key of the function's entry in `functions/`. */
  readonly operator: string;
  readonly operands: readonly [Expression, ...Expression[]];
  readonly depth: number;
  /** The number of calls in this expression. */
  readonly size: number;
  /** Whether it is or contains a window function. */
  readonly isAcrossRows: boolean;
  /** Only a call of the operator `aggregate` has this. */
  readonly aggregation?: Aggregation;
}

/** An aggregate function, apart from what it is called on. */
export interface AggregateFunction {
  /** The name of its entry in `aggregates/`. */
  readonly combiner: string;
  readonly options: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly fn?: AnyCombineFn | undefined;
}

/** The call's operands are the condition on its rows, then this many inputs, and then the keys of `oncePer`. */
export interface Aggregation extends AggregateFunction {
  readonly inputs: number;
}

export function reference(column: Column): ColumnReference {
  return Object.freeze(Object.assign({}, column, { kind: 'column' as const }));
}

export function literal(value: unknown, type: ScalarType = typeOfValue(value)): Literal {
  return Object.freeze({ kind: 'literal', type, nullable: false, value: toScalar(value, type) });
}

/** Returns a typed null, for use as a branch of a conditional. */
export function missing(type: ScalarType): Literal {
  return Object.freeze({ kind: 'literal', type, nullable: true, value: null });
}

export function parameter(name: string, type: ScalarType, value?: unknown): Parameter {
  const given = value === undefined ? undefined : toScalar(value, type);
  return Object.freeze({ kind: 'parameter', type, nullable: false, name, value: given });
}

export function callsIn(expression: Expression): Call[] {
  return expression.kind === 'call' ? [expression, ...expression.operands.flatMap(callsIn)] : [];
}

/** These functions compute the aggregates inside them over a frame of rows, for each row. */
export const FRAMES = ['overall', 'running', 'moving'] as const;

export function isFrame({ operator }: Pick<Call, 'operator'>): boolean {
  return FRAMES.some((name) => name === operator);
}

/** Lists the outermost calls of aggregates that stand in no frame. */
export function bareAggregatesIn(expression: Expression): Call[] {
  if (expression.kind !== 'call') return [];
  if (expression.aggregation) return [expression];
  return expression.operands.slice(isFrame(expression) ? 1 : 0).flatMap(bareAggregatesIn);
}

export function leavesOf(expression: Expression): Exclude<Expression, Call>[] {
  return expression.kind === 'call' ? expression.operands.flatMap(leavesOf) : [expression];
}

export function columnsIn(expression: Expression): string[] {
  return leavesOf(expression).flatMap((leaf) => (leaf.kind === 'column' ? [leaf.name] : []));
}

export function mapOperands(
  [first, ...rest]: Call['operands'],
  change: (operand: Expression, index: number) => Expression,
): Call['operands'] {
  return [change(first, 0), ...rest.map((operand, index) => change(operand, index + 1))];
}

export function mapLeaves(expression: Expression, change: (leaf: Exclude<Expression, Call>) => Expression): Expression {
  if (expression.kind !== 'call') return change(expression);
  const operands = mapOperands(expression.operands, (operand) => mapLeaves(operand, change));
  return Object.freeze({ ...expression, operands });
}

export function wrongOperand(operation: string, needs: string, operand: Expression, remedy?: string): KeyfoldError {
  const isColumn = operand.kind === 'column';
  const problem = isColumn
    ? wrongType(operation, needs, operand).message
    : `${operation} needs ${needs}, not ${describeOperand(operand)}.`;
  return new KeyfoldError('TYPE_MISMATCH', remedy && !(isColumn && operand.whyText) ? `${problem} ${remedy}` : problem);
}

export function describeOperand(expression: Expression): string {
  if (expression.kind === 'column') return `the ${expression.type} column ${quote(expression.name)}`;
  if (expression.kind === 'literal') return `the ${expression.type} value ${quote(expression.value)}`;
  return `a value of type ${expression.type}`;
}
