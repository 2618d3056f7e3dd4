import { type CompositePlan, freeze, type Plan } from './nodes.js';

/** As in Beam, a transform that is made of others. It runs as `expanded`, and is saved as its request. */
export function composite(input: Plan, request: CompositePlan['request'], expanded: Plan): Plan {
  return freeze({ kind: 'composite', input, request, expanded, columns: expanded.columns });
}
