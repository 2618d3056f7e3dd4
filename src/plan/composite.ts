import { type CompositePlan, freeze, type Plan } from './nodes.js';

/** Builds a transform out of others, as Beam does. It runs as `expanded`, and is saved as its request. */
export function composite(input: Plan, request: CompositePlan['request'], expanded: Plan, other?: Plan): Plan {
  return freeze({ kind: 'composite', input, other, request, expanded, columns: expanded.columns });
}
