import { canBeMissing } from '../functions/call.js';
import { CHOICES } from '../functions/choice.js';
import type { Operands } from '../functions/function.js';
import { functionOf } from '../functions/index.js';
import type { Call, Expression, Literal, Parameter } from '../plan/expressions.js';
import { UnboundParameter } from '../plan/unbound.js';
import { isZoned } from '../plan/values.js';
import { forEngine, type Words } from '../sql/words.js';
import { type Draft, makeTerm, type Term, termOf } from './draft.js';

export function compileExpression(expression: Expression, draft: Draft, words: Words, needsType = true): Term {
  if (expression.kind === 'column') return termOf(draft, expression.name);
  if (expression.kind !== 'call') return bind(expression, needsType, words);
  const operands = expression.operands.map((operand) =>
    compileExpression(operand, draft, words, takesOperandType(expression)),
  );
  return compileCall(expression, operands, words);
}

export function compileCall(call: Call, operands: readonly Term[], words: Words): Term {
  const entry = functionOf(call);
  // Text is cast to a timestamp in UTC.
  const zoned = call.type === 'timestamp' && operands.some((operand) => operand.zoned || operand.type === 'text');
  const asTheyAre = call.operands.map((operand, index) => ({
    ...operand,
    nullable: Boolean(operands[index]?.nullable),
  }));
  const nullable = canBeMissing(entry, asTheyAre) || (call.type === 'real' && Boolean(entry.cancels));
  const { sql, binding } = forEngine(entry, words)(operands as unknown as Operands, words, call);
  return makeTerm('computed', { ...call, zoned, nullable, isCalculated: call.type === 'real' }, { sql, binding });
}

function bind(node: Literal | Parameter, needsType: boolean, words: Words): Term {
  const value =
    node.kind === 'parameter' && node.value === undefined ? new UnboundParameter(node) : (node.value ?? null);
  const piece = { sql: words.bind(value, node.type, needsType), constant: node.value };
  return makeTerm('computed', { ...node, zoned: isZoned(node.value, node.type) }, piece);
}

/** Whether it matters that a literal 2 is an integer: not where it is only compared, or the result is real anyway. */
function takesOperandType(call: Call): boolean {
  return call.type !== 'real' && (call.type !== 'boolean' || call.operator in CHOICES);
}
