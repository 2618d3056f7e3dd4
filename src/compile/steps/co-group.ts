/** Stacks the members' rows, each tagged with its member, and gathers a list for each tag. */
import { sql } from 'kysely';
import { among, findColumn, freeName, namesOf } from '../../plan/columns.js';
import type { CoGroupPlan } from '../../plan/nodes.js';
import { ascending, type Draft, makeTerm, POSITION, type Term, termOf } from '../draft.js';
import { renderSortKey } from '../render.js';
import type { Scope } from '../scope.js';

export function coGroup(plan: CoGroupPlan, scope: Scope): Draft {
  const isTaken = among(namesOf(plan.columns));
  const tagName = freeName('member', isTaken);
  const positionName = freeName('row_order', isTaken);
  const inputs = plan.members.map((member) => ({ ...member, draft: scope.relationOf(member.input).scan() }));

  const [first, ...rest] = inputs.map(({ name: own, draft }, tag): Draft => {
    const columns = new Map<string, Term>();
    for (const key of plan.keys) {
      const nullable = inputs.some((input) => termOf(input.draft, key).nullable);
      columns.set(key, makeTerm('column', { ...findColumn(plan.columns, key), nullable }, termOf(draft, key).render));
    }
    for (const input of inputs) {
      const value = termOf(input.draft, input.column);
      columns.set(input.name, input.name === own ? value : makeTerm('computed', value, () => ({ sql: sql`null` })));
    }
    columns.set(
      tagName,
      makeTerm('computed', POSITION, () => ({ sql: sql.lit(tag) })),
    );
    columns.set(positionName, position(draft));
    return { ...draft, role: 'stacked', columns, order: [] };
  });
  const stacked = scope.seal({ ...(first as Draft), unionAll: rest }).scan();

  const columns = new Map(plan.keys.map((key) => [key, termOf(stacked, key)]));
  const groupBy = [...columns.values()];
  for (const [tag, { name }] of plan.members.entries()) {
    const list = makeTerm('aggregate', findColumn(plan.columns, name), (qualified) => {
      const isOwn = sql`${termOf(stacked, tagName).render(qualified).sql} = ${sql.lit(tag)}`;
      const order = [termOf(stacked, positionName).render(qualified).sql];
      return { sql: scope.dialect.aggregates.list(termOf(stacked, name).render(qualified), order, isOwn) };
    });
    columns.set(name, list);
  }
  return { ...stacked, role: 'grouped', columns, groupBy, order: groupBy.map(ascending) };
}

function position(draft: Draft): Term {
  return makeTerm('computed', POSITION, (qualified) => {
    const order = draft.order.map((key) => renderSortKey(key, qualified));
    return { sql: order.length > 0 ? sql`row_number() over (order by ${sql.join(order)})` : sql`0` };
  });
}
