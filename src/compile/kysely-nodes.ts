/**
 * Makes the few nodes of Kysely's syntax tree that keyfold needs. They are plain data, and importing Kysely's own
 * builders would add 60 KB to the bundle of an app that does not use it.
 */

import type { AliasNode, IdentifierNode, OperationNode, RawNode } from 'kysely';

export function raw(fragments: readonly string[], ...parameters: OperationNode[]): RawNode {
  return { kind: 'RawNode', sqlFragments: fragments, parameters };
}

export function identifier(name: string): IdentifierNode {
  return { kind: 'IdentifierNode', name };
}

export function value(bound: unknown): OperationNode {
  return { kind: 'ValueNode', value: bound } as OperationNode;
}

export function list(nodes: readonly OperationNode[]): RawNode {
  return raw(['', ...nodes.slice(1).map(() => ', '), ''], ...nodes);
}

/** Wraps a node as the expression that Kysely's builders take. */
export function expression(node: OperationNode, alias?: string): never {
  if (alias === undefined) return { expressionType: undefined, toOperationNode: () => node } as never;
  const aliased: AliasNode = { kind: 'AliasNode', node, alias: identifier(alias) };
  return { expression: expression(node), alias, toOperationNode: () => aliased } as never;
}
