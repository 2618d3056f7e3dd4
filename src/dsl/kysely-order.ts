/**
 * SQL lets a join lose the order of a subquery, but an `order by` added at once would take priority over the app's own.
 * So the order is added when the select is compiled, as its last sort key, and only if the select has a join.
 */
import type { AliasNode, KyselyPlugin, OperationNode, ReferenceNode, SelectionNode, SelectQueryNode } from 'kysely';
import { raw } from '../compile/kysely-nodes.js';

const isAlias = (node: OperationNode): node is AliasNode => node.kind === 'AliasNode';
const isReference = (node: OperationNode): node is ReferenceNode => node.kind === 'ReferenceNode';
const isStar = ({ kind }: OperationNode): boolean => kind === 'SelectAllNode';

/** `numbered` gives the same select with its columns named one by one, sorted by a row number that it does not show. */
export function keepingOrder(numbered: () => SelectQueryNode): KyselyPlugin {
  return {
    transformQuery: ({ node }) =>
      node.kind === 'SelectQueryNode' && couldLoseOrder(node) ? ordered(node, numbered()) : node,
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
  const selected = selections.map(({ selection }) => (isAlias(selection) ? selection.node : selection));
  return selected.some((each) => isStar(each) || isAllOfResult(each)) || selected.every(isReference);
}

function ordered(select: SelectQueryNode, { from, selections: own = [], orderBy }: SelectQueryNode): SelectQueryNode {
  const ofJoins = (select.joins ?? []).map(
    ({ table }): SelectionNode => ({
      kind: 'SelectionNode',
      selection: raw`${isAlias(table) ? table.alias : table}.*` as never,
    }),
  );
  const selections = select.selections?.flatMap((each) => {
    if (isStar(each.selection)) return [...own, ...ofJoins];
    return isAllOfResult(each.selection) ? own : each;
  });
  return {
    ...select,
    from,
    selections,
    orderBy: { kind: 'OrderByNode', items: [...(select.orderBy?.items ?? []), ...(orderBy?.items ?? [])] },
  };
}

function isAllOfResult(node: OperationNode): boolean {
  return isReference(node) && isStar(node.column) && node.table?.table.identifier.name === 'result';
}
