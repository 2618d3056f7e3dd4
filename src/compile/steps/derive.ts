/** Compiles derived columns. A window function cannot stand inside another, so each level gets its own select. */

import { framedAggregateOf, withPlainFrames } from '../../aggregates/frames.js';
import { windowCallsIn, withOperands } from '../../functions/call.js';
import { spanOf } from '../../functions/extents.js';
import { functionOf } from '../../functions/index.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import { type Call, columnsIn, type Expression, reference } from '../../plan/expressions.js';
import type { DerivePlan } from '../../plan/nodes.js';
import { compileWithoutCopies } from '../copies.js';
import { canCompute, hasSubquery } from '../expression.js';
import { isRowByRow, needsAnAggregate, type QueryBlock, readsComputed, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';
import { withSharedCalls } from '../shared-calls.js';
import { isOneClause, withWindows } from '../windows/index.js';

export function derive(plan: DerivePlan, scope: Scope): QueryBlock {
  let expressions = plan.derived.map(({ expression }) => withPlainFrames(expression));
  const isAcross = (): boolean => expressions.some((each) => each.kind === 'call' && each.isAcrossRows);
  const frame = [...plan.within, ...plan.along.map(({ column }) => column)];
  const keepsItsRow = (it: QueryBlock): boolean => {
    if (it.groupBy?.length !== 0) return true;
    const kept = namesOf(plan.columns).filter((name) => !namesOf(plan.derived).includes(name));
    return !needsAnAggregate(
      it,
      [...kept, ...expressions.flatMap(columnsIn)].map((name) => termOf(it, name)),
    );
  };
  let block = scope.extend(
    plan.input,
    (it) =>
      keepsItsRow(it) && canCompute(it, expressions) && (!isAcross() || (isRowByRow(it) && !readsComputed(it, frame))),
  );
  block = withSharedCalls(expressions, block, scope);
  // Partitions and joins sort the rows, which would lose the order in which they came.
  const calls = expressions.flatMap(windowCallsIn);
  const sorts = plan.within.length > 0 || calls.some((each) => spanOf(each) || !isOneClause(each, scope.dialect));
  if (sorts && plan.along.length === 0 && calls.some(readsOrder)) block = scope.withOrder(block);
  while (isAcross()) {
    ({ block, expressions } = withInnermostWindows(expressions, block, plan, scope));
    if (isAcross() || !canInline(expressions, block)) block = scope.toCte(block).scan();
  }

  const computed = compileWithoutCopies(expressions, block, scope);
  const made = new Map(plan.derived.map(({ name }, index) => [name, computed.terms[index]]));
  const columns = new Map(plan.columns.map(({ name }) => [name, made.get(name) ?? termOf(computed.block, name)]));
  return { ...computed.block, role: block.groupBy ? block.role : 'derived', columns };
}

function readsOrder(made: Call): boolean {
  if (framedAggregateOf(made)?.combiner.breaksTies) return true;
  return !functionOf(made).ignoresOrder && !spanOf(made);
}

function canInline(expressions: readonly Expression[], block: QueryBlock): boolean {
  const windows = expressions.flatMap(columnsIn).filter((name) => termOf(block, name).kind === 'computed');
  return new Set(windows).size === windows.length && !hasSubquery(expressions);
}

/** Turns each innermost window call into a column, and replaces the call with that column. */
function withInnermostWindows(
  expressions: readonly Expression[],
  input: QueryBlock,
  plan: DerivePlan,
  scope: Scope,
): { block: QueryBlock; expressions: Expression[] } {
  const calls = [...new Set(expressions.flatMap(windowCallsIn))].filter((each) => windowCallsIn(each).length === 1);
  const claim = nameClaimer([...input.columns.keys(), ...plan.derived.map(({ name }) => name)]);
  const names = new Map(calls.map((each) => [each, claim(String(functionOf(each).spelling))]));
  const replace = (expression: Expression): Expression => {
    if (expression.kind !== 'call') return expression;
    const [name, { type, nullable }] = [names.get(expression), expression];
    return name ? reference({ name, type, nullable }) : withOperands(expression, replace);
  };
  return { block: withWindows(input, names, { ...plan, scope, claim }), expressions: expressions.map(replace) };
}
