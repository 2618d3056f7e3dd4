/** Turns text into a plan's expression, checked against the columns. The text never reaches an engine. */

import { COMBINERS } from '../aggregates/registry.js';
import { quote, suggest } from '../common/wording.js';
import { call, castTo } from '../functions/call.js';
import { type Accepts, SCALAR } from '../functions/function.js';
import { FUNCTIONS } from '../functions/index.js';
import { type Column, findColumn, namesOf } from '../plan/columns.js';
import { type Expression, missing, type Parameter, parameter, reference } from '../plan/expressions.js';
import { isDecimal, isEpoch, isScalar, SCALAR_TYPES, type ScalarType } from '../plan/types.js';
import { misplacedAggregate } from './aggregate-calls.js';
import { assignmentOf, type OnColumn, type Syntax, treeOf } from './grammar.js';
import { resolveName } from './names.js';
import { type Called, FUNCTION_NAMES, functionsNamed } from './spellings.js';
import { errorAt, pointingAt, type Token } from './tokens.js';
import { usualForm } from './usual-names.js';

interface ParseContext {
  readonly source: string;
  readonly columns: readonly Column[];
  readonly parameters?: readonly Parameter[] | undefined;
  /** Overrides how a node of the tree is resolved, as for an aggregate call. */
  meaningOf?(node: Syntax): Expression | undefined;
}

export function parseExpression(
  source: string,
  columns: readonly Column[],
  parameters?: readonly Parameter[],
): Expression {
  return expressionOf(treeOf(source, knownAmong(source, columns)), { source, columns, parameters });
}

/** Parses `name = expression`. */
export function parseAssignment(
  source: string,
  columns: readonly Column[],
  parameters?: readonly Parameter[],
): { name: string; expression: Expression } {
  const { name, tree } = assignmentOf(source, knownAmong(source, columns));
  return { name, expression: expressionOf(tree, { source, columns, parameters }) };
}

function knownAmong(source: string, columns: readonly Column[]): OnColumn {
  const names = namesOf(columns);
  return (node) => resolveName(source, node, names);
}

/** An undeclared parameter takes the type `expected`. */
export function expressionOf(node: Syntax, context: ParseContext, expected?: ScalarType): Expression {
  const { source, columns } = context;
  const { token, operands } = node;
  const special = context.meaningOf?.(node);
  if (special) return special;
  switch (node.kind) {
    case 'literal':
      return node.literal;
    case 'column':
      return reference(findColumn(columns, resolveName(source, node, namesOf(columns))));
    case 'parameter': {
      const known = declared(node, context) ?? (expected && parameter(token.text.slice(1), expected));
      if (known) return known;
      throw errorAt(source, token.at, `The type of this parameter is unknown. Write cast(${token.text} as real), say.`);
    }
    case 'null':
      throw errorAt(source, token.at, 'To find missing values, write "is null" or "is not null".');
    case 'cast': {
      const operand = expressionOf(
        operands[0] as Syntax,
        context,
        isEpoch(node.type) ? 'integer' : isDecimal(node.type) ? 'real' : node.type,
      );
      return pointingAt(source, token, () => castTo(operand, node.type));
    }
    case 'between': {
      const [value, low, high] = operands as [Syntax, Syntax, Syntax];
      const ends = [
        callOf(['gte'], token, [value, low], context),
        callOf(['lte'], token, [value, high], context),
      ] as const;
      return pointingAt(source, token, () => call('and', ends));
    }
    case 'operator':
      return callOf([node.operator], token, operands, context);
    case 'function':
      return callOf(knownFunctions(token, context), token, operands, context);
  }
}

function declared({ token }: Syntax, { parameters }: ParseContext): Parameter | undefined {
  return parameters?.find(({ name }) => `:${name}` === token.text);
}

function callOf(
  candidates: readonly [Called, ...Called[]],
  token: Token,
  nodes: readonly Syntax[],
  context: ParseContext,
): Expression {
  const typed = nodes.map((node) => {
    if (node.kind === 'null' && candidates.includes('if')) return undefined;
    return node.kind === 'parameter' ? declared(node, context) : expressionOf(node, context);
  });
  const operator =
    candidates.find((each) => typed[0] && FUNCTIONS[each].takes[0]?.test(typed[0].type)) ?? candidates[0];
  const [first, ...rest] = nodes.map((node, index) => {
    if (typed[index]) return typed[index];
    const expected = inferOperandType(operator, typed, index);
    return node.kind === 'null' && expected && index > 0 ? missing(expected) : expressionOf(node, context, expected);
  });
  if (!first) throw errorAt(context.source, token.at, `${token.text} needs a value between its brackets.`);
  return pointingAt(context.source, token, () => call(operator, [first, ...rest]));
}

/**
 * Infers the type of an untyped operand from another operand of the same kind, or else takes the first type that fits.
 */
function inferOperandType(
  operator: Called,
  typed: readonly (Expression | undefined)[],
  index: number,
): ScalarType | undefined {
  const { takes } = FUNCTIONS[operator];
  const acceptsAt = (place: number): Accepts | undefined => takes[Math.min(place, takes.length - 1)];
  const own = typed.find((each, place) => each && acceptsAt(place) === acceptsAt(index))?.type;
  // An integer may well be compared with 1.5.
  if (own === 'integer' && ['lt', 'lte', 'gt', 'gte'].includes(operator)) return 'real';
  if (own) return isScalar(own) ? own : undefined;
  return acceptsAt(index) === SCALAR || !typed.some(Boolean)
    ? undefined
    : SCALAR_TYPES.find((type) => acceptsAt(index)?.test(type));
}

function knownFunctions(token: Token, { source, meaningOf }: ParseContext): [Called, ...Called[]] {
  const word = token.text.toLowerCase();
  const [first, ...others] = functionsNamed(word);
  if (first) return [first, ...others];
  const aggregates = COMBINERS.flatMap(({ calls }) => calls);
  if (aggregates.includes(word)) throw misplacedAggregate(source, token);
  const known = [...FUNCTION_NAMES, 'cast', 'extract', ...(meaningOf ? aggregates : [])];
  const hint = usualForm(word) ? `Write ${usualForm(word)}.` : suggest(word, known, 'function');
  throw errorAt(source, token.at, `There is no function ${quote(token.text)}. ${hint}`);
}
