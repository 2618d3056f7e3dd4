/**
 * SQL is built once, as an immutable tree. What can be settled only for a whole statement is marked in that tree,
 * and read from it afterwards: which columns are used, whether they need their table's name, and so on.
 */

import type { Marks, Sql } from './tree.js';

/** Every mark of one kind, as often as it occurs. */
export function findMarks<Kind extends keyof Marks>(content: Sql, kind: Kind): NonNullable<Marks[Kind]>[] {
  const found: NonNullable<Marks[Kind]>[] = [];
  for (const { marks } of nodesIn(content)) if (marks?.[kind] !== undefined) found.push(marks[kind] as never);
  return found;
}

/** Each column that it names, as often as it does. */
export function columnsSql(content: Sql): Sql[] {
  return nodesIn(content).filter(({ marks }) => marks?.column);
}

export function nodesIn(content: Sql): Sql[] {
  const nodes = [content];
  for (const node of nodes) for (const child of node.inner) if (child) nodes.push(child);
  return nodes;
}

/** Those of the whole, and not of a part of it. */
export function ownMarks(content: Sql): Marks {
  return content.marks ?? {};
}

/** The column's name, where the SQL is nothing but a column. */
export function bareColumn(content: Sql): string | undefined {
  return ownMarks(content).column?.name;
}
