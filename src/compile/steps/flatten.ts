import { widened } from '../../functions/function.js';
import { nameClaimer } from '../../plan/columns.js';
import type { FlattenPlan } from '../../plan/nodes.js';
import { widestScale } from '../../sql/decimals.js';
import { sql } from '../../sql/tree.js';
import { position } from '../order.js';
import { ascending, isRowByRow, makeTerm, POSITION, type QueryBlock, type Term, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';

export function flatten(plan: FlattenPlan, scope: Scope): QueryBlock {
  const { operator } = plan;
  const inputs = plan.members.map((member) =>
    operator ? scope.extend(member, isRowByRow) : scope.relationOf(member).scan(),
  );
  const types = plan.columns.map((column) => {
    const terms = inputs.map((block) => termOf(block, column.name));
    const [nullable, zoned, isCalculated] = (['nullable', 'zoned', 'isCalculated'] as const).map((trait) =>
      terms.some((term) => term[trait]),
    );
    return {
      ...column,
      element: terms[0]?.element,
      nullable: Boolean(nullable),
      zoned,
      isCalculated,
      scale: widestScale(terms),
    };
  });

  const columnsOf = (block: QueryBlock): Map<string, Term> =>
    new Map(
      types.map((type) => [
        type.name,
        makeTerm('column', type, widened(termOf(block, type.name), type.type, scope.dialect)),
      ]),
    );
  if (operator) {
    const [first, ...others] = inputs.map((block) => ({ ...block, columns: columnsOf(block), order: [] }));
    const role = operator === 'except' ? 'lacking' : 'stacked';
    return scope.define(plan, scope.toCte({ ...(first as QueryBlock), role, combined: { operator, others } })).scan();
  }

  const { stacked, tag, place } = stack(inputs, scope, columnsOf);
  return {
    ...stacked,
    columns: new Map(plan.columns.map(({ name }) => [name, termOf(stacked, name)])),
    order: [tag, place].map(ascending),
  };
}

/** Unions the inputs in one select. Each row carries its input's number as `tag`, and its position there as `place`. */
export function stack(
  inputs: readonly QueryBlock[],
  scope: Scope,
  columnsOf: (input: QueryBlock, index: number) => Map<string, Term>,
): { stacked: QueryBlock; tag: Term; place: Term } {
  const selected = inputs.map(columnsOf);
  const claim = nameClaimer(selected[0]?.keys() ?? []);
  const [tagName, placeName] = [claim('member'), claim('row_order')];
  const [first, ...rest] = inputs.map((block, index): QueryBlock => {
    const columns = new Map(selected[index])
      .set(tagName, makeTerm('computed', POSITION, { sql: sql.lit(index) }))
      .set(placeName, position(block, scope.dialect));
    return { ...block, role: 'stacked', columns, order: [] };
  });
  const stacked = scope.toCte({ ...(first as QueryBlock), combined: { operator: 'union all', others: rest } }).scan();
  return { stacked, tag: termOf(stacked, tagName), place: termOf(stacked, placeName) };
}
