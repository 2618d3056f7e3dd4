import { canBeMissing } from '../functions/call.js';
import { CHOICES } from '../functions/choice.js';
import { type Operands, sqlOf, type WindowClauses } from '../functions/function.js';
import { functionOf } from '../functions/index.js';
import { type Call, callsIn, columnsIn, type Expression, type Literal, type Parameter } from '../plan/expressions.js';
import { UnboundParameter } from '../plan/unbound.js';
import { isZoned } from '../plan/values.js';
import { roundedToScale } from '../sql/decimals.js';
import type { Dialect } from '../sql/dialect.js';
import { makeTerm, type QueryBlock, readsComputed, type Term, termOf } from './query-block.js';

/** An aggregate is written out wherever it is read, which in a wide pivot would be thousands of times. */
const MAX_REPEATS = 20;

/** Whether the block can compute these itself, with no formula written twice and no aggregate inside a subquery. */
export function canCompute(block: QueryBlock, expressions: readonly Expression[]): boolean {
  const reads = expressions.flatMap(columnsIn);
  const repeats = reads.length - new Set(reads).size;
  return !readsComputed(block, reads) && !(block.groupBy && (repeats > MAX_REPEATS || hasSubquery(expressions)));
}

export function hasSubquery(expressions: readonly Expression[]): boolean {
  return expressions.flatMap(callsIn).some((each) => functionOf(each).hasSubquery);
}

export function compileExpression(expression: Expression, block: QueryBlock, dialect: Dialect, needsType = true): Term {
  if (expression.kind === 'column') return termOf(block, expression.name);
  if (expression.kind !== 'call') return bind(expression, needsType, dialect);
  const operands = expression.operands.map((operand) =>
    compileExpression(operand, block, dialect, takesOperandType(expression)),
  );
  return compileCall(expression, operands, dialect);
}

/** Identifies a call by all but its first operand, if the others are constants. */
export function callKey({ operator, operands: [, ...rest] }: Call): string | undefined {
  const constants = rest.flatMap((operand) => (operand.kind === 'literal' ? [operand.value] : []));
  return constants.length === rest.length ? [operator, ...constants].join(' ') : undefined;
}

export function compileCall(call: Call, operands: readonly Term[], dialect: Dialect, rows?: WindowClauses): Term {
  const shared = operands[0]?.calls?.get(callKey(call) ?? '');
  if (shared) return shared;
  const entry = functionOf(call);
  const zoned =
    call.type === 'timestamp' &&
    (entry.isZoned?.(operands as unknown as Operands) ?? operands.some((each) => each.zoned));
  const asTheyAre = call.operands.map((operand, index) => ({
    ...operand,
    nullable: Boolean(operands[index]?.nullable),
  }));
  const nullable = canBeMissing(entry, asTheyAre) || (call.type === 'real' && Boolean(entry.cancels));
  const scale = call.type === 'real' ? entry.scale?.(operands) : undefined;
  const result = { type: call.type, element: call.element, zoned, nullable, scale };
  if (scale === undefined || !entry.roundsToScale) {
    const { sql, binding, branches } = sqlOf(entry, operands, dialect, call, rows);
    const isCalculated = call.type === 'real' && scale === undefined;
    return makeTerm('computed', Object.assign(result, { isCalculated }), { sql, binding, branches });
  }
  // A sum of several terms is rounded once. A product would multiply the error of a difference, so its factors stay rounded.
  const inputs = call.operator === 'times' ? operands : operands.map((each) => ({ ...each, ...each.unrounded }));
  const { sql, binding } = sqlOf(entry, inputs, dialect, call, rows);
  return {
    ...makeTerm('computed', result, roundedToScale({ sql, binding }, scale, dialect)),
    unrounded: { sql, binding },
  };
}

function bind(node: Literal | Parameter, needsType: boolean, dialect: Dialect): Term {
  const value =
    node.kind === 'parameter' && node.value === undefined ? new UnboundParameter(node) : (node.value ?? null);
  const expression = {
    sql: value === null ? dialect.missing(node) : dialect.bind(value, node.type, needsType),
    constant: node.value,
  };
  return makeTerm('computed', { zoned: isZoned(node.value, node.type), ...node }, expression);
}

/** Whether it matters that a literal 2 is an integer. It does not in a comparison, or if the result is real anyway. */
function takesOperandType(call: Call): boolean {
  return call.type !== 'real' && (call.type !== 'boolean' || call.operator in CHOICES);
}
