/**
 * SQL lets a join lose the order of a subquery, but an `order by` added at once would take priority over the app's own.
 * So the order is added when the select is compiled, as its last sort key, and only if the select has a join.
 */
import {
  AliasNode,
  type KyselyPlugin,
  type OperationNode,
  OrderByNode,
  ReferenceNode,
  SelectAllNode,
  SelectionNode,
  SelectQueryNode,
  sql,
} from 'kysely';

/** `numbered` gives the same select with its columns named one by one, sorted by a row number that it does not show. */
export function keepingOrder(numbered: () => SelectQueryNode): KyselyPlugin {
  return {
    transformQuery: ({ node }) => (SelectQueryNode.is(node) && couldLoseOrder(node) ? ordered(node, numbered()) : node),
    transformResult: async ({ result }) => result,
  };
}

/** An aggregate would forbid the extra sort key. A select that has a star, or only columns, cannot hide one. */
function couldLoseOrder({
  joins,
  groupBy,
  having,
  distinctOn,
  frontModifiers,
  setOperations,
  selections = [],
}: SelectQueryNode): boolean {
  if (!joins?.length || groupBy || having || distinctOn || frontModifiers?.length || setOperations?.length)
    return false;
  const selected = selections.map(({ selection }) => (AliasNode.is(selection) ? selection.node : selection));
  return selected.some((each) => SelectAllNode.is(each) || isAllOfResult(each)) || selected.every(ReferenceNode.is);
}

function ordered(select: SelectQueryNode, { from, selections: own = [], orderBy }: SelectQueryNode): SelectQueryNode {
  const ofJoins = (select.joins ?? []).map(({ table }) =>
    SelectionNode.create(
      sql`${{ toOperationNode: () => (AliasNode.is(table) ? table.alias : table) }}.*`.toOperationNode() as never,
    ),
  );
  const selections = select.selections?.flatMap((each) => {
    if (SelectAllNode.is(each.selection)) return [...own, ...ofJoins];
    return isAllOfResult(each.selection) ? own : each;
  });
  return {
    ...select,
    from,
    selections,
    orderBy: OrderByNode.create([...(select.orderBy?.items ?? []), ...(orderBy?.items ?? [])]),
  };
}

function isAllOfResult(node: OperationNode): boolean {
  return ReferenceNode.is(node) && SelectAllNode.is(node.column) && node.table?.table.identifier.name === 'result';
}
