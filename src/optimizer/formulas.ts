/**
 * Translates row-wise expressions into formulas, which are evaluated on blocks. A call on numbers becomes its function's block form.
 * Any other call becomes a dictionary step, which runs the call's own SQL once for each distinct tuple of the columns that it reads.
 *
 * Expression:  if(status = 'paid', units * price, 0)
 * Formula:     if(dictionary(status), toScale(*(units, price), 100), 0)
 */

import { holdsNumbers } from '../columnar/block.js';
import type { Operation } from '../columnar/operations.js';
import { dictionaryTable, type Formula } from '../columnar/program.js';
import { sqlite } from '../compile/dialects/sqlite.js';
import { compileCall, compileExpression } from '../compile/expression.js';
import { makeTerm, type QueryBlock, type Term } from '../compile/query-block.js';
import { compile } from '../compile/statement.js';
import { withOperands } from '../functions/call.js';
import { functionOf } from '../functions/index.js';
import { type Column, scaleOfColumn } from '../plan/columns.js';
import { type Call, callsIn, type Expression, leavesOf, reference } from '../plan/expressions.js';
import { derive, select } from '../plan/shaping.js';
import { type DataType, decimalsOf, isScalar, isWhole, type ScalarType } from '../plan/types.js';
import { sql } from '../sql/tree.js';
import { coarseningFor, columnUsesIn } from './granularity.js';

/** A column that a source computes from its own, before it groups the rows. */
export interface ComputedColumn extends Column {
  readonly formula: Formula;
  /** Marks a real without a scale that comes from a calculation, and so may be off in its last digit. */
  readonly isCalculated?: boolean | undefined;
  readonly mayBeInteger?: boolean | undefined;
}

export function isComputed(column: Column): column is ComputedColumn {
  return 'formula' in column;
}

/** A longer list is quicker to look up than to compare with. */
const MAX_IN_LIST_LENGTH = 8;
const FACTS = { hasOwnFunctions: true, hasUniformTimes: true };

/** A block holds a bigint as text, and one instant may have several texts. */
export function comparesInBlocks({ type }: Pick<Column, 'type'>): boolean {
  return isScalar(type) && type !== 'bigint' && type !== 'timestamp';
}

/** A block holds a computed bigint as a number, and gives up where that is not exact. */
function typeInBlock(type: DataType['type']): ScalarType {
  return type === 'bigint' ? 'integer' : (type as ScalarType);
}

/** The expression's references must be as for `computedColumn`. */
export function canEvaluate(expression: Expression): boolean {
  const isReady = (leaf: Expression): boolean => leaf.kind !== 'parameter' || leaf.value !== undefined;
  // The threads that scan lack the library for regular expressions, and a block cannot tell 5 from 5.0, as text does.
  const needsSql = ({ operator, type, operands }: Call): boolean =>
    operator.startsWith('regexp') || (type === 'text' && operands.some(mayBeInteger));
  return leavesOf(expression).every(isReady) && !callsIn(expression).some(needsSql);
}

/** SQLite leaves an integer as it is in a choice among integers and reals, such as `coalesce(units, 0.5)`. */
function mayBeInteger(expression: Expression): boolean {
  if (expression.type !== 'real') return false;
  if (expression.kind !== 'call')
    return expression.kind === 'column' && isComputed(expression) && Boolean(expression.mayBeInteger);
  const choices = functionOf(expression).choices?.(expression.operands) ?? [];
  return choices.some(({ type }) => isWhole(type)) || expression.operands.some(mayBeInteger);
}

/** The expression's references must be to the source's own columns, or to computed columns that `isNumber`. */
export function computedColumn(name: string, expression: Expression): ComputedColumn {
  const { type, nullable, scale, zoned, isCalculated } = termOf(expression);
  const own = formulaOf(expression);
  // A call such as `round` of an integer leaves its operand as it is, but a computed column needs a step.
  const formula = own.kind === 'column' ? operation('+', type, own, constant(0)) : own;
  return { name, type, nullable, scale, zoned, isCalculated, mayBeInteger: mayBeInteger(expression), formula };
}

/** A sum forgives a calculated real an error in its last digit when it counts decimals, so it counts those of this column. */
export function snapped(column: ComputedColumn, name: string): ComputedColumn {
  return { ...column, name, formula: operation('snap', 'real', column.formula) };
}

/** Whether a block holds the value as a number. A source's own bigints are text there. */
export function isNumber(expression: Expression): boolean {
  if (!isScalar(expression.type) || !holdsNumbers(typeInBlock(expression.type))) return false;
  if (expression.type !== 'bigint' || expression.kind === 'call') return true;
  return expression.kind === 'column' ? isComputed(expression) : Number.isSafeInteger(Number(expression.value));
}

const TERMS = new WeakMap<Expression, Term>();

