/** Traces the lineage of a result's columns, which tells Fill and Pivot what their input is like. */
import { namesOf } from '../plan/columns.js';
import type { Expression } from '../plan/expressions.js';
import type { AggregatePlan, Plan } from '../plan/nodes.js';

/** Returns the aggregate whose keys are still unique in the plan's rows, if there is one. */
export function aggregateBehind(plan: Plan): AggregatePlan | undefined {
  if (plan.kind === 'aggregate') return plan;
  if (!('input' in plan) || !keepsRowsApart(plan)) return undefined;
  const found = aggregateBehind(plan.input);
  const isKept = (key: string): boolean => namesOf(plan.columns).includes(key) && !derivedBy(plan, key);
  return found?.keys.every(isKept) ? found : undefined;
}

function keepsRowsApart(plan: Plan): boolean {
  if (plan.kind === 'composite') return plan.request.step === 'fill';
  if (plan.kind === 'join') return plan.type === 'semi' || plan.type === 'anti';
  return plan.kind !== 'repeat';
}

/** Returns the expression that made the column, or the name of the combiner that did. */
export function originOf(plan: Plan, column: string): Expression | string | undefined {
  const measure = plan.kind === 'aggregate' && plan.measures.find(({ name }) => name === column);
  if (measure) return measure.combiner;
  const expression = derivedBy(plan, column);
  if (expression && expression.kind !== 'column') return expression;
  const name = expression?.name ?? column;
  return 'input' in plan && namesOf(plan.input.columns).includes(name) ? originOf(plan.input, name) : undefined;
}

function derivedBy(plan: Plan, column: string): Expression | undefined {
  return plan.kind === 'derive' ? plan.derived.find(({ name }) => name === column)?.expression : undefined;
}
