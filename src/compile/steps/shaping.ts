import { columnsIn } from '../../plan/expressions.js';
import type { DerivePlan, FilterPlan, LimitPlan, OrderPlan, SelectPlan } from '../../plan/nodes.js';
import { compileWithoutCopies } from '../copies.js';
import { type Draft, needsAnAggregate, readsComputed, sortedBy, type Term, termOf } from '../draft.js';
import type { Scope } from '../scope.js';

export function filter({ input, condition }: FilterPlan, scope: Scope): Draft {
  const rows = scope.extend(input, (it) => it.limit === undefined && !readsComputed(it, columnsIn(condition)));
  const { draft, terms } = compileWithoutCopies([condition], rows, scope);
  if (draft.groupBy) return { ...draft, having: [...draft.having, ...terms] };
  return { ...draft, role: 'filtered', where: [...draft.where, ...terms] };
}

export function derive({ input, derived }: DerivePlan, scope: Scope): Draft {
  const expressions = derived.map(({ expression }) => expression);
  const rows = scope.extend(input, (it) => !readsComputed(it, expressions.flatMap(columnsIn)));
  const { draft, terms } = compileWithoutCopies(expressions, rows, scope);
  const columns = new Map(draft.columns);
  for (const [index, { name }] of derived.entries()) columns.set(name, terms[index] as Term);
  return { ...draft, role: draft.groupBy ? draft.role : 'derived', columns };
}

export function select({ input, columns }: SelectPlan, scope: Scope): Draft {
  const pick = (draft: Draft): Map<string, Term> => new Map(columns.map(({ name }) => [name, termOf(draft, name)]));
  const draft = scope.extend(input, (it) => !needsAnAggregate(it, pick(it).values()));
  return { ...draft, columns: pick(draft) };
}

export function orderBy({ input, by }: OrderPlan, scope: Scope): Draft {
  const draft = scope.extend(input, (it) => it.limit === undefined);
  const keys = by.map(({ column, descending }) => ({ term: termOf(draft, column), descending }));
  return { ...draft, order: sortedBy(keys, draft.order) };
}

export function limit({ input, count }: LimitPlan, scope: Scope): Draft {
  const draft = scope.draftOf(input);
  return { ...draft, role: 'limited', limit: Math.min(count, draft.limit ?? count) };
}
