import { among, freeName } from '../../plan/columns.js';
import type { TopPlan } from '../../plan/nodes.js';
import { BINDING, infix, type SqlExpression } from '../../sql/fragment.js';
import { sql } from '../../sql/tree.js';
import { position } from '../order.js';
import {
  ascending,
  isRowByRow,
  makeTerm,
  type QueryBlock,
  readsComputed,
  sortedBy,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';

export function top(plan: TopPlan, scope: Scope): QueryBlock {
  const input = scope.extend(plan.input, (it) => isRowByRow(it) && !readsComputed(it, [...plan.keys, plan.column]));
  const raw = termOf(input, plan.column);
  const value = { ...raw, nullable: false };
  const present = raw.nullable ? [test(raw, 'is not', { sql: sql`null` })] : [];
  const block: QueryBlock = {
    ...input,
    role: 'ranked',
    columns: new Map(input.columns).set(plan.column, value),
    where: [...input.where, ...present],
    order: sortedBy([{ term: value, descending: plan.largest }], input.order),
  };
  return plan.keys.length === 0 ? { ...block, limit: plan.count } : firstOfEach(block, plan.keys, plan.count, scope);
}

/** Keeps the first rows of each key in the block's order, and sorts the result by key. */
export function firstOfEach(block: QueryBlock, keys: readonly string[], count: number, scope: Scope): QueryBlock {
  const rankName = freeName('rank', among(block.columns.keys()));
  const rank = position(
    block,
    scope.dialect,
    keys.map((key) => termOf(block, key)),
  );
  const ranked = scope
    .toCte({ ...block, role: 'ranked', columns: new Map(block.columns).set(rankName, rank), order: [] })
    .scan();
  return {
    ...ranked,
    role: 'top',
    columns: new Map([...ranked.columns].filter(([name]) => name !== rankName)),
    where: [test(termOf(ranked, rankName), '<=', { sql: scope.dialect.bind(count, 'integer') })],
    order: [...keys, rankName].map((name) => ascending(termOf(ranked, name))),
  };
}

function test(term: Term, operator: string, other: SqlExpression): Term {
  return makeTerm('computed', { type: 'boolean', nullable: false }, infix(term, operator, other, BINDING.comparison));
}
