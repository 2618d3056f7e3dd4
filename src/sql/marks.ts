/**
 * SQL is built once, as an immutable tree. Some things can be decided only for a whole statement, such as which columns
 * are used and whether they need their table's name. They are marked in the tree, and read from it afterwards.
 */

import { type Marks, marked, type Sql } from './tree.js';

/** Returns every mark of one kind, including repeats. */
export function findMarks<Kind extends keyof Marks>(content: Sql, kind: Kind): NonNullable<Marks[Kind]>[] {
  const found: NonNullable<Marks[Kind]>[] = [];
  for (const { marks } of nodesIn(content)) {
    const mark = marks?.[kind];
    if (mark !== undefined) found.push(mark);
  }
  return found;
}

/** Returns every column reference, including repeats. */
export function columnsSql(content: Sql): Sql[] {
  return nodesIn(content).filter(({ marks }) => marks?.column);
}

export function nodesIn(content: Sql): Sql[] {
  const nodes = [content];
  for (const node of nodes) for (const child of node.inner) if (child) nodes.push(child);
  return nodes;
}

/** Returns the marks of the root node only. */
export function ownMarks(content: Sql): Marks {
  return content.marks ?? {};
}

/** Returns the column's name, if the SQL is nothing but a column. */
export function bareColumn(content: Sql): string | undefined {
  return ownMarks(content).column?.name;
}

/** Marks an aggregate to be computed once, under this name. Every aggregate of the same formula must be marked too. */
export function named(name: string, aggregate: Sql): Sql {
  return marked(aggregate, { named: name });
}

/** Replaces each part that `named` has marked. */
export function replaceNamed(content: Sql, replace: (name: string, aggregate: Sql) => Sql): Sql {
  const [name, [first]] = [content.marks?.named, content.inner];
  if (name !== undefined && first) return replace(name, first);
  return content.leaf
    ? content
    : { ...content, inner: content.inner.map((each) => each && replaceNamed(each, replace)) };
}
