import { type AggregatePlan, freeze, type Plan, type StepPlan } from './nodes.js';

type Replace = (input: Plan) => Plan;

const source = <Node extends Plan>(plan: Node): Node => plan;
const step = <Node extends StepPlan>(plan: Node, replace: Replace): Node => ({ ...plan, input: replace(plan.input) });

/** Replaces the inputs of each kind of node. There is no default, because one would silently skip a second input. */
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
  explode: step,
  flatten: (plan, replace) => ({ ...plan, members: plan.members.map(replace) }),
  composite: (plan, replace) => ({
    ...step(plan, replace),
    other: plan.other && replace(plan.other),
    expanded: replace(plan.expanded),
  }),
  aggregate: step,
  top: step,
  join: (plan, replace) => ({ ...step(plan, replace), other: replace(plan.other) }),
  asOfJoin: (plan, replace) => ({ ...step(plan, replace), other: replace(plan.other) }),
  normalize: (plan, replace) => ({ ...step(plan, replace), bounds: replace(plan.bounds) as AggregatePlan }),
  coGroup: (plan, replace) => ({
    ...plan,
    members: plan.members.map((member) => ({ ...member, input: replace(member.input) })),
  }),
};

function withInputs(plan: Plan, replace: Replace): Plan {
  return (WITH_INPUTS[plan.kind] as (plan: Plan, replace: Replace) => Plan)(plan, replace);
}

export function inputsOf(plan: Plan): Plan[] {
  const inputs: Plan[] = [];
  withInputs(plan, (input) => {
    inputs.push(input);
    return input;
  });
  return inputs;
}

/** Plans never change, and each rule and check walks the same one. */
const NODES = new WeakMap<Plan, readonly Plan[]>();

/** Lists every node once, with inputs before the steps that read them. A long pipeline would overflow a recursive walk. */
export function nodesOf(plan: Plan): readonly Plan[] {
  const known = NODES.get(plan);
  if (known) return known;
  const [entered, nodes, stack] = [new Set<Plan>(), new Set<Plan>(), [plan]];
  for (let node = stack.pop(); node; node = stack.pop()) {
    if (entered.has(node)) nodes.add(node);
    else stack.push(node, ...inputsOf(node).reverse());
    entered.add(node);
  }
  const all = [...nodes];
  NODES.set(plan, all);
  return all;
}

/** Rebuilds a plan bottom-up. A node that two steps share stays shared. `change` must map aggregates to aggregates. */
export function rewrite(plan: Plan, change: (node: Plan, original: Plan) => Plan): Plan {
  const done = new Map<Plan, Plan>();
  const rewritten = (node: Plan): Plan => done.get(node) ?? node;
  for (const node of nodesOf(plan)) done.set(node, freeze(change(withInputs(node, rewritten), node)));
  return rewritten(plan);
}
