/** Text becomes a plan's expression here, checked against the columns. It never reaches an engine. */

import { COMBINERS } from '../aggregates/registry.js';
import { call, castTo } from '../functions/call.js';
import { type Column, findColumn, namesOf } from '../plan/columns.js';
import { type Expression, type Parameter, parameter, reference } from '../plan/expressions.js';
import { isScalar, type ScalarType } from '../plan/types.js';
import { quote, suggest } from '../plan/wording.js';
import type { OnColumn } from './grammar.js';
import { assignmentOf, type Syntax, treeOf } from './grammar.js';
import { resolveName } from './names.js';
import { BY_NAME, type Called } from './spellings.js';
import { errorAt, pointingAt, type Token } from './tokens.js';

export interface Vocabulary {
  readonly source: string;
  readonly columns: readonly Column[];
  readonly parameters?: readonly Parameter[] | undefined;
  /** Gives a meaning of its own to a part of the tree, such as an aggregate. */
  meaningOf?(node: Syntax): Expression | undefined;
}

export function parseExpression(
  source: string,
  columns: readonly Column[],
  parameters?: readonly Parameter[],
): Expression {
  return expressionOf(treeOf(source, knownAmong(source, columns)), { source, columns, parameters });
}

/** `name = expression`. */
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

/** A parameter that is not declared takes the type `beside` it. */
export function expressionOf(node: Syntax, vocabulary: Vocabulary, beside?: ScalarType): Expression {
  const { source, columns } = vocabulary;
  const { token, operands } = node;
  const special = vocabulary.meaningOf?.(node);
  if (special) return special;
  switch (node.kind) {
    case 'literal':
      return node.literal;
    case 'column':
      return reference(findColumn(columns, resolveName(source, node, namesOf(columns))));
    case 'parameter': {
      const known = declared(node, vocabulary) ?? (beside && parameter(token.text.slice(1), beside));
      if (known) return known;
      throw errorAt(source, token.at, `The type of this parameter is unknown. Write cast(${token.text} as real), say.`);
    }
    case 'cast': {
      const operand = expressionOf(operands[0] as Syntax, vocabulary, node.type);
      return pointingAt(source, token, () => castTo(operand, node.type));
    }
    case 'between': {
      const [value, least, most] = operands as [Syntax, Syntax, Syntax];
      const ends = [
        callOf('gte', token, [value, least], vocabulary),
        callOf('lte', token, [value, most], vocabulary),
      ] as const;
      return pointingAt(source, token, () => call('and', ends));
    }
    case 'operator':
      return callOf(node.operator, token, operands, vocabulary);
    case 'function':
      return callOf(functionNamed(token, vocabulary), token, operands, vocabulary);
  }
}

function declared({ token }: Syntax, { parameters }: Vocabulary): Parameter | undefined {
  return parameters?.find(({ name }) => `:${name}` === token.text);
}

function callOf(operator: Called, token: Token, nodes: readonly Syntax[], vocabulary: Vocabulary): Expression {
  const typed = nodes.map((node) =>
    node.kind === 'parameter' ? declared(node, vocabulary) : expressionOf(node, vocabulary),
  );
  const own = typed.find(Boolean)?.type;
  // Whole numbers may well be compared with 1.5.
  const beside = own === 'integer' && ['lt', 'lte', 'gt', 'gte'].includes(operator) ? 'real' : own;
  const [first, ...rest] = nodes.map(
    (node, index) => typed[index] ?? expressionOf(node, vocabulary, beside && isScalar(beside) ? beside : undefined),
  );
  if (!first) throw errorAt(vocabulary.source, token.at, `${token.text} needs a value between its brackets.`);
  return pointingAt(vocabulary.source, token, () => call(operator, [first, ...rest]));
}

function functionNamed(token: Token, { source, meaningOf }: Vocabulary): Called {
  const word = token.text.toLowerCase();
  const operator = BY_NAME.get(word);
  if (operator) return operator;
  const aggregates = COMBINERS.flatMap(({ calls }) => calls);
  const hint = aggregates.includes(word)
    ? "It is an aggregate: use it in --agg, or name an aggregate's result column, such as count or price_sum."
    : suggest(word, [...BY_NAME.keys(), 'cast', ...(meaningOf ? aggregates : [])], 'function');
  throw errorAt(source, token.at, `There is no function ${quote(token.text)}. ${hint}`);
}
