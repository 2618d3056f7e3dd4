/** Compiles derived columns. A window function cannot stand inside another, so each level gets its own select. */

import { windowCallsIn, withOperands } from '../../functions/call.js';
import type { Operands, WindowClauses } from '../../functions/function.js';
import { functionOf } from '../../functions/index.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import { type Call, columnsIn, type Expression, reference } from '../../plan/expressions.js';
import type { DerivePlan } from '../../plan/nodes.js';
import type { Fragment } from '../../sql/fragment.js';
import { compileWithoutCopies } from '../copies.js';
import { canCompute, compileCall, compileExpression, hasSubquery } from '../expression.js';
import { over } from '../order.js';
import {
  isRowByRow,
  makeTerm,
  needsAnAggregate,
  type QueryBlock,
  readsComputed,
  sortedBy,
  sortKeysOf,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';
import { withSharedCalls } from '../shared-calls.js';

export function derive(plan: DerivePlan, scope: Scope): QueryBlock {
  let expressions = plan.derived.map(({ expression }) => expression);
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
  // Partitioning sorts the rows, which would lose the order in which they came.
  const readsOrder = expressions.flatMap(windowCallsIn).some((each) => !functionOf(each).ignoresOrder);
  if (readsOrder && plan.within.length > 0 && plan.along.length === 0) block = scope.withOrder(block);
  while (isAcross()) {
    ({ block, expressions } = withInnermostWindows(expressions, block, plan, scope));
    if (isAcross() || !canInline(expressions, block)) block = scope.toCte(block).scan();
  }

  const computed = compileWithoutCopies(expressions, block, scope);
  const made = new Map(plan.derived.map(({ name }, index) => [name, computed.terms[index]]));
  const columns = new Map(plan.columns.map(({ name }) => [name, made.get(name) ?? termOf(computed.block, name)]));
  return { ...computed.block, role: block.groupBy ? block.role : 'derived', columns };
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
  const dialect = scope.dialect;
  const calls = [...new Set(expressions.flatMap(windowCallsIn))].filter((each) => windowCallsIn(each).length === 1);
  const claim = nameClaimer([...input.columns.keys(), ...plan.derived.map(({ name }) => name)]);
  const names = new Map<Expression, string>(calls.map((each) => [each, claim(String(functionOf(each).spelling))]));

  /** Compiles the operands of all the calls, and adds the columns that `columnsFor` makes of each. */
  const withColumns = (
    rows: QueryBlock,
    columnsFor: (made: Call, operands: Term[], block: QueryBlock) => (readonly [string, Term])[],
  ): QueryBlock => {
    const { block, terms } = compileWithoutCopies(
      calls.flatMap(({ operands }) => operands),
      rows,
      scope,
    );
    const added = calls.flatMap((made) => columnsFor(made, terms.splice(0, made.operands.length), block));
    return { ...block, role: 'windowed', columns: new Map([...block.columns, ...added]), hasWindows: true };
  };
  const precomputed = new Map<Call, string[]>();
  const needsEarlierSelect = (made: Call): boolean =>
    precomputedFor(
      made,
      made.operands.map((each) => compileExpression(each, input, dialect)),
      input,
    ).length > 0;
  const precomputedFor = (made: Call, operands: readonly Term[], block: QueryBlock): [string, Fragment][] =>
    Object.entries(
      functionOf(made).precomputed?.(operands as unknown as Operands, dialect, windowClausesIn(block, plan, scope)) ??
        {},
    );
  const withPrecomputed = (): QueryBlock =>
    withColumns(input, (made, operands, block) => {
      const own = precomputedFor(made, operands, block).map(
        ([name, value]) => [claim(name), makeTerm('computed', value, value)] as const,
      );
      precomputed.set(
        made,
        own.map(([name]) => name),
      );
      return own;
    });
  const prepared = calls.some(needsEarlierSelect) ? scope.toCte(withPrecomputed()).scan() : input;
  const block = withColumns(prepared, (made, operands, rows) => {
    const earlier = (precomputed.get(made) ?? []).map((name) => termOf(rows, name));
    const term = compileCall(made, [...operands, ...earlier], dialect, windowClausesIn(rows, plan, scope));
    return [[names.get(made) as string, term]];
  });

  const replace = (expression: Expression): Expression => {
    const name = names.get(expression);
    if (name) return reference({ name, type: expression.type, nullable: expression.nullable });
    return expression.kind === 'call' ? withOperands(expression, replace) : expression;
  };
  return { block, expressions: expressions.map(replace) };
}

function windowClausesIn(block: QueryBlock, { within, along }: DerivePlan, { dialect }: Scope): WindowClauses {
  const keys = within.map((name) => termOf(block, name));
  const order = sortedBy(sortKeysOf(block, along), block.order).filter(({ term }) => !keys.includes(term));
  return {
    whole: () => over(keys, [], dialect),
    inOrder: (frame) => over(keys, order, dialect, frame),
    by: (value, direction) =>
      over(keys, [{ term: makeTerm('computed', value, value), descending: direction === 'desc' }], dialect),
  };
}
