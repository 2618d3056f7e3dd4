/** Defines the entry that describes an operator or a scalar function, and the helpers that the entries share. */

import type { Operation } from '../columnar/operations.js';
import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { escapeControls } from '../common/wording.js';
import { BUCKETS, type Call, describeOperand, type Expression, type Literal } from '../plan/expressions.js';
import { commonType, type DataType, isNumeric, isScalar, isTemporal, isWhole, type ScalarType } from '../plan/types.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import type { Fragment, SqlExpression } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';

/** A function reads only as many operands as its signature takes. */
export type Operands = readonly [Fragment, Fragment, Fragment, ...Fragment[]];

export type FunctionSql = (
  operands: Operands,
  dialect: Dialect,
  result: DataType,
  rows: WindowClauses,
) => SqlExpression;

/** The `over` clauses that a window function can use. Each is partitioned by the step's keys. */
export interface WindowClauses {
  whole(): Sql;
  /** Orders the window in the step's order. */
  inOrder(frame?: Sql): Sql;
  by(value: Fragment, direction: 'asc' | 'desc'): Sql;
  /** Orders the rows that have a value by it, apart from those that have none. The step's order may break ties. */
  amongPresent(value: Fragment, breaksTies: boolean, frame?: Sql): Sql;
}

export interface Accepts {
  readonly description: string;
  test(type: DataType['type']): boolean;
}

export interface Signature {
  /** The types that each operand accepts. */
  readonly takes: readonly Accepts[];
  /** The minimum and maximum number of operands, if the last may repeat. */
  readonly count?: readonly [min: number, max: number];
  /** Marks a function that can be written without operands. `nullaryCall` builds its calls. */
  readonly isNullary?: boolean;
  /** A right call, which an error about the number of operands shows. It is for a function that SQL writes otherwise. */
  readonly example?: string;
  /** The default for the last operand. */
  readonly fallback?: Literal;
  /** The result's type, or a function that also checks the operands together. */
  readonly gives: ScalarType | ((operands: Call['operands']) => ScalarType);
  /** Whether the result is a list of values of that type. */
  readonly givesList?: boolean;
  /** Returns the operands that the result is always one of, so that a choice among enums is an enum. */
  choices?(operands: Call['operands']): readonly Expression[];
  /** Whether it tests its first operand for equality with the others, so that a constant must be in its enum. */
  readonly testsEquality?: boolean;
  /** Whether the result can be missing. By default it can whenever an operand can. */
  isNullable?(operands: readonly (DataType & { readonly kind?: string })[]): boolean;
}

/**
 * The syntax in the expression language: a function name, or infix signs of which the first is printed. Null means that
 * the operator has its own grammar in `syntax/`.
 */
export type Spelling = string | { readonly signs: readonly string[]; readonly binding: number } | null;

export type ScalarFunction<OwnSpelling extends Spelling = Spelling> = Signature &
  ByEngine<FunctionSql> & {
    readonly spelling: OwnSpelling;
    /** Infinities among its operands can give a null that the result's type does not show. */
    readonly cancels?: boolean;
    /** Whether its timestamps have a zone. By default they do whenever an operand's do. */
    isZoned?(operands: Operands): boolean;
    /** Marks a window function, which only `derive` may use. An earlier select computes the `named` parts of its SQL. */
    readonly isAcrossRows?: boolean;
    /** Marks a window function whose result does not depend on the order in which the rows come. */
    readonly ignoresOrder?: boolean;
    /** Returns the scale of a real result, if the operands make it a decimal. */
    scale?(operands: readonly Fragment[]): number | undefined;
    /** Whether its result may be off that scale in the last digit, and must be rounded to it. */
    readonly roundsToScale?: boolean;
    /**
     * Its form on blocks of numbers and conditions. For other operands, or without one, its SQL runs once for each distinct
     * tuple of operands. `optimizer/formulas.ts` expands the few forms that are no single operation.
     */
    readonly block?: Operation | 'in' | 'cast';
    /** Whether its SQL has a subquery, in which SQLite allows no aggregate as an operand. */
    readonly hasSubquery?: boolean;
  };

const only = (type: ScalarType, description: string): Accepts => ({ description, test: (given) => given === type });

export const ANYTHING: Accepts = { description: 'a value', test: () => true };
export const SCALAR: Accepts = { description: 'single values', test: isScalar };
export const NUMBER: Accepts = { description: 'numbers', test: isNumeric };
export const WHOLE: Accepts = { description: 'whole numbers', test: isWhole };
export const TIME: Accepts = { description: 'dates or timestamps', test: isTemporal };
export const TIMESTAMP = only('timestamp', 'timestamps');
export const CONDITION = only('boolean', 'conditions');
export const TEXT = only('text', 'text');

export function sharedType(operands: Call['operands']): ScalarType {
  const [first] = operands;
  let shared = first.type as ScalarType;
  for (const operand of operands) {
    const common = commonType(shared, operand.type);
    if (!common) {
      const why = [first, operand].map((each) => each.kind === 'column' && each.whyText).find(Boolean);
      const problem = `Cannot mix ${describeOperand(first)} with ${describeOperand(operand)}`;
      throw new KeyfoldError('TYPE_MISMATCH', why ? `${problem}: ${why}` : `${problem}.${partRemedy(first, operand)}`);
    }
    shared = common;
  }
  return shared;
}

export const AS_EPOCH = 'If it counts time since 1970, declare it as epochSeconds or epochMillis, as --type does.';

/** In many tools `year(d)` is a number. */
function partRemedy(...pair: readonly Expression[]): string {
  const isCount = pair.some((each) => each.kind === 'column' && isWhole(each.type));
  if (isCount && pair.some((each) => each.kind !== 'call' && isTemporal(each.type))) return ` ${AS_EPOCH}`;
  const bucket = pair.find((each) => each.kind === 'call' && BUCKETS.some((unit) => unit === each.operator));
  if (bucket?.kind !== 'call' || !pair.some(({ type }) => isNumeric(type))) return '';
  const [unit, [time]] = [bucket.operator, bucket.operands];
  const name = time.kind === 'column' ? time.name.replace(/^.*\W.*$/s, '[$&]') : '…';
  return escapeControls(
    ` ${unit}(${name}) is the start of that ${unit}. For its number, write extract(${unit} from ${name}).`,
  );
}

export function fixedText(operand: Expression | undefined): string {
  if (operand?.kind === 'literal') return String(operand.value);
  throw invalid("A length of time must be fixed text, as '15 minutes'.");
}

/** Returns the SQL of a call. Only a window function needs `rows`. */
export function sqlOf(
  entry: ScalarFunction,
  operands: readonly Fragment[],
  dialect: Dialect,
  result: DataType,
  rows?: WindowClauses,
): SqlExpression {
  return forEngine(entry, dialect)(operands as Operands, dialect, result, rows as WindowClauses);
}

/** Casts the operand to a wider type, for engines that do not mix types by themselves. */
export function widened(operand: Fragment, type: DataType['type'], dialect: Dialect): Fragment {
  if (operand.type === type || (isWhole(operand.type) && isWhole(type))) return operand;
  return {
    ...operand,
    type,
    binding: undefined,
    branches: undefined,
    sql: dialect.cast(operand.sql, type as ScalarType),
  };
}
