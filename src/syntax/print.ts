/** Prints an expression as text that parse.ts reads back to the same expression. */

import { aggregateIn } from '../aggregates/call.js';
import { combinerNamed } from '../aggregates/registry.js';
import { functionOf, type SpecialForm } from '../functions/index.js';
import { type Call, type Expression, type Literal, literal } from '../plan/expressions.js';
import { formatReal } from '../plan/values.js';
import { BINDING } from '../sql/fragment.js';
import { KEYWORDS, WORD } from './tokens.js';

interface Printed {
  readonly text: string;
  readonly binding: number;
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
  if (expression.kind === 'literal') return { text: printLiteral(expression), binding: BINDING.atom };
  return {
    text: expression.kind === 'column' ? printName(expression.name) : `:${expression.name}`,
    binding: BINDING.atom,
  };
}

function within(minBinding: number, expression: Expression): string {
  const { text, binding } = print(expression);
  return binding < minBinding ? `(${text})` : text;
}

function printCall(call: Call): Printed {
  const { spelling, isNullary } = functionOf(call);
  const [first, second = first] = call.operands;
  if (spelling === null) return OWN_GRAMMAR[call.operator as SpecialForm](call);
  if (typeof spelling === 'string')
    return { text: spelling + list(call.operands.slice(isNullary ? 1 : 0)), binding: BINDING.atom };
  const {
    signs: [sign],
    binding,
  } = spelling;
  const left = within(binding === BINDING.comparison ? binding + 1 : binding, first);
  return { text: `${left} ${sign} ${within(binding + 1, second)}`, binding };
}

const OWN_GRAMMAR: Readonly<Record<SpecialForm, (call: Call) => Printed>> = {
  in: ({ operands: [value, ...choices] }) => test(value, `in ${list(choices)}`),
  isNull: ({ operands: [value] }) => test(value, 'is null'),
  isNotNull: ({ operands: [value] }) => test(value, 'is not null'),
  isDistinctFrom: ({ operands: [value, other = value] }) =>
    test(value, `is distinct from ${within(BINDING.concat, other)}`),
  isNotDistinctFrom: ({ operands: [value, other = value] }) =>
    test(value, `is not distinct from ${within(BINDING.concat, other)}`),
  not: ({ operands: [value] }) => ({ text: `not ${within(BINDING.atom, value)}`, binding: BINDING.not }),
  negate: ({ operands: [value] }) => ({
    text: `-${value.kind === 'literal' ? list([value]) : within(BINDING.atom, value)}`,
    binding: BINDING.sign,
  }),
  extract: ({ operands: [part, time = part] }) => ({
    text: `extract(${(part as Literal).value} from ${printExpression(time)})`,
    binding: BINDING.atom,
  }),
  aggregate: (made) => ({ text: printAggregate(made), binding: BINDING.atom }),
  cast: (made) => castAs(made, made.type),
  toDecimal: (made) => castAs(made, `decimal(${printExpression(made.operands[1] ?? made)})`),
  epochSeconds: (made) => castAs(made, made.operator),
  epochMillis: (made) => castAs(made, made.operator),
};

function printAggregate(made: Call): string {
  const { combiner = '', options = {}, inputs = [], where, oncePer } = aggregateIn(made) ?? {};
  const { calls, argument, switches = {} } = combinerNamed(combiner);
  const name = calls.find((each) => options[switches[each] ?? '']) ?? calls[0] ?? combiner;
  const values = [...inputs, ...(argument ? [literal(options[argument])] : [])].map(printExpression).join(', ');
  const once = oncePer ? ` once per ${oncePer.map(printExpression).join(', ')}` : '';
  const filter = where ? ` filter (where ${printExpression(where)})` : '';
  return `${name}(${(values + once).trim()})${filter}`;
}

function castAs({ operands: [value] }: Call, type: string): Printed {
  return { text: `cast(${printExpression(value)} as ${type})`, binding: BINDING.atom };
}

function list(items: readonly Expression[]): string {
  return `(${items.map(printExpression).join(', ')})`;
}

function test(value: Expression, text: string): Printed {
  return { text: `${within(BINDING.concat, value)} ${text}`, binding: BINDING.comparison };
}

function printLiteral({ type, value }: Literal): string {
  if (value === null) return 'null';
  if (type === 'real') return formatReal(Number(value));
  if (type === 'integer' || type === 'boolean') return String(value);
  const quoted = `'${String(value).replaceAll("'", "''")}'`;
  return type === 'text' ? quoted : `${type} ${quoted}`;
}
