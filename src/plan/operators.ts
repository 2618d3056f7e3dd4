/** What each operator accepts and gives. Their SQL is in compile/operators.ts. */
import { invalid } from './arguments.js';
import { wrongType } from './columns.js';
import { KeyfoldError } from './errors.js';
import { type Call, type Expression, literal, type Operator } from './expressions.js';
import { parseIso } from './time.js';
import { commonType, type DataType, isNumeric, isScalar, isTemporal, type ScalarType } from './types.js';
import { quote } from './wording.js';

export const DEEPEST_EXPRESSION = 200;

/** Their SQL repeats an operand, so it multiplies in length each time that one is nested in another. */
const REPEATING_OPERATORS: ReadonlySet<Operator> = new Set(['hour', 'quarter', 'round', 'bin', 'cast', 'endsWith']);
const MOST_OPERATORS = 5000;

type Operands = Call['operands'];

interface Signature {
  readonly operands: readonly [least: number, most: number];
  readonly accepts: { readonly words: string; readonly test: (type: DataType['type']) => boolean };
  /** Where this does not say, the result is missing whenever an operand is. */
  readonly result: (operands: Operands) => { type: ScalarType; nullable?: boolean };
}

const numbers = { words: 'numbers', test: isNumeric };
const scalars = { words: 'single values', test: isScalar };
const only = (type: ScalarType, words: string): Signature['accepts'] => ({ words, test: (given) => given === type });
const conditions = only('boolean', 'conditions');

const comparison: Signature = {
  operands: [2, 2],
  accepts: scalars,
  result: (operands) => {
    sharedType(operands);
    return { type: 'boolean' };
  },
};
const arithmetic: Signature = { operands: [2, 2], accepts: numbers, result: (all) => ({ type: sharedType(all) }) };
const logic: Signature = { operands: [2, 2], accepts: conditions, result: () => ({ type: 'boolean' }) };
const textMatch: Signature = { ...logic, accepts: only('text', 'text') };
const nullTest: Signature = {
  operands: [1, 1],
  accepts: { words: 'a value', test: () => true },
  result: () => ({ type: 'boolean', nullable: false }),
};
const dateBucket: Signature = {
  operands: [1, 1],
  accepts: { words: 'dates or timestamps', test: isTemporal },
  result: () => ({ type: 'date' }),
};

const SIGNATURES: Readonly<Record<Exclude<Operator, 'cast'>, Signature>> = {
  eq: comparison,
  ne: comparison,
  lt: comparison,
  lte: comparison,
  gt: comparison,
  gte: comparison,
  in: { ...comparison, operands: [1, Infinity] },
  isNull: nullTest,
  isNotNull: nullTest,
  and: logic,
  or: logic,
  not: { ...logic, operands: [1, 1] },
  plus: arithmetic,
  minus: arithmetic,
  times: arithmetic,
  negate: { ...arithmetic, operands: [1, 1] },
  abs: { ...arithmetic, operands: [1, 1] },
  dividedBy: { ...arithmetic, result: quotientType },
  round: { ...arithmetic, result: roundedType },
  bin: { ...arithmetic, result: binType },
  coalesce: {
    operands: [2, 100],
    accepts: scalars,
    result: (operands) => ({ type: sharedType(operands), nullable: operands.every((operand) => operand.nullable) }),
  },
  contains: textMatch,
  startsWith: textMatch,
  endsWith: textMatch,
  like: textMatch,
  hour: { ...dateBucket, accepts: only('timestamp', 'timestamps'), result: () => ({ type: 'timestamp' }) },
  day: dateBucket,
  week: dateBucket,
  month: dateBucket,
  quarter: dateBucket,
  year: dateBucket,
};

export function call(operator: Exclude<Operator, 'cast'>, given: Operands): Call {
  const { accepts, result, operands: counts } = SIGNATURES[operator];
  if (given.length < counts[0] || given.length > counts[1]) {
    const expected = counts[0] === counts[1] ? counts[0] : counts.join(' to ');
    throw invalid(`${operator} takes ${expected} value${expected === 1 ? '' : 's'}, not ${given.length}.`);
  }
  const operands = given.some((operand) => isTemporal(operand.type)) ? readTextAsTime(given) : given;
  const refused = operands.find((operand) => !accepts.test(operand.type));
  if (refused) throw wrongOperand(operator, accepts.words, refused);
  const { type, nullable = operands.some((operand) => operand.nullable) } = result(operands);
  return makeCall(operator, operands, { type, nullable });
}

