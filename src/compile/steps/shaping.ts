import { conjunctsOf } from '../../functions/call.js';
import type { FilterPlan, LimitPlan, OffsetPlan, OrderPlan, SelectPlan } from '../../plan/nodes.js';
import { compileWithoutCopies } from '../copies.js';
import {
  type Draft,
  isOnShards,
  isRowByRow,
  needsAnAggregate,
  readsComputed,
  sortedBy,
  sortKeysOf,
  type Term,
  termOf,
} from '../draft.js';
import { canCompute } from '../expression.js';
import { besideStored, boundedComparison } from '../index-bounds.js';
import type { Scope } from '../scope.js';
import { firstOfEach } from './top.js';

export function filter({ input, condition }: FilterPlan, scope: Scope): Draft {
  const rows = scope.extend(
    input,
    (it) =>
      it.limit === undefined &&
      !it.hasWindows &&
      (canCompute(it, [condition]) || (!it.groupBy && isOnShards(it, scope.options.shardedTables))),
  );
  const parts = conjunctsOf(condition);
  const bounded = parts.map(
    (part) => boundedComparison(part, rows, scope.dialect) ?? besideStored(part, rows, scope.dialect),
  );
  // A statement that will run puts its type checks between the conjuncts.
  const isSplit = scope.dialect.isRun || bounded.some(Boolean);
  const { draft, terms: plain } = compileWithoutCopies(isSplit ? parts : [condition], rows, scope);
  const terms = draft.from === rows.from ? plain.flatMap((term, index) => bounded[index] ?? term) : plain;
  if (draft.groupBy) return { ...draft, having: [...draft.having, ...terms] };
  return { ...draft, role: 'filtered', where: [...draft.where, ...terms] };
}

export function select({ input, columns }: SelectPlan, scope: Scope): Draft {
  const pick = (draft: Draft): Map<string, Term> => new Map(columns.map(({ name }) => [name, termOf(draft, name)]));
  const draft = scope.extend(input, (it) => !needsAnAggregate(it, pick(it).values()));
  return { ...draft, columns: pick(draft) };
}

export function orderBy({ input, by }: OrderPlan, scope: Scope): Draft {
  // A later step may number the rows in this order, and a window function cannot stand inside another.
  const sortsByWindow = (it: Draft): boolean =>
    Boolean(it.hasWindows) &&
    readsComputed(
      it,
      by.map(({ column }) => column),
    );
  const draft = scope.extend(input, (it) => it.limit === undefined && !sortsByWindow(it));
  return { ...draft, order: sortedBy(sortKeysOf(draft, by), draft.order) };
}

export function limit({ input, count, within }: LimitPlan, scope: Scope): Draft {
  if (within.length > 0)
    return firstOfEach(
      scope.extend(input, (it) => isRowByRow(it) && !readsComputed(it, within)),
      within,
      count,
      scope,
    );
  const draft = scope.draftOf(input);
  return { ...draft, role: 'limited', limit: Math.min(count, draft.limit ?? count) };
}

export function offset({ input, count }: OffsetPlan, scope: Scope): Draft {
  const draft = scope.draftOf(input);
  const left = Math.max((draft.limit ?? Infinity) - count, 0);
  return {
    ...draft,
    role: 'limited',
    limit: left,
    offset: Math.min((draft.offset ?? 0) + count, Number.MAX_SAFE_INTEGER),
  };
}
