import type { JoinPlan } from '../../plan/nodes.js';
import { type Draft, type Term, termOf } from '../draft.js';
import type { Scope } from '../scope.js';

export function join(plan: JoinPlan, scope: Scope): Draft {
  const sides = [scope.relationOf(plan.input), scope.relationOf(plan.other)] as const;
  const { joined: left, right } = scope.dialect.layout.join({ ...plan, sides }, scope);

  const joined = (term: Term): Term => (plan.type === 'left' ? { ...term, nullable: true } : term);
  const columns = new Map(left.columns);
  for (const { column, as } of plan.added) columns.set(as, joined(termOf(right, column)));
  const matchesOnce =
    plan.other.kind === 'aggregate' && plan.other.keys.every((key) => plan.keys.some(({ right }) => right === key));
  const order = matchesOnce ? left.order : [...left.order, ...right.order];
  return { ...left, role: 'joined', columns, order };
}
