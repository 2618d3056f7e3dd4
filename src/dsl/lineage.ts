/** Traces the lineage of a result's columns, which tells Fill and Pivot what their input is like. */

import { combinerNamed } from '../aggregates/registry.js';
import { call, withOperands } from '../functions/call.js';
import { findColumn, namesOf } from '../plan/columns.js';
import { columnsIn, type Expression, literal, missing, reference } from '../plan/expressions.js';
import type { AggregatePlan, Plan } from '../plan/nodes.js';
import { filter } from '../plan/shaping.js';
import { totalsIn } from '../plan/totals.js';
import { isScalar } from '../plan/types.js';

/** Returns the aggregate whose keys are still unique in the plan's rows, if there is one. */
export function aggregateBehind(plan: Plan): AggregatePlan | undefined {
  if (plan.kind === 'aggregate') return plan;
  if (!('input' in plan) || !keepsRowsApart(plan)) return undefined;
  const found = aggregateBehind(plan.input);
  const isKept = (key: string): boolean => namesOf(plan.columns).includes(key) && !derivedBy(plan, key);
  return found?.keys.every(isKept) ? found : undefined;
}

/** Keeps the rows that are grouped by all keys. */
export function withoutTotals(plan: Plan): Plan {
  const totals = totalsIn(plan.columns);
  return totals ? atLevel(plan, totals.keys.length) : plan;
}

/** Keeps the rows of a result with totals that are grouped by this many keys. */
export function atLevel(plan: Plan, keys: number): Plan {
  const { level = '' } = totalsIn(plan.columns) ?? {};
  return filter(plan, call('eq', [reference(findColumn(plan.columns, level)), literal(keys)]));
}

function keepsRowsApart(plan: Plan): boolean {
  if (plan.kind === 'composite') return plan.request.step === 'fill';
  if (plan.kind === 'join') return plan.type === 'semi' || plan.type === 'anti';
  return plan.kind !== 'repeat' && plan.kind !== 'explode';
}

/** Returns the expression that made the column, or the name of the combiner that did. */
export function originOf(plan: Plan, column: string): Expression | string | undefined {
  const measure = plan.kind === 'aggregate' && plan.measures.find(({ name }) => name === column);
  if (measure) return measure.combiner;
  if (plan.kind === 'explode' && plan.column === column) return undefined;
  const expression = derivedBy(plan, column);
  if (expression && expression.kind !== 'column') return expression;
  const name = expression?.name ?? column;
  return 'input' in plan && namesOf(plan.input.columns).includes(name) ? originOf(plan.input, name) : undefined;
}

/**
 * Returns a column's value for a group without rows, as a formula of the keys: 0 for a count or a sum, and missing for any
 * other aggregate. Returns undefined for a column that no formula of those has made.
 */
export function valueWithoutRows(plan: Plan, name: string): Expression | undefined {
  if (!('input' in plan)) return undefined;
  const column = findColumn(plan.columns, name);
  if (plan.kind === 'aggregate') {
    const measure = plan.measures.find((each) => each.name === name);
    if (!measure) return reference(column);
    return isScalar(column.type)
      ? combinerNamed(measure.combiner).addsUp
        ? literal(0, column.type)
        : missing(column.type)
      : undefined;
  }
  const expression = derivedBy(plan, name);
  if (!expression) return namesOf(plan.input.columns).includes(name) ? valueWithoutRows(plan.input, name) : undefined;
  const inputs = new Map(columnsIn(expression).map((each) => [each, valueWithoutRows(plan.input, each)]));
  if ((expression.kind === 'call' && expression.isAcrossRows) || [...inputs.values()].includes(undefined))
    return undefined;
  const replaced = (node: Expression): Expression =>
    node.kind === 'call' ? withOperands(node, replaced) : (node.kind === 'column' && inputs.get(node.name)) || node;
  return replaced(expression);
}

function derivedBy(plan: Plan, column: string): Expression | undefined {
  return plan.kind === 'derive' ? plan.derived.find(({ name }) => name === column)?.expression : undefined;
}
