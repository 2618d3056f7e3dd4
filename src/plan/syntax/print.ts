/** An expression as text that parse.ts reads back to the same expression. */
import type { Call, Expression, Literal } from '../expressions.js';
import { formatReal } from '../values.js';
import { KEYWORDS, WORD } from './tokens.js';
import { FUNCTIONS, INFIX, LEVEL } from './vocabulary.js';

interface Printed {
  readonly text: string;
  readonly level: number;
}

export function printExpression(expression: Expression): string {
  return print(expression).text;
}

export function printName(name: string): string {
  WORD.lastIndex = 0;
  const isPlain = WORD.exec(name)?.[0] === name && !KEYWORDS.has(name.toLowerCase());
  return isPlain ? name : `"${name.replaceAll('"', '""')}"`;
}

function print(expression: Expression): Printed {
  if (expression.kind === 'call') return printCall(expression);
  if (expression.kind === 'literal') return { text: printLiteral(expression), level: LEVEL.atom };
  return { text: expression.kind === 'column' ? printName(expression.name) : `:${expression.name}`, level: LEVEL.atom };
}

function within(least: number, expression: Expression): string {
  const { text, level } = print(expression);
  return level < least ? `(${text})` : text;
}

function printCall({ operator, operands, type }: Call): Printed {
  const [first, second] = operands;
  const list = (items: readonly Expression[]): string => `(${items.map(printExpression).join(', ')})`;
  const test = (text: string): Printed => ({ text: `${within(LEVEL.sum, first)} ${text}`, level: LEVEL.comparison });

  const [symbol, infix] = [...INFIX].find(([, candidate]) => candidate.operator === operator) ?? [];
  if (infix && second) {
    const { level } = infix;
    const left = within(level === LEVEL.comparison ? level + 1 : level, first);
    return { text: `${left} ${symbol} ${within(level + 1, second)}`, level };
  }
  switch (operator) {
    case 'in':
      return test(`in ${list(operands.slice(1))}`);
    case 'isNull':
      return test('is null');
    case 'isNotNull':
      return test('is not null');
    case 'not':
      return { text: `not ${within(LEVEL.atom, first)}`, level: LEVEL.not };
    case 'negate':
      return { text: `-${first.kind === 'literal' ? list([first]) : within(LEVEL.atom, first)}`, level: LEVEL.sign };
    case 'cast':
      return { text: `cast(${printExpression(first)} as ${type})`, level: LEVEL.atom };
    default:
      return {
        text: `${[...FUNCTIONS].find(([, called]) => called === operator)?.[0]}${list(operands)}`,
        level: LEVEL.atom,
      };
  }
}

function printLiteral({ type, value }: Literal): string {
  if (type === 'real') return formatReal(Number(value));
  if (type === 'integer' || type === 'boolean') return String(value);
  const quoted = `'${String(value).replaceAll("'", "''")}'`;
  return type === 'text' ? quoted : `${type} ${quoted}`;
}
