/** Stacks the members' rows, each tagged with its member, and gathers a list for each tag. */

import { implementationOf } from '../../aggregates/combiner.js';
import { list } from '../../aggregates/group-by-key.js';
import { findColumn } from '../../plan/columns.js';
import type { CoGroupPlan } from '../../plan/nodes.js';
import { sql } from '../../sql/tree.js';
import { makeTerm, type QueryBlock, type Term, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';
import { groupedBy } from './aggregate.js';
import { stack } from './flatten.js';

export function coGroup(plan: CoGroupPlan, scope: Scope): QueryBlock {
  const inputs = plan.members.map((member) => ({ ...member, block: scope.relationOf(member.input).scan() }));

  const blocks = inputs.map(({ block }) => block);
  const { stacked, tag, place } = stack(blocks, scope, (block, own) => {
    const columns = new Map<string, Term>();
    for (const key of plan.keys) {
      const nullable = inputs.some((input) => termOf(input.block, key).nullable);
      const [term, shared] = [termOf(block, key), findColumn(plan.columns, key)];
      const zoned = inputs.some((input) => termOf(input.block, key).zoned);
      const isWidened = shared.type === 'real' && term.type !== 'real';
      columns.set(
        key,
        makeTerm('column', { ...shared, nullable, zoned }, isWidened ? { sql: scope.dialect.asReal(term.sql) } : term),
      );
    }
    for (const [index, input] of inputs.entries()) {
      const value = termOf(input.block, input.column);
      columns.set(
        input.name,
        index === own ? value : makeTerm('computed', value, { sql: scope.dialect.missing(value) }),
      );
    }
    return columns;
  });

  const { columns, ...grouping } = groupedBy(stacked, plan.keys, scope.dialect);
  for (const [index, { name }] of plan.members.entries()) {
    const [element, isOwn] = [termOf(stacked, name), sql`${tag.sql} = ${sql.lit(index)}`];
    const context = {
      dialect: scope.dialect,
      options: {},
      order: [place.sql],
      precomputed: { row_order: place },
      filter: isOwn,
    };
    const gathered = implementationOf(list, scope.dialect).sql([element, element], context);
    columns.set(name, makeTerm('aggregate', { type: 'list', nullable: false, element }, { sql: gathered }));
  }
  return { ...stacked, role: 'grouped', columns, ...grouping };
}
