import { type CompositePlan, freeze, type Plan } from './nodes.js';

/** Builds a transform out of others, as Beam does. It runs as `expanded`, and is saved as its request. */
export function composite(input: Plan, request: CompositePlan['request'], expanded: Plan): Plan {
  return freeze({ kind: 'composite', input, request, expanded, columns: expanded.columns });
}
