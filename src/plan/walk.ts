import { type AggregatePlan, freeze, type Plan } from './nodes.js';

function withInputs(plan: Plan, replace: (input: Plan) => Plan): Plan {
  switch (plan.kind) {
    case 'table':
    case 'values':
    case 'subquery':
      return plan;
    case 'join':
      return { ...plan, input: replace(plan.input), other: replace(plan.other) };
    case 'normalize':
      return { ...plan, input: replace(plan.input), bounds: replace(plan.bounds) as AggregatePlan };
    case 'coGroup':
      return { ...plan, members: plan.members.map((member) => ({ ...member, input: replace(member.input) })) };
    default:
      return { ...plan, input: replace(plan.input) };
  }
}

/** Every node of a plan, once, with inputs before the steps that read them. */
export function nodesOf(plan: Plan): Plan[] {
  const nodes = new Set<Plan>();
  const visit = (node: Plan): Plan => {
    if (!nodes.has(node)) withInputs(node, visit);
    nodes.add(node);
    return node;
  };
  visit(plan);
  return [...nodes];
}

/** Rebuilds a plan from its sources up. A node that two steps share stays shared. `change` keeps an aggregate one. */
export function rewrite(plan: Plan, change: (node: Plan, original: Plan) => Plan): Plan {
  const done = new Map<Plan, Plan>();
  const visit = (node: Plan): Plan => {
    const changed = done.get(node) ?? freeze(change(withInputs(node, visit), node));
    done.set(node, changed);
    return changed;
  };
  return visit(plan);
}
