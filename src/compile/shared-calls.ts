/**
 * On SQLite, `local_time`, `lower` and `upper` are long formulas. Where a statement applies one to the same column several times,
 * as a report in a time zone does for its range and its days, the formula is written once, in a select of its own.
 */

import { functionOf } from '../functions/index.js';
import { nameClaimer } from '../plan/columns.js';
import { type Call, callsIn, type Expression } from '../plan/expressions.js';
import { callKey, compileExpression } from './expression.js';
import { type QueryBlock, termOf } from './query-block.js';
import type { Scope } from './scope.js';

/** Lists the long calls in these expressions that occur several times, and that the block has not computed yet. */
export function sharedCallsIn(expressions: readonly Expression[], block: QueryBlock, scope: Scope): Call[] {
  if (scope.dialect.name !== 'sqlite' || block.groupBy) return [];
  return expressions.flatMap(callsIn).filter((call) => {
    const [key, column] = [functionOf(call).hasSubquery && callKey(call), columnOf(call)];
    if (!key || column === undefined || termOf(block, column).calls?.has(key)) return false;
    return scope.calls.filter((other) => columnOf(other) === column && callKey(other) === key).length > 1;
  });
}

/** Computes those calls in a CTE. `compileCall` then finds each result on the term of its column. */
export function withSharedCalls(expressions: readonly Expression[], input: QueryBlock, scope: Scope): QueryBlock {
  const calls = new Map(
    sharedCallsIn(expressions, input, scope).map((call) => [`${callKey(call)} ${columnOf(call)}`, call]),
  );
  if (calls.size === 0) return input;
  const claim = nameClaimer(input.columns.keys());
  const shared = [...calls.values()].map((call) => ({
    call,
    name: claim(`${columnOf(call)}_${functionOf(call).spelling}`),
  }));
  const computed = shared.map(({ call, name }) => [name, compileExpression(call, input, scope.dialect)] as const);
  const block = scope.toCte({ ...input, role: 'converted', columns: new Map([...input.columns, ...computed]) }).scan();
  const columns = new Map([...input.columns.keys()].map((name) => [name, termOf(block, name)]));
  for (const { call, name } of shared) {
    const column = columnOf(call) ?? '';
    const term = termOf({ columns }, column);
    columns.set(column, { ...term, calls: new Map(term.calls).set(callKey(call) ?? '', termOf(block, name)) });
  }
  return { ...block, columns };
}

function columnOf({ operands: [first] }: Call): string | undefined {
  return first.kind === 'column' ? first.name : undefined;
}
