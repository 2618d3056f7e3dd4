import type { SubqueryPlan, ValuesPlan } from '../../plan/nodes.js';
import { isZoned } from '../../plan/values.js';
import { sql } from '../../sql/tree.js';
import { ascending, makeTerm, POSITION, type QueryBlock, startBlock } from '../query-block.js';
import { makeRelation, nameInSubquery } from '../relation.js';
import type { Scope } from '../scope.js';

export function values(plan: ValuesPlan, scope: Scope): QueryBlock {
  const { from, column, position } = scope.dialect.values(plan);
  const columns = new Map(
    plan.columns.map((each, index) => [
      each.name,
      makeTerm(
        'computed',
        { ...each, zoned: plan.rows.some((row) => isZoned(row[index], each.type)) },
        { sql: column(index) },
      ),
    ]),
  );
  const order = ascending(makeTerm('computed', POSITION, { sql: position }));
  return scope.define(plan, scope.toCte(startBlock('input', from, columns, [order]))).scan();
}

export function subquery(plan: SubqueryPlan, scope: Scope): QueryBlock {
  const name = scope.freeName(plan.role ?? 'source');
  // An app's select has no role, and names its columns as it likes.
  const shape = { types: scope.typesOf(plan), sqlName: plan.role ? nameInSubquery : undefined };
  const relation = makeRelation(name, shape, scope.dialect);
  const pieces = plan.fragments.flatMap((text, index) => [
    index > 0 && sql.val(plan.parameters[index - 1]),
    plan.role ? sql.raw(text) : sql.verbatim(text),
  ]);
  scope.named.push({ relation, raw: sql.join(pieces, sql``) });
  return scope.define(plan, relation).scan();
}
