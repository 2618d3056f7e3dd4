/**
 * SQL is built once, as an immutable tree. What can be settled only for a whole statement is marked in that tree,
 * and read from it afterwards: which columns are used, whether they need their table's name, and so on.
 */

import { type OperationNode, RawNode, sql } from 'kysely';
import type { Epoch } from '../plan/types.js';
import type { Sql } from './fragment.js';

export interface ColumnMark {
  /** The same object for every column of one table or subquery. */
  readonly relation: object;
  readonly name: string;
  /** How many stored values its formula would name, if an engine put that in its place. */
  readonly weight: number;
  /** Where the table does not vouch for its declared type: what a select that reads it must test. */
  readonly check?: Check | undefined;
  /** Where it starts an index: the same column, checked only at the two ends of that index. */
  readonly indexed?: Sql | undefined;
}

export interface Check {
  /** What the select calls the table. */
  readonly alias: string;
  /** Whether it is the same for every row. */
  readonly isOnce?: boolean;
  faults(): Faults;
}

/** Each is a test, and the text that the statement fails with where that holds. */
export type Faults = readonly (readonly [isWrong: Sql, message: Sql])[];

/** A timestamp that is made from a whole number, which is quicker to compare, sort and group than it is. */
export interface EpochMark {
  readonly count: Sql;
  readonly epoch: Epoch;
}

export interface Marks {
  readonly column?: ColumnMark;
  readonly epoch?: EpochMark;
  /** It is the min or the max of this time. */
  readonly extreme?: { readonly which: 'min' | 'max'; readonly of: Sql };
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

/** Each column that it names, as often as it does. */
export function columnsSql(content: Sql): Sql[] {
  return nodesIn(content).flatMap((node) => (marksOf(node)?.column ? sql`${{ toOperationNode: () => node }}` : []));
}

export function nodesIn(content: Sql): OperationNode[] {
  const nodes: OperationNode[] = [content.toOperationNode()];
  for (const node of nodes) if (RawNode.is(node)) for (const child of node.parameters) nodes.push(child);
  return nodes;
}

/** Those of the whole, and not of a part of it. */
export function ownMarks(content: Sql): Marks {
  const {
    sqlFragments,
    parameters: [only],
  } = content.toOperationNode();
  return (only && sqlFragments.length === 2 && sqlFragments.join('') === '' && marksOf(only)) || {};
}

/** The column's name, where the SQL is nothing but a column. */
export function bareColumn(content: Sql): string | undefined {
  return ownMarks(content).column?.name;
}
