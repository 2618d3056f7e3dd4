import { widened } from '../../functions/function.js';
import { type Column, nameClaimer } from '../../plan/columns.js';
import type { FlattenPlan, SetOperator } from '../../plan/nodes.js';
import { widestScale } from '../../sql/decimals.js';
import { sql } from '../../sql/tree.js';
import { position } from '../order.js';
import { ascending, isRowByRow, makeTerm, POSITION, type QueryBlock, type Term, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';

export function flatten(plan: FlattenPlan, scope: Scope): QueryBlock {
  const { operator, members, columns } = plan;
  if (operator) {
    const inputs = members.map((member) => scope.extend(member, isRowByRow));
    return scope.define(plan, scope.toCte(setOperation(operator, columns, inputs, scope))).scan();
  }
  const inputs = members.map((member) => scope.relationOf(member).scan());
  const { stacked, tag, place } = stack(inputs, scope, withCommonTypes(columns, inputs, scope));
  return {
    ...stacked,
    columns: new Map(columns.map(({ name }) => [name, termOf(stacked, name)])),
    order: [tag, place].map(ascending),
  };
}

export function setOperation(
  operator: SetOperator,
  columns: readonly Column[],
  inputs: readonly QueryBlock[],
  scope: Scope,
): QueryBlock {
  const columnsOf = withCommonTypes(columns, inputs, scope);
  const [first, ...others] = inputs.map((block) => ({ ...block, columns: columnsOf(block), order: [] }));
  return {
    ...(first as QueryBlock),
    role: operator === 'except' ? 'lacking' : 'stacked',
    combined: { operator, others },
  };
}

/** Returns a function that selects one input's columns, in the types that all inputs share. */
function withCommonTypes(
  columns: readonly Column[],
  inputs: readonly QueryBlock[],
  scope: Scope,
): (block: QueryBlock) => Map<string, Term> {
  const types = columns.map((column) => {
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

  return (block) =>
    new Map(
      types.map((type) => [
        type.name,
        makeTerm('column', type, widened(termOf(block, type.name), type.type, scope.dialect)),
      ]),
    );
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
