import { type AggregatePlan, freeze, type Plan, type StepPlan } from './nodes.js';

type Replace = (input: Plan) => Plan;

const source = <Node extends Plan>(plan: Node): Node => plan;
const step = <Node extends StepPlan>(plan: Node, replace: Replace): Node => ({ ...plan, input: replace(plan.input) });

/** How each kind of node gets other inputs. There is no default, which would skip a second input in silence. */
const WITH_INPUTS: { readonly [Node in Plan as Node['kind']]: (plan: Node, replace: Replace) => Node } = {
  table: source,
  values: source,
  subquery: source,
  filter: step,
  derive: step,
  select: step,
  orderBy: step,
  limit: step,
  offset: step,
  repeat: step,
  flatten: (plan, replace) => ({ ...plan, members: plan.members.map(replace) }),
  composite: (plan, replace) => ({ ...step(plan, replace), expanded: replace(plan.expanded) }),
  aggregate: step,
  top: step,
  join: (plan, replace) => ({ ...step(plan, replace), other: replace(plan.other) }),
  normalize: (plan, replace) => ({ ...step(plan, replace), bounds: replace(plan.bounds) as AggregatePlan }),
  coGroup: (plan, replace) => ({
    ...plan,
    members: plan.members.map((member) => ({ ...member, input: replace(member.input) })),
  }),
};

function withInputs(plan: Plan, replace: Replace): Plan {
  return (WITH_INPUTS[plan.kind] as (plan: Plan, replace: Replace) => Plan)(plan, replace);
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
