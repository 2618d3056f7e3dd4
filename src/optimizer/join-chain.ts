/** Finds the aggregates that read a table through joins, and divides their steps into those below the joins and those above. */

import { combinerNamed } from '../aggregates/registry.js';
import { Declined, decline } from '../common/reason.js';
import { quote } from '../common/wording.js';
import { conjunctsOf } from '../functions/call.js';
import { nameClaimer, namesOf } from '../plan/columns.js';
import { columnsIn, type Expression } from '../plan/expressions.js';
import { type AggregatePlan, freeze, type JoinPlan, type NamedMeasure, type Plan } from '../plan/nodes.js';
import { derive, filter } from '../plan/shaping.js';
import { matchAggregates } from './partial-aggregate.js';

/** A join, one derived column, or one condition of a filter. */
export type ChainStep =
  | JoinPlan
  | { readonly kind: 'column'; readonly name: string; readonly expression: Expression }
  | { readonly kind: 'condition'; readonly expression: Expression };

/** In a chain, each name means one thing, so steps can move past each other. */
export interface JoinChain {
  readonly aggregate: AggregatePlan;
  readonly position: number;
  /** The input of the first join, which reads one table. */
  readonly base: Plan;
  /** The steps from that join up to the aggregate. */
  readonly steps: readonly ChainStep[];
}

export function matchJoinChains(plan: Plan): (JoinChain | Declined)[] {
  return matchAggregates(plan).flatMap(({ aggregate, position }) => {
    const nodes: Plan[] = [];
    for (let node = aggregate.input; 'input' in node; node = node.input) nodes.unshift(node);
    const first = nodes.find((node) => node.kind === 'join');
    if (!first) return [];
    const steps = stepsOf(nodes.slice(nodes.indexOf(first)), aggregate);
    if (steps instanceof Declined) return steps;
    const claim = nameClaimer(namesOf(first.input.columns));
    const reused = steps.flatMap(namesMadeBy).find((name) => claim(name) !== name);
    if (reused === undefined) return { aggregate, position, base: first.input, steps };
    return decline('needs_rows', `column ${quote(reused)} is replaced on the way. Derive it under another name`);
  });
}

export function stepsOf(nodes: readonly Plan[], { measures }: AggregatePlan): ChainStep[] | Declined {
  const steps: ChainStep[] = [];
  const breaksTies = measures.some(({ combiner }) => combinerNamed(combiner).breaksTies);
  for (const node of nodes) {
    if (node.kind === 'join' && node.type !== 'cross') steps.push(node);
    else if (node.kind === 'filter' && !node.isBarrier)
      steps.push(...conjunctsOf(node.condition).map((expression) => ({ kind: 'condition' as const, expression })));
    else if (node.kind === 'derive') steps.push(...node.derived.map((each) => ({ kind: 'column' as const, ...each })));
    else if (node.kind !== 'select' && (node.kind !== 'orderBy' || breaksTies)) {
      const step = node.kind === 'composite' ? node.request.step : node.kind;
      return decline('needs_rows', `the rows pass the step ${quote(step)} before they are aggregated`);
    }
  }
  return steps.some((step) => step.kind !== 'join' && step.expression.kind === 'call' && step.expression.isAcrossRows)
    ? decline('needs_rows', 'a function across rows needs every row')
    : steps;
}

export function namesMadeBy(step: ChainStep): string[] {
  return step.kind === 'join' ? step.added.map(({ as }) => as) : step.kind === 'column' ? [step.name] : [];
}

export function namesReadBy(step: ChainStep): string[] {
  return step.kind === 'join' ? step.keys.map(({ left }) => left) : columnsIn(step.expression);
}

export function namesReadByMeasure({ columns, where }: NamedMeasure): string[] {
  return where === undefined ? [...columns] : [...columns, where];
}

/** Keeps the steps that choose rows or lead to the `wanted` columns, and lists all that is then read. */
export function pruned(
  steps: readonly ChainStep[],
  wanted: readonly string[],
): { steps: ChainStep[]; read: Set<string> } {
  const read = new Set(wanted);
  const kept: ChainStep[] = [];
  for (const step of steps.toReversed()) {
    if (step.kind === 'column' && !read.has(step.name)) continue;
    kept.unshift(step.kind === 'join' ? { ...step, added: step.added.filter(({ as }) => read.has(as)) } : step);
    for (const name of namesReadBy(step)) read.add(name);
  }
  return { steps: kept, read };
}

/** Moves each step that reads only the table below the joins. Returns the rows there, and the steps that are left. */
export function pushedDown({ base, steps }: JoinChain): { below: Plan; above: ChainStep[] } {
  const claim = nameClaimer([...namesOf(base.columns), ...steps.flatMap(namesMadeBy)]);
  const above: ChainStep[] = [];
  let below = base;
  for (const step of steps) {
    if (step.kind === 'join' || !namesReadBy(step).every((name) => namesOf(below.columns).includes(name)))
      above.push(step);
    else if (step.kind === 'column' || !above.some((each) => each.kind === 'join' && each.expect))
      below = replay(below, step);
    else {
      // An expectation also holds for the rows that a later filter drops, so only the condition's value moves.
      const [name, { expression }] = [claim('passes'), step];
      below = replay(below, { kind: 'column', name, expression });
      above.push({
        kind: 'condition',
        expression: { kind: 'column', name, type: 'boolean', nullable: expression.nullable },
      });
    }
  }
  return { below, above };
}

export function replay(input: Plan, step: ChainStep): Plan {
  if (step.kind === 'condition') return filter(input, step.expression);
  if (step.kind === 'column') return derive(input, [{ name: step.name, expression: step.expression }]);
  const added = step.columns.filter(({ name }) => namesMadeBy(step).includes(name));
  return freeze({ ...step, input, columns: [...input.columns, ...added] });
}
