/** Builds calls, and checks them against their functions' signatures. */

import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { parseIso } from '../common/time.js';
import { type Column, findColumn } from '../plan/columns.js';
import { checkEnumConstants, enumOfChoice } from '../plan/enums.js';
import {
  type Call,
  callsIn,
  describeOperand,
  type Expression,
  literal,
  mapOperands,
  reference,
  wrongOperand,
} from '../plan/expressions.js';
import {
  type DataType,
  type Decimal,
  EPOCH_NAMES,
  type Epoch,
  isDecimal,
  isEpoch,
  isNumeric,
  isScalar,
  isTemporal,
  isWhole,
  parseDeclaredType,
  type ScalarType,
} from '../plan/types.js';
import { type Accepts, AS_EPOCH, type Signature } from './function.js';
import { FUNCTIONS, functionOf, type Operator } from './index.js';

export const MAX_EXPRESSION_DEPTH = 200;
const MAX_OPERATORS = 5000;

const DAYS_APART = "For the days between, write date_diff('day', from, to), and to go back, date_add('day', -1, x).";
const DAYS_LATER = "Write date_add('day', 1, x).";

/** These remedies are keyed by an operator and a type that the operator accepts in other languages. */
const OTHER_WAYS: Readonly<Record<string, string>> = {
  'minus date': DAYS_APART,
  'minus timestamp': DAYS_APART,
  'plus date': DAYS_LATER,
  'plus timestamp': DAYS_LATER,
  'plus text': 'To join text, write a || b.',
};

/** These give one of their operands' values, so `length` must count the same thing before and after them. */
const PASS_VALUES_ON: readonly Operator[] = ['coalesce', 'if', 'nullIf', 'lag', 'lead', 'overall', 'running', 'moving'];

export function call(operator: Exclude<Operator, 'cast'>, given: Call['operands']): Call {
  if (operator === 'length' && holdsLists(given[0])) return call('arrayLength', given);
  if (operator === 'dateAdd' && given.length === 4) return call('dateAddInZone', given);
  const signature = FUNCTIONS[operator];
  const { takes, count = [takes.length, takes.length], fallback, gives, spelling } = signature;
  const label = typeof spelling === 'string' ? spelling : operator;
  const whole: Call['operands'] = fallback && given.length === count[0] - 1 ? [...given, fallback] : given;
  if (whole.length < count[0] || whole.length > count[1]) {
    const min = count[0] - (fallback ? 1 : 0);
    const expected = min === count[1] ? min : count[1] === Infinity ? `${min} or more` : `${min} to ${count[1]}`;
    throw invalid(
      `${label} takes ${expected} value${expected === 1 ? '' : 's'}, not ${given.length}.${rightCall(operator)}`,
    );
  }
  const acceptsAt = (index: number): Accepts => takes[Math.min(index, takes.length - 1)] as Accepts;
  const hasTime = whole.some(({ type }) => isTemporal(type)) && operator !== 'concat';
  const operands = mapOperands(whole, (operand, index) => {
    const { test, description } = acceptsAt(index);
    const read = (hasTime || !test('text')) && test('timestamp') ? readTextAsTime(operand) : operand;
    const isCount = isWhole(read.type) && test('timestamp');
    if (!test(read.type))
      throw wrongOperand(label, description, read, isCount ? AS_EPOCH : OTHER_WAYS[`${operator} ${read.type}`]);
    return read;
  });
  const type = typeof gives === 'string' ? gives : gives(operands);
  if (signature.testsEquality) checkEnumConstants(operands);
  const result = signature.givesList ? ({ type: 'list', element: { type, nullable: false } } as const) : { type };
  const arrays = PASS_VALUES_ON.includes(operator) && operands.some(({ holdsArrays }) => holdsArrays);
  return makeCall(operator, operands, {
    ...result,
    ...(arrays && { holdsArrays: true }),
    nullable: canBeMissing(signature, operands),
  });
}

export function rightCall(operator: Exclude<Operator, 'cast'>): string {
  const { example } = FUNCTIONS[operator];
  return example ? ` Write ${example}.` : '';
}

function holdsLists(value: Expression): boolean {
  return value.type === 'list' || Boolean(value.holdsArrays);
}

export function canBeMissing({ isNullable }: Signature, operands: readonly DataType[]): boolean {
  return isNullable?.(operands) ?? operands.some(({ nullable }) => nullable);
}

