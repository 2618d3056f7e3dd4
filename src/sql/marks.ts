/**
 * SQL is built once, as an immutable tree. What can be settled only for a whole statement is marked in that tree,
 * and read from it afterwards: which columns are used, whether they need their table's name, and so on.
 */
import { type OperationNode, RawNode, sql } from 'kysely';
import type { Sql } from './fragment.js';

export interface ColumnMark {
  /** The same object for every column of one table or subquery. */
  readonly relation: object;
  readonly name: string;
  /** How many stored values its formula would name, if an engine put that in its place. */
  readonly weight: number;
}

export interface Marks {
  readonly column?: ColumnMark;
  /** A setting that the engine needs for this SQL. */
  readonly setting?: string;
  /** Whether the columns inside are written with their table's name. */
  readonly qualifies?: boolean;
  readonly indents?: boolean;
}

export function marked(content: Sql, marks: Marks): Sql {
  const node = { ...content.toOperationNode(), marks };
  return sql`${{ toOperationNode: () => node }}`;
}

export function marksOf(node: OperationNode): Marks | undefined {
  return (node as { marks?: Marks }).marks;
}

/** Every mark of one kind, as often as it occurs. */
export function findMarks<Kind extends keyof Marks>(content: Sql, kind: Kind): NonNullable<Marks[Kind]>[] {
  return nodesIn(content).flatMap((node) => marksOf(node)?.[kind] ?? []) as NonNullable<Marks[Kind]>[];
}

export function nodesIn(content: Sql): OperationNode[] {
  const nodes: OperationNode[] = [content.toOperationNode()];
  for (const node of nodes) if (RawNode.is(node)) for (const child of node.parameters) nodes.push(child);
  return nodes;
}

/** The column's name, where the SQL is nothing but a column. */
export function bareColumn(content: Sql): string | undefined {
  const {
    sqlFragments,
    parameters: [only],
  } = content.toOperationNode();
  return only && sqlFragments.length === 2 && sqlFragments.join('') === '' ? marksOf(only)?.column?.name : undefined;
}