/** Asks the compiler for a value's scale and nullability, so that they are those of the plain statement. */
function termOf(expression: Expression): Term {
  const known = TERMS.get(expression);
  if (known) return known;
  const dialect = { ...sqlite, ...FACTS, now: Date.now() };
  const term =
    expression.kind === 'column'
      ? makeTerm('column', { ...expression, scale: scaleOfColumn(expression) }, { sql: sql`value` })
      : expression.kind === 'call'
        ? compileCall(expression, expression.operands.map(termOf), dialect)
        : compileExpression(expression, {} as QueryBlock, dialect);
  TERMS.set(expression, term);
  return term;
}

export function constant(value: unknown): Formula {
  return { kind: 'constant', type: 'real', value: value === null ? Number.NaN : Number(value), operands: [] };
}

export function operation(name: Operation, type: DataType['type'], ...operands: Formula[]): Formula {
  return { kind: 'operation', operation: name, type: typeInBlock(type), operands };
}

export function formulaOf(expression: Expression): Formula {
  if (expression.kind === 'column')
    return isComputed(expression) ? expression.formula : { kind: 'column', name: expression.name };
  if (expression.kind !== 'call' && isNumber(expression))
    return { ...constant(expression.value), type: typeInBlock(expression.type) } as Formula;
  if (expression.kind !== 'call' || !hasBlockForm(expression)) return dictionaryOf(expression);
  const { unrounded, scale = 0 } = termOf(expression);
  const plain = unroundedOf(expression);
  return unrounded ? operation('toScale', 'real', plain, constant(10 ** scale)) : plain;
}

function hasBlockForm(call: Call): boolean {
  const { block } = functionOf(call);
  if (!block || !isNumber(call) || !call.operands.every(isNumber)) return false;
  return block !== 'in' || (call.operands.length > 1 && call.operands.length <= MAX_IN_LIST_LENGTH + 1);
}

/** As in the statement, a sum of several decimals is rounded only once. */
function unroundedOf(call: Call): Formula {
  const isChained = termOf(call).unrounded && call.operator !== 'times';
  const operands = call.operands.map((operand) =>
    isChained && operand.kind === 'call' && termOf(operand).unrounded && hasBlockForm(operand)
      ? unroundedOf(operand)
      : formulaOf(operand),
  );
  const formula = blockFormOf(call, operands);
  return isWhole(call.type) ? operation('whole', call.type, formula) : formula;
}

function blockFormOf(call: Call, operands: readonly Formula[]): Formula {
  const [{ type }, block] = [call, functionOf(call).block as Operation | 'in' | 'cast'];
  const [first, ...rest] = operands as [Formula, ...Formula[]];
  const [value, second] = call.operands.map(termOf) as [Term, Term | undefined];
  switch (block) {
    case 'in':
      return rest.map((each) => operation('=', type, first, each)).reduce((a, b) => operation('or', type, a, b));
    case 'cast':
      if (type === 'boolean') return operation('<>', type, first, constant(0));
      return isWhole(type) ? operation('trunc', type, first) : operation('+', type, first, constant(0));
    case 'round':
      if (isWhole(value.type) || (value.scale ?? Infinity) <= Number(second?.constant)) return first;
      return operation(block, type, ...operands);
    case 'bin':
      if (isWhole(type)) return operation('wholeBin', type, ...operands);
      return operation(block, type, ...operands, constant(decimalsOf(Number(second?.constant))));
    case 'coalesce':
    case 'least':
    case 'greatest':
      return operands.reduce((a, b) => operation(block, type, a, b));
    default:
      return operation(block, type, ...operands);
  }
}

/** The dictionary's operands are the columns that the expression reads, and its calls that give numbers. */
function dictionaryOf(expression: Expression): Formula {
  const inputs = new Map<Expression | string, { column: Column; formula: Formula }>();
  const withInputs = (part: Expression): Expression => {
    if (part.kind !== 'call' && part.kind !== 'column') return part;
    if (part.kind === 'call' && (part === expression || !isNumber(part))) return withOperands(part, withInputs);
    const { type, scale, zoned } = termOf(part);
    // A file's missing values are known only after its last row, and the SQL must not depend on that.
    const column = { name: `c${inputs.size}`, type, nullable: true, scale, zoned };
    const [id, isUtc] = part.kind === 'column' ? [part.name, part.isUtc] : [part];
    const input = inputs.get(id) ?? { column: { ...column, isUtc }, formula: formulaOf(part) };
    inputs.set(id, input);
    return reference(input.column);
  };
  const own = withInputs(expression);
  const columns = [...inputs.values()].map(({ column }) => column);
  const fragments = [`select * from ${dictionaryTable(columns.length)}`];
  const rows = derive({ kind: 'subquery', role: 'operands', fragments, parameters: [], columns }, [
    { name: 'result', expression: own },
  ]);
  const { sql: text, parameters } = compile(select(rows, ['result']), { dialect: sqlite, ...FACTS });
  const uses = columnUsesIn(own);
  return {
    kind: 'dictionary',
    type: typeInBlock(expression.type),
    sql: text,
    parameters,
    operands: [...inputs.values()].map(({ formula }) => formula),
    coarsenings: columns.map(({ name, type }) =>
      coarseningFor(
        uses.filter(({ column }) => column === name),
        type as ScalarType,
      ),
    ),
  };
}