/** Text that does not spell a value of the target type becomes missing. */
export function castTo(operand: Expression, type: ScalarType | Epoch | Decimal): Expression {
  if (isDecimal(type)) return call('toDecimal', [castTo(operand, 'real'), literal(parseDeclaredType(type).scale)]);
  const from = operand.type;
  if (isEpoch(type)) return call(type, [from === 'text' || from === 'real' ? castTo(operand, 'integer') : operand]);
  if (from === type) return operand;
  if (!isScalar(from) || (from !== 'text' && type !== 'text' && isTemporal(from) !== isTemporal(type))) {
    const remedy = isNumeric(from) ? ` For a time since 1970, cast it to ${EPOCH_NAMES.join(' or ')}.` : '';
    throw new KeyfoldError('TYPE_MISMATCH', `Cannot cast ${describeOperand(operand)} to ${type}.${remedy}`);
  }
  return makeCall('cast', [operand], { type, nullable: canBeMissing(FUNCTIONS.cast, [operand]) });
}

export function isCall<Name extends Operator>(
  expression: Expression,
  ...operators: readonly Name[]
): expression is Call & { readonly operator: Name } {
  return expression.kind === 'call' && operators.some((name) => name === expression.operator);
}

/** Returns the same call with other operands, which must have the same types but may differ in being nullable. */
export function withOperands(made: Call, change: (operand: Expression) => Expression): Call {
  const operands = mapOperands(made.operands, change);
  if (operands.every((operand, index) => operand === made.operands[index])) return made;
  const isAlike = operands.every(({ nullable }, index) => nullable === made.operands[index]?.nullable);
  const nullable = isAlike ? made.nullable : canBeMissing(functionOf(made), operands);
  const { type, element, holdsArrays, aggregation } = made;
  const result = {
    type,
    nullable,
    ...(element && { element }),
    ...(holdsArrays && { holdsArrays }),
    ...(aggregation && { aggregation }),
  };
  return makeCall(made.operator as Operator, operands, result);
}

/** Makes an expression read the columns of the same names among these. */
export function rebound(expression: Expression, columns: readonly Column[]): Expression {
  if (expression.kind === 'call') return withOperands(expression, (operand) => rebound(operand, columns));
  return expression.kind === 'column' ? reference(findColumn(columns, expression.name)) : expression;
}

/** A call has at least one operand, so a function that needs none first gets a constant that it ignores. */
export function nullaryCall(operator: Exclude<Operator, 'cast'>, optional: readonly Expression[] = []): Call {
  return call(operator, [literal(true), ...optional]);
}

/** Splits a condition at its top-level `and`s. */
export function conjunctsOf(condition: Expression): Expression[] {
  return isCall(condition, 'and') ? condition.operands.flatMap(conjunctsOf) : [condition];
}

export function windowCallsIn(expression: Expression): Call[] {
  return callsIn(expression).filter((each) => functionOf(each).isAcrossRows);
}

export function nestedTooDeeply(): KeyfoldError {
  return new KeyfoldError('LIMIT_EXCEEDED', 'The expression is nested too deeply. Derive a part of it as a column.');
}

export function makeCall(
  operator: Operator,
  operands: Call['operands'],
  result: DataType & Pick<Call, 'aggregation'>,
): Call {
  const calls = operands.filter((operand) => operand.kind === 'call');
  const depth = 1 + calls.reduce((max, operand) => Math.max(max, operand.depth), 0);
  const size = calls.reduce((sum, operand) => sum + operand.size, 1);
  if (depth > MAX_EXPRESSION_DEPTH || size > MAX_OPERATORS) throw nestedTooDeeply();
  const isAcrossRows = Boolean(FUNCTIONS[operator].isAcrossRows) || calls.some((operand) => operand.isAcrossRows);
  const listed = enumOfChoice(FUNCTIONS[operator].choices?.(operands) ?? []);
  return Object.freeze({ kind: 'call', operator, operands, depth, size, isAcrossRows, ...listed, ...result });
}

function readTextAsTime(operand: Expression): Expression {
  if (operand.kind !== 'literal' || operand.type !== 'text') return operand;
  return literal(operand.value, parseIso(String(operand.value))?.time ? 'timestamp' : 'date');
}
