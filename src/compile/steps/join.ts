import { foldName } from '../../plan/columns.js';
import type { JoinPlan } from '../../plan/nodes.js';
import { type Draft, type Join, makeTerm, type Term, termOf } from '../draft.js';
import type { Scope } from '../scope.js';

export function join(plan: JoinPlan, scope: Scope): Draft {
  const leftRelation = scope.relationOf(plan.input);
  const rightRelation = scope.relationOf(plan.other);
  const isSelfJoin = foldName(leftRelation.name) === foldName(rightRelation.name);
  const left = leftRelation.scan();
  const right = rightRelation.scan(isSelfJoin ? scope.freeName('other') : undefined);

  const joined = (term: Term): Term =>
    plan.type === 'left' ? makeTerm('column', { ...term, nullable: true }, term.render) : term;
  const columns = new Map(left.columns);
  for (const { column, as } of plan.added) columns.set(as, joined(termOf(right, column)));
  const keys: Join['keys'] = plan.keys.map((key) => [termOf(left, key.left), termOf(right, key.right)]);
  const matchesOnce =
    plan.other.kind === 'aggregate' && plan.other.keys.every((key) => plan.keys.some(({ right }) => right === key));
  const order = matchesOnce ? left.order : [...left.order, ...right.order];
  return { ...left, role: 'joined', joins: [{ type: plan.type, source: right.from, keys }], columns, order };
}
