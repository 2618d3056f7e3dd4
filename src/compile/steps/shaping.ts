import { conjunctsOf } from '../../functions/call.js';
import type { Expression } from '../../plan/expressions.js';
import type { FilterPlan, LimitPlan, OffsetPlan, OrderPlan, SelectPlan } from '../../plan/nodes.js';
import { totalsIn } from '../../plan/totals.js';
import { compileWithoutCopies } from '../copies.js';
import { canCompute } from '../expression.js';
import { boundedComparison, storedComparison } from '../index-bounds.js';
import {
  isOnShards,
  isRowByRow,
  needsAnAggregate,
  type QueryBlock,
  readsComputed,
  sortedBy,
  sortKeysOf,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';
import { sharedCallsIn, withSharedCalls } from '../shared-calls.js';
import { firstOfEach } from './top.js';
import { sortedWithTotals } from './totals.js';

export function filter(plan: FilterPlan, scope: Scope): QueryBlock {
  const { input, condition, isBarrier } = plan;
  const block =
    isBarrier && condition.kind === 'literal' && condition.value ? scope.blockOf(input) : filtered(plan, scope);
  if (isBarrier) return scope.define(plan, scope.toCte({ ...block, role: 'scoped', storedBy: [] })).scan();
  return input.kind === 'table' && input.isRestricted ? { ...block, restrictions: block.where } : block;
}

function filtered({ input, condition }: FilterPlan, scope: Scope): QueryBlock {
  const rows = scope.extend(
    input,
    (it) =>
      it.limit === undefined &&
      !it.hasWindows &&
      (canCompute(it, [condition]) || (!it.groupBy && isOnShards(it, scope.options.shardedTables))),
  );
  const conjuncts = conjunctsOf(condition);
  const isShared = (conjunct: Expression): boolean => sharedCallsIn([conjunct], rows, scope).length > 0;
  const late = conjuncts.filter(isShared);
  if (late.length === 0) return withConditions(rows, conjuncts, scope);
  // What an index can serve stays beside the table.
  const bounds = late.flatMap((each) => boundedComparison(each, rows, scope.dialect)?.slice(0, -1) ?? []);
  const early = withConditions(
    { ...rows, where: [...rows.where, ...bounds] },
    conjuncts.filter((each) => !isShared(each)),
    scope,
  );
  return withConditions(withSharedCalls(late, early, scope), late, scope, false);
}

function withConditions(
  rows: QueryBlock,
  conjuncts: readonly Expression[],
  scope: Scope,
  addsBounds = true,
): QueryBlock {
  const bounded = (addsBounds ? conjuncts : []).map(
    (conjunct) => boundedComparison(conjunct, rows, scope.dialect) ?? storedComparison(conjunct, rows, scope.dialect),
  );
  const { block, terms: plain } = compileWithoutCopies(conjuncts, rows, scope);
  const terms = block.from === rows.from ? plain.flatMap((term, index) => bounded[index] ?? term) : plain;
  if (block.groupBy) return { ...block, having: [...block.having, ...terms] };
  return { ...block, role: 'filtered', where: [...block.where, ...terms] };
}

export function select({ input, columns }: SelectPlan, scope: Scope): QueryBlock {
  const pick = (block: QueryBlock): Map<string, Term> =>
    new Map(columns.map(({ name }) => [name, termOf(block, name)]));
  const block = scope.extend(input, (it) => !needsAnAggregate(it, pick(it).values()));
  return { ...block, columns: pick(block) };
}

export function orderBy({ input, by }: OrderPlan, scope: Scope): QueryBlock {
  const totals = totalsIn(input.columns);
  if (totals && !by.some(({ column }) => column === totals.level))
    return sortedWithTotals(scope.relationOf(input).scan(), totals, by, scope);
  // A later step may number the rows in this order, and a window function cannot stand inside another.
  const sortsByWindow = (it: QueryBlock): boolean =>
    Boolean(it.hasWindows) &&
    readsComputed(
      it,
      by.map(({ column }) => column),
    );
  const block = scope.extend(input, (it) => it.limit === undefined && !sortsByWindow(it));
  return { ...block, order: sortedBy(sortKeysOf(block, by), block.order) };
}

export function limit({ input, count, within }: LimitPlan, scope: Scope): QueryBlock {
  if (within.length > 0)
    return firstOfEach(
      scope.extend(input, (it) => isRowByRow(it) && !readsComputed(it, within)),
      within,
      count,
      scope,
    );
  const block = scope.blockOf(input);
  return { ...block, role: 'limited', limit: Math.min(count, block.limit ?? count) };
}

export function offset({ input, count }: OffsetPlan, scope: Scope): QueryBlock {
  const block = scope.blockOf(input);
  const left = Math.max((block.limit ?? Infinity) - count, 0);
  return {
    ...block,
    role: 'limited',
    limit: left,
    offset: Math.min((block.offset ?? 0) + count, Number.MAX_SAFE_INTEGER),
  };
}
