/** A stored column is declared nullable unless a constraint forbids it, but most have never held a missing value. */

import { combinerNamed } from '../../aggregates/registry.js';
import { canBeMissing } from '../../functions/call.js';
import { functionOf } from '../../functions/index.js';
import { namesOf } from '../../plan/columns.js';
import type { Expression } from '../../plan/expressions.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';
import type { Evidence } from './check.js';
import { columnOf } from './dataflow.js';
import type { Prober } from './prober.js';

/** Tests whether an expression on a node's rows can be missing, as far as the database knows. */
export type MayBeMissing = (rows: Plan, expression: Expression) => boolean;

export function nullabilityOf({ plan, probe }: Evidence): Promise<MayBeMissing> {
  return probe.once(plan, 'nullability', () => analyze(plan, probe));
}

async function analyze(plan: Plan, probe: Prober): Promise<MayBeMissing> {
  const complete = new Map<Plan, ReadonlySet<string>>();
  const mayBeMissing: MayBeMissing = (rows, expression) => {
    if (!expression.nullable) return false;
    if (expression.kind === 'column') return !complete.get(rows)?.has(expression.name);
    if (expression.kind !== 'call' || expression.isAcrossRows) return true;
    const operands = expression.operands.map((each) => ({ ...each, nullable: mayBeMissing(rows, each) }));
    return canBeMissing(functionOf(expression), operands);
  };
  const completeIn = async (node: Plan): Promise<Iterable<string>> => {
    if (node.kind === 'table') return namesOf((await probe.storedColumns(node)).filter(({ nullable }) => !nullable));
    if (!('input' in node)) return [];
    const isComplete = (rows: Plan, name: string): boolean => !mayBeMissing(rows, columnOf(rows, name));
    const before = complete.get(node.input) ?? new Set<string>();
    switch (node.kind) {
      case 'derive': {
        const after = new Set(before);
        for (const { name, expression } of node.derived)
          mayBeMissing(node.input, expression) ? after.delete(name) : after.add(name);
        return after;
      }
      case 'asOfJoin':
      case 'join': {
        const added = node.type === 'inner' ? node.added.filter(({ column }) => isComplete(node.other, column)) : [];
        const kept = ['inner', 'left', 'semi', 'anti'].includes(node.type) ? namesOf(node.input.columns) : [];
        return [...kept.filter((name) => before.has(name)), ...added.map(({ as }) => as)];
      }
      case 'explode':
        return [...before].filter((name) => name !== node.column);
      case 'aggregate': {
        const totals = node.measures.filter(
          ({ combiner, columns }) =>
            combinerNamed(combiner).addsUp && columns.every((name) => isComplete(node.input, name)),
        );
        return [...(node.groupingSets ? [] : node.keys.filter((key) => before.has(key))), ...namesOf(totals)];
      }
      default:
        return ['filter', 'select', 'orderBy', 'limit', 'offset'].includes(node.kind) ? before : [];
    }
  };
  for (const node of nodesOf(plan)) complete.set(node, new Set(await completeIn(node)));
  return mayBeMissing;
}