/** Text that does not spell a value of the target type becomes missing. */
export function cast(operand: Expression, type: ScalarType): Expression {
  const from = operand.type;
  if (from === type) return operand;
  if (!isScalar(from) || (from !== 'text' && type !== 'text' && isTemporal(from) !== isTemporal(type))) {
    throw new KeyfoldError('TYPE_MISMATCH', `Cannot cast ${describe(operand)} to ${type}.`);
  }
  return makeCall('cast', [operand], { type, nullable: operand.nullable || from === 'text' });
}

export function wrongOperand(operation: string, needs: string, operand: Expression): KeyfoldError {
  if (operand.kind === 'column') return wrongType(operation, needs, operand);
  return new KeyfoldError('TYPE_MISMATCH', `${operation} needs ${needs}, not ${describe(operand)}.`);
}

function makeCall(operator: Operator, operands: Operands, result: DataType): Call {
  const calls = operands.filter((operand) => operand.kind === 'call');
  const depth = 1 + Math.max(0, ...calls.map((operand) => operand.depth));
  const size = 1 + (REPEATING_OPERATORS.has(operator) ? 4 : 1) * calls.reduce((sum, operand) => sum + operand.size, 0);
  if (depth > DEEPEST_EXPRESSION || size > MOST_OPERATORS) throw nestedTooDeeply();
  return Object.freeze({ kind: 'call', operator, operands, depth, size, ...result });
}

export function nestedTooDeeply(): KeyfoldError {
  return new KeyfoldError('LIMIT_EXCEEDED', 'The expression is nested too deeply. Derive a part of it as a column.');
}

function readTextAsTime([first, ...rest]: Operands): Operands {
  const read = (operand: Expression): Expression => {
    if (operand.kind !== 'literal' || operand.type !== 'text') return operand;
    return literal(operand.value, parseIso(String(operand.value))?.time ? 'timestamp' : 'date');
  };
  return [read(first), ...rest.map(read)];
}

function sharedType(operands: Operands): ScalarType {
  const [first] = operands;
  let shared = first.type as ScalarType;
  for (const operand of operands) {
    const common = commonType(shared, operand.type);
    if (!common) {
      const why = [first, operand].map((each) => each.kind === 'column' && each.whyText).find(Boolean);
      const problem = `Cannot mix ${describe(first)} with ${describe(operand)}`;
      throw new KeyfoldError('TYPE_MISMATCH', why ? `${problem}: ${why}` : `${problem}.`);
    }
    shared = common;
  }
  return shared;
}

function quotientType([dividend, divisor]: Operands): DataType & { type: ScalarType } {
  if (divisor?.kind !== 'literal') return { type: 'real', nullable: true };
  if (Number(divisor.value) === 0) throw invalid('Cannot divide by zero.');
  return { type: 'real', nullable: dividend.nullable };
}

function roundedType([value, digits]: Operands): { type: ScalarType } {
  if (digits?.kind === 'literal' && digits.type === 'integer' && Number(digits.value) >= 0) {
    return { type: sharedType([value]) };
  }
  throw invalid('round needs a fixed number of digits, 0 or more. For tens or hundreds, use bin.');
}

function binType(operands: Operands): { type: ScalarType } {
  const width = operands[1]?.kind === 'literal' ? Number(operands[1].value) : 0;
  if (width > 0 && width < Infinity) return { type: sharedType(operands) };
  throw invalid('bin needs a fixed width above 0.');
}

function describe(expression: Expression): string {
  if (expression.kind === 'column') return `the ${expression.type} column ${quote(expression.name)}`;
  if (expression.kind === 'literal') return `the ${expression.type} value ${quote(expression.value)}`;
  return `a value of type ${expression.type}`;
}
