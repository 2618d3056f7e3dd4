/**
 * Restricts a plan to the rows of a scope. Every table gets its condition before any other step, so no step can tell that
 * there are other rows.
 *
 * Before:  select sum(total) from orders where status = 'paid'
 * After:   select sum(total) from orders where tenant_id = 7 and status = 'paid'
 *
 * An engine tests conditions in any order. One that fails on another tenant's row, as a field of text that is not JSON
 * does, would reveal something of that row. So, as in PostgreSQL's row security, only leakproof functions may run beside
 * the scope's condition. Any other stands behind a barrier, which the engine moves no condition across.
 */

import { BUCKET_FUNCTIONS } from '../functions/buckets.js';
import { call, conjunctsOf } from '../functions/call.js';
import { COMPARISONS } from '../functions/comparison.js';
import { LOGIC } from '../functions/logic.js';
import { namesOf } from '../plan/columns.js';
import { callsIn, columnsIn, type Expression, literal } from '../plan/expressions.js';
import { freeze, type Plan, type TablePlan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import { barrier, filter, select } from '../plan/shaping.js';
import { inputsOf, nodesOf, rewrite } from '../plan/walk.js';

/** These fail on no value. */
const LEAKPROOF = new Set([
  ...Object.keys({ ...COMPARISONS, ...LOGIC, ...BUCKET_FUNCTIONS }),
  ...['localTime', 'extract', 'if', 'coalesce', 'lower', 'upper', 'contains', 'startsWith', 'endsWith'],
]);

/** `conditionsOf` gives each table's conditions, which may read columns that the table does not declare. */
export function restrictRows(plan: Plan, conditionsOf: ReadonlyMap<Plan, readonly Expression[]>): Plan {
  const nodes = nodesOf(plan);
  // A derived value is computed early only where a condition reads it.
  const lastTest = nodes.findLastIndex(({ kind }) => ['filter', 'join', 'asOfJoin', 'explode'].includes(kind));
  const mayBeTested = new Set(nodes.slice(0, lastTest + 1));
  /** The nodes from which an engine could move a condition down to a restricted table. */
  const exposed = new Set<Plan>();

  return rewrite(plan, (node, original) => {
    const conditions = conditionsOf.get(original) ?? [];
    if (node.kind === 'table' && conditions.length > 0) {
      const rows = restricted(node, conditions);
      exposed.add(rows);
      return rows;
    }
    if (!inputsOf(node).some((input) => exposed.has(input))) return node;
    const mayFail = node.kind === 'explode' || !expressionsOf(node).every(isLeakproof);
    if (mayFail && mayBeTested.has(original) && 'input' in node && node.kind !== 'asOfJoin') {
      // What an index can serve stays beside the table.
      const all = node.kind === 'filter' ? conjunctsOf(node.condition) : [];
      const [early, late] = [all.filter(isLeakproof), all.filter((each) => !isLeakproof(each))];
      const input = barrier(node.input, allOf(early));
      return node.kind === 'filter' ? { ...node, input, condition: allOf(late) } : { ...node, input };
    }
    exposed.add(node);
    return node;
  });
}

function restricted(table: TablePlan, conditions: readonly Expression[]): Plan {
  const columns = new Map(table.columns.map((column) => [column.name, column]));
  for (const operand of conditions.flatMap(callsIn).flatMap(({ operands }) => operands))
    if (operand.kind === 'column' && !columns.has(operand.name)) columns.set(operand.name, operand);
  const rows = filter(freeze({ ...table, columns: [...columns.values()], isRestricted: true }), allOf(conditions));
  return columns.size === table.columns.length ? rows : select(rows, namesOf(table.columns));
}

function isLeakproof(expression: Expression): boolean {
  return callsIn(expression).every((made) => LEAKPROOF.has(made.operator) || columnsIn(made).length === 0);
}

function allOf([first = literal(true), ...rest]: readonly Expression[]): Expression {
  return rest.reduce((all, one) => call('and', [all, one]), first);
}
