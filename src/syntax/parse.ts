/** Turns text into a plan's expression, checked against the columns. The text never reaches an engine. */

import { aggregateCall, NESTED_AGGREGATE } from '../aggregates/call.js';
import type { Combiner } from '../aggregates/combiner.js';
import { request } from '../aggregates/plan.js';
import { COMBINERS } from '../aggregates/registry.js';
import { invalid } from '../common/arguments.js';
import { nearestName, plural, quote } from '../common/wording.js';
import { call, castTo, nullaryCall, rightCall } from '../functions/call.js';
import { type Accepts, SCALAR } from '../functions/function.js';
import { FUNCTIONS } from '../functions/index.js';
import { type Column, findColumn, matchName, namesOf } from '../plan/columns.js';
import { type Expression, missing, type Parameter, parameter, reference } from '../plan/expressions.js';
import { isDecimal, isEpoch, isScalar, SCALAR_TYPES, type ScalarType } from '../plan/types.js';
import { aggregatesIn, callsFrame, combinerCalled, misplacedAggregate } from './aggregate-calls.js';
import { assignmentOf, type OnColumn, type Syntax, treeOf } from './grammar.js';
import { resolveName } from './names.js';
import { type Called, FUNCTION_NAMES, functionsNamed } from './spellings.js';
import { errorAt, pointingAt, type Token } from './tokens.js';
import { usualForm } from './usual-names.js';

interface ParseContext {
  readonly source: string;
  readonly columns: readonly Column[];
  readonly parameters?: readonly Parameter[] | undefined;
  /** Present where aggregates may be called. Their operands read these columns. */
  readonly rowColumns?: readonly Column[] | undefined;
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
  switch (node.kind) {
    case 'literal':
      return node.literal;
    case 'column': {
      const { rowColumns } = context;
      if (rowColumns && matchName(namesOf(columns), token.text) === undefined) {
        const name = resolveName(source, node, namesOf([...columns, ...rowColumns]));
        throw errorAt(
          source,
          token.at,
          `Column ${quote(name)} is not a key, so it needs an aggregate around it, such as sum(…).`,
        );
      }
      return reference(findColumn(columns, resolveName(source, node, namesOf(columns))));
    }
    case 'parameter': {
      const known = declared(node, context) ?? (expected && parameter(token.text.slice(1), expected));
      if (known) return known;
      throw errorAt(
        source,
        token.at,
        `The type of this parameter is unknown. Cast it, as cast(${token.text} as real).`,
      );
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
    case 'function': {
      const combiner = context.rowColumns && combinerCalled(node);
      if (combiner)
        return aggregateOf(combiner, node, { ...context, columns: context.rowColumns, rowColumns: undefined });
      const inner = callsFrame(node) ? { ...context, rowColumns: context.rowColumns ?? columns } : context;
      return callOf(knownFunctions(token, context), token, operands, inner);
    }
    case 'where':
    case 'oncePer':
      throw errorAt(source, token.at, 'Only an aggregate, such as sum(…), takes this clause.');
  }
}

function aggregateOf(combiner: Combiner, { token, operands }: Syntax, context: ParseContext): Expression {
  const [inner] = operands.flatMap(aggregatesIn);
  if (inner) throw errorAt(context.source, inner.token.at, NESTED_AGGREGATE);
  const clause = (kind: 'where' | 'oncePer'): Expression[] | undefined =>
    operands.find((each) => each.kind === kind)?.operands.map((each) => expressionOf(each, context));
  const given = operands.flatMap((each) =>
    each.kind === 'where' || each.kind === 'oncePer' ? [] : expressionOf(each, context),
  );
  const rows = { where: clause('where')?.[0], oncePer: clause('oncePer') };
  return pointingAt(context.source, token, () => {
    const { calls, second, argument, canTakeRows } = combiner;
    const count = second || argument ? 2 : 1;
    if (given.length !== count && !(given.length === 0 && canTakeRows))
      throw invalid(`${calls[0]} takes ${plural(count, 'value')}, not ${given.length}.`);
    const last = given.at(-1);
    if (argument && last?.kind !== 'literal') throw invalid(`${calls[0]} needs a fixed ${argument}.`);
    const switched = combiner.switches?.[token.text.toLowerCase()];
    const options = {
      ...(argument && last?.kind === 'literal' && { [argument]: last.value }),
      ...(switched && { [switched]: true }),
    };
    return aggregateCall(request(combiner, [], options), { inputs: argument ? given.slice(0, -1) : given, ...rows });
  });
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
  const { isNullary, takes } = FUNCTIONS[candidates[0]];
  if (isNullary) {
    const most = takes.length - 1;
    const allowed = most === 0 ? 'nothing' : `at most ${plural(most, 'value')}`;
    if (nodes.length > most)
      throw errorAt(context.source, token.at, `${token.text} takes ${allowed} between its brackets.`);
    const optional = nodes.map((node) => expressionOf(node, context));
    return pointingAt(context.source, token, () => nullaryCall(candidates[0], optional));
  }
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
  if (!first)
    throw errorAt(context.source, token.at, `${token.text} needs a value between its brackets.${rightCall(operator)}`);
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

function knownFunctions(token: Token, { source, rowColumns }: ParseContext): [Called, ...Called[]] {
  const word = token.text.toLowerCase();
  const [first, ...others] = functionsNamed(word);
  if (first) return [first, ...others];
  const aggregates = COMBINERS.flatMap(({ calls }) => calls);
  if (aggregates.includes(word)) throw misplacedAggregate(source, token);
  const known = [...FUNCTION_NAMES, 'cast', 'extract', ...(rowColumns ? aggregates : [])];
  const nearest = nearestName(word, known, word.length < 6 ? 1 : 2);
  const hint = usualForm(word) ? `Write ${usualForm(word)}. ` : nearest ? `Did you mean ${quote(nearest)}? ` : '';
  const list = "The functions are listed in keyfold's docs/functions.md.";
  throw errorAt(source, token.at, `There is no function ${quote(token.text)}. ${hint}${list}`);
}
