/** Stacks the members' rows. Each carries its member and its place there, which keep the order. */
import { sql } from 'kysely';
import { widened } from '../../functions/function.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import type { FlattenPlan } from '../../plan/nodes.js';
import { ascending, type Draft, makeTerm, POSITION, termOf } from '../draft.js';
import { position } from '../order.js';
import type { Scope } from '../scope.js';

export function flatten(plan: FlattenPlan, scope: Scope): Draft {
  const words = scope.dialect;
  const claim = nameClaimer(namesOf(plan.columns));
  const [tagName, positionName] = [claim('member'), claim('row_order')];
  const inputs = plan.members.map((member) => scope.relationOf(member).scan());
  const types = plan.columns.map((column) => {
    const terms = inputs.map((draft) => termOf(draft, column.name));
    const [nullable, zoned, isCalculated] = (['nullable', 'zoned', 'isCalculated'] as const).map((trait) =>
      terms.some((term) => term[trait]),
    );
    return { ...column, element: terms[0]?.element, nullable: Boolean(nullable), zoned, isCalculated };
  });

  const [first, ...rest] = inputs.map((draft, tag): Draft => {
    const columns = new Map(
      types.map((type) => [type.name, makeTerm('column', type, widened(termOf(draft, type.name), type.type, words))]),
    );
    columns.set(tagName, makeTerm('computed', POSITION, { sql: sql.lit(tag) }));
    columns.set(positionName, position(draft, words));
    return { ...draft, role: 'stacked', columns, order: [] };
  });
  const stacked = scope.seal({ ...(first as Draft), unionAll: rest }).scan();
  return {
    ...stacked,
    columns: new Map(plan.columns.map(({ name }) => [name, termOf(stacked, name)])),
    order: [tagName, positionName].map((name) => ascending(termOf(stacked, name))),
  };
}
