/**
 * Totals are a union of one aggregate for each grouping set. SQLite has no ROLLUP, and an aggregate that needs window
 * values, such as a mode, could not use another engine's.
 */

import { type Column, findColumn, findKeys } from '../../plan/columns.js';
import { type AggregatePlan, freeze, type GroupingSet, type Ordering } from '../../plan/nodes.js';
import { type Totals, totalsIn } from '../../plan/totals.js';
import { sql } from '../../sql/tree.js';
import { over } from '../order.js';
import {
  ascending,
  makeTerm,
  POSITION,
  type QueryBlock,
  type SortKey,
  sortedBy,
  sortKeysOf,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';
import { setOperation } from './flatten.js';

export function groupingSets(plan: AggregatePlan, sets: readonly GroupingSet[], scope: Scope): QueryBlock {
  scope.relationOf(plan.input);
  const results = plan.measures.map(({ name }) => findColumn(plan.columns, name));
  const blocks = sets.map(({ keys, level }) => {
    const columns = [...findKeys(plan.input.columns, keys), ...results];
    const own = freeze({ ...plan, keys, columns, defaults: keys.length === 0, groupingSets: undefined });
    const role = keys.length === plan.keys.length ? undefined : keys.length > 0 ? 'subtotals' : 'total';
    const rows = scope.relationOf(own, role).scan();
    const absent = (column: Column): Term =>
      plan.keys.includes(column.name)
        ? makeTerm('computed', { ...column, nullable: true }, { sql: scope.dialect.missing(column), constant: null })
        : makeTerm('computed', POSITION, { sql: sql.lit(level) });
    return {
      ...rows,
      columns: new Map(plan.columns.map((each) => [each.name, rows.columns.get(each.name) ?? absent(each)])),
    };
  });
  const stacked = scope.toCte(setOperation('union all', plan.columns, blocks, scope)).scan();
  const totals = totalsIn(plan.columns);
  // A missing key sorts last, so only a key that can be missing in the rows must be told from a total.
  const isPlain = !totals || findKeys(plan.input.columns, plan.keys).every(({ nullable }) => !nullable);
  return isPlain
    ? { ...stacked, order: plan.keys.map((key) => ascending(termOf(stacked, key))) }
    : sortedWithTotals(stacked, totals, [], scope);
}

/** Sorts the groups of each level among themselves, by the values of their own total, which stays after its rows. */
export function sortedWithTotals(rows: QueryBlock, totals: Totals, by: readonly Ordering[], scope: Scope): QueryBlock {
  const [level, keys] = [termOf(rows, totals.level), totals.keys.map((key) => termOf(rows, key))];
  const order = keys.flatMap((key, depth): SortKey[] => {
    const isTotal = makeTerm('computed', POSITION, { sql: sql`(${level.sql} <= ${sql.lit(depth)})` });
    const window = over([...keys.slice(0, depth + 1), isTotal], [ascending(level)], scope.dialect);
    const ofGroup = (term: Term): Term =>
      term === key || depth === keys.length - 1
        ? term
        : makeTerm('computed', term, { sql: sql`first_value(${term.sql}) ${window}` });
    const own = sortKeysOf(rows, by).filter(({ term }) => term === key || !keys.includes(term));
    return [ascending(isTotal), ...own.map((each) => ({ ...each, term: ofGroup(each.term) })), ascending(key)];
  });
  const sorted = { ...rows, order: sortedBy(order, []) };
  return by.length > 0 && keys.length > 1 ? scope.toCte({ ...sorted, role: 'sorted' }).scan() : sorted;
}
