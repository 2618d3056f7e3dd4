import type { Call, Expression, Literal, Operator, Parameter } from '../plan/expressions.js';
import { isZoned } from '../plan/values.js';
import type { Dialect, Operands } from './dialect.js';
import { type Draft, makeTerm, type Term, termOf } from './draft.js';
import type { Piece } from './fragment.js';
import { UnboundParameter } from './unbound.js';

/** Real arithmetic on infinities can have no answer. */
const CAN_CANCEL: ReadonlySet<Operator> = new Set(['plus', 'minus', 'times', 'dividedBy']);

export function compileExpression(expression: Expression, draft: Draft, dialect: Dialect): Term {
  const compile = (node: Expression, needsType: boolean): Term => {
    if (node.kind === 'column') return termOf(draft, node.name);
    if (node.kind !== 'call')
      return makeTerm('computed', { ...node, zoned: isZoned(node.value, node.type) }, () =>
        bind(node, needsType, dialect),
      );
    const operands = node.operands.map((operand) => compile(operand, takesOperandType(node)));
    // Text is cast to a timestamp in UTC.
    const zoned = node.type === 'timestamp' && operands.some((operand) => operand.zoned || operand.type === 'text');
    return makeTerm('computed', { ...node, zoned, nullable: canGiveNull(node, operands) }, (qualified) => {
      const fragments = operands.map((operand) => operand.render(qualified)) as unknown as Operands;
      return dialect.operators[node.operator](fragments, node);
    });
  };
  return compile(expression, true);
}

function bind(node: Literal | Parameter, needsType: boolean, dialect: Dialect): Piece & { constant?: unknown } {
  const value =
    node.kind === 'parameter' && node.value === undefined ? new UnboundParameter(node) : (node.value ?? null);
  return { sql: dialect.bind(value, node.type, needsType), constant: node.value };
}

/** Whether it matters that a literal 2 is an integer: not where it is only compared, or the result is real anyway. */
function takesOperandType({ operator, type }: Call): boolean {
  return type !== 'real' && (type !== 'boolean' || operator === 'coalesce');
}

function canGiveNull({ operator, nullable, type }: Call, operands: readonly Term[]): boolean {
  if (operator === 'isNull' || operator === 'isNotNull') return false;
  if (operator === 'coalesce') return operands.every((operand) => operand.nullable);
  return nullable || operands.some((operand) => operand.nullable) || (type === 'real' && CAN_CANCEL.has(operator));
}
