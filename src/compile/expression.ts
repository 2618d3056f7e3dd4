import { sql } from 'kysely';
import type { Call, Expression, Literal, Operator, Parameter } from '../plan/expressions.js';
import { missingParameter } from '../plan/parameters.js';
import type { ScalarType } from '../plan/types.js';
import type { Dialect, Operands } from './dialect.js';
import { type Draft, makeTerm, type Term, termOf } from './draft.js';
import type { Piece } from './fragment.js';

/** Stands among a statement's parameters for a named parameter that has no value yet. */
export class UnboundParameter {
  readonly name: string;
  readonly type: ScalarType;

  constructor({ name, type }: Parameter) {
    this.name = name;
    this.type = type;
  }
}

/** Real arithmetic on infinities can have no answer. */
const CAN_CANCEL: ReadonlySet<Operator> = new Set(['plus', 'minus', 'times', 'dividedBy']);

export function compileExpression(expression: Expression, draft: Draft, dialect: Dialect): Term {
  const compile = (node: Expression, needsType: boolean): Term => {
    if (node.kind === 'column') return termOf(draft, node.name);
    if (node.kind !== 'call') return makeTerm('computed', node, () => bind(node, needsType, dialect));
    const operands = node.operands.map((operand) => compile(operand, takesOperandType(node)));
    return makeTerm('computed', { ...node, nullable: canGiveNull(node, operands) }, (qualified) => {
      const fragments = operands.map((operand) => operand.render(qualified)) as unknown as Operands;
      return dialect.operators[node.operator](fragments, node);
    });
  };
  return compile(expression, true);
}

function bind(node: Literal | Parameter, needsType: boolean, dialect: Dialect): Piece & { constant?: unknown } {
  const unbound = node.kind === 'parameter' && node.value === undefined;
  const parameter = sql`${sql.val(unbound ? new UnboundParameter(node) : dialect.encode(node.value ?? null, node.type))}`;
  return { sql: needsType ? dialect.typed(parameter, node.type) : parameter, constant: node.value };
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

export function requireValues(parameters: readonly unknown[]): void {
  const unbound = parameters.find((parameter) => parameter instanceof UnboundParameter);
  if (unbound) throw missingParameter(unbound);
}
