import { invalid } from '../common/arguments.js';
import { at, KeyfoldError } from '../common/errors.js';
import { quote, suggest } from '../common/wording.js';
import { type Call, type Expression, leavesOf, mapLeaves, type Parameter, parameter } from './expressions.js';
import type { Plan } from './nodes.js';
import { scalarFromText } from './values.js';
import { nodesOf, rewrite } from './walk.js';

export function expressionsOf(plan: Plan): Expression[] {
  if (plan.kind === 'filter' || plan.kind === 'asOfJoin') return [plan.condition];
  return plan.kind === 'derive' ? plan.derived.map(({ expression }) => expression) : [];
}

/** Returns a plan's named parameters, each once. */
export function parametersOf(plan: Plan): Parameter[] {
  const found = new Map<string, Parameter>();
  for (const leaf of nodesOf(plan).flatMap(expressionsOf).flatMap(leavesOf)) {
    if (leaf.kind !== 'parameter') continue;
    const earlier = found.get(leaf.name) ?? leaf;
    if (earlier.type !== leaf.type || earlier.value !== leaf.value) {
      throw invalid(`Parameter ${quote(leaf.name)} is used with two types or two values. Give each its own name.`);
    }
    found.set(leaf.name, leaf);
  }
  return [...found.values()];
}

export function bindParameters(plan: Plan, values: Readonly<Record<string, unknown>>): Plan {
  const known = parametersOf(plan);
  const bound = new Map<string, Parameter>();
  for (const [name, value] of Object.entries(values)) {
    const type = known.find((candidate) => candidate.name === name)?.type;
    const names = known.map((candidate) => candidate.name);
    if (!type) throw invalid(`There is no parameter ${quote(name)}. ${suggest(name, names, 'parameter')}`);
    // Text is read by the parameter's type, as it comes from command lines and URLs.
    const read = (): Parameter =>
      parameter(name, type, typeof value === 'string' ? scalarFromText(value, type) : value);
    if (value !== undefined) bound.set(name, at(`Parameter ${quote(name)}`, read));
  }
  return mapExpressions(plan, (expression) =>
    mapLeaves(expression, (leaf) => (leaf.kind === 'parameter' && bound.get(leaf.name)) || leaf),
  );
}

/** `change` must keep each expression's type. */
export function mapExpressions(plan: Plan, change: (expression: Expression) => Expression): Plan {
  return rewrite(plan, (node) => {
    if (node.kind === 'filter') return { ...node, condition: change(node.condition) };
    if (node.kind === 'asOfJoin') return { ...node, condition: change(node.condition) as Call };
    if (node.kind !== 'derive') return node;
    return { ...node, derived: node.derived.map(({ name, expression }) => ({ name, expression: change(expression) })) };
  });
}

export function missingParameter({ name, type }: Pick<Parameter, 'name' | 'type'>): KeyfoldError {
  return new KeyfoldError(
    'MISSING_PARAMETER',
    `The ${type} parameter ${quote(name)} has no value. Give it one with --param ${name}=VALUE, or withParameters() in code.`,
  );
}
