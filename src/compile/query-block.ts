/**
 * A query block is one `select` that steps are still adding to. When a step cannot add to it, the block becomes a
 * common table expression (CTE), and a new block reads from that.
 *
 * A CTE offers all of its columns. Which of them it selects is decided last, from those that are read.
 */

import type { Ordering, SetOperator } from '../plan/nodes.js';
import type { DataType } from '../plan/types.js';
import type { Fragment, SqlExpression, ValueType } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';

/** `nullable` says here whether the SQL can give null, which infinities allow more often than the types show. */
export interface Term extends Fragment {
  /** A step that reads a `computed` term starts a new select, so that no formula is written twice. */
  readonly kind: 'column' | 'aggregate' | 'computed';
  /** The results of long calls on this column that an earlier select has computed, by `callKey`. */
  readonly calls?: ReadonlyMap<string, Term>;
  /** For arithmetic on decimals, this is the formula before it is rounded to its scale. */
  readonly unrounded?: SqlExpression;
}

export interface SortKey {
  readonly term: Term;
  readonly descending: boolean;
  /** Only a reversed order puts missing values first. */
  readonly missingFirst?: boolean;
}

/** A table or a CTE, as a `from` or a `join` names it. */
export interface Source {
  readonly name: string;
  readonly alias: string;
}

export interface Join {
  readonly keyword: string;
  readonly source: QueryBlock['from'];
  readonly condition?: Sql;
  /** Columns that the join reads but its condition does not name. */
  readonly reads?: readonly Term[];
}

export interface QueryBlock {
  /** The name to give the block if it becomes a CTE. */
  readonly role: string;
  readonly from: Source | Sql;
  readonly joins: readonly Join[];
  /** The columns of its sources, selected or not. */
  readonly sourceNames: readonly string[];
  readonly columns: ReadonlyMap<string, Term>;
  readonly where: readonly Term[];
  /** The conditions among `where` that restrict the table to a scope. */
  readonly restrictions?: readonly Term[];
  /** This is empty for a global aggregate, and absent if the block does not aggregate. */
  readonly groupBy?: readonly Term[];
  readonly having: readonly Term[];
  readonly order: readonly SortKey[];
  /** If set, the block is materialized in this order. The order is only for speed. */
  readonly storedBy?: readonly SortKey[];
  /** The limit is infinite if there is only an offset. */
  readonly limit?: number;
  readonly offset?: number;
  /** Whether the block selects a window function, whose rows a further condition or grouping would change. */
  readonly hasWindows?: boolean;
  /** A set operation with other blocks that have the same columns. */
  readonly combined?: { readonly operator: SetOperator; readonly others: readonly QueryBlock[] };
}

/** A table or a CTE. */
export interface Relation {
  readonly name: string;
  /** Returns a block that selects all of it. */
  scan(alias?: string): QueryBlock;
}

/** The type of a row's id or rank. */
export const POSITION: DataType = { type: 'integer', nullable: false };

export function startBlock(
  role: string,
  from: QueryBlock['from'],
  columns: QueryBlock['columns'],
  order: QueryBlock['order'],
): QueryBlock {
  return { role, from, columns, order, joins: [], sourceNames: [], where: [], having: [] };
}

export function makeTerm(
  kind: Term['kind'],
  dataType: ValueType,
  expression: SqlExpression & Pick<Fragment, 'constant'>,
): Term {
  const { type, nullable, element, zoned, isCalculated, collation, scale } = dataType;
  const { sql, binding, branches, constant } = expression;
  return {
    kind,
    sql,
    binding,
    branches,
    constant,
    type,
    nullable,
    isCalculated,
    collation,
    scale,
    ...(element && { element }),
    ...(zoned && { zoned }),
  };
}

export function termOf(block: Pick<QueryBlock, 'columns'>, name: string): Term {
  const term = block.columns.get(name);
  if (!term) throw new Error(`A checked plan names the absent column ${name}.`);
  return term;
}

export function ascending(term: Term): SortKey {
  return { term, descending: false };
}

/** Sorts by `keys`, and breaks ties by the earlier order. */
export function sortedBy(keys: readonly SortKey[], before: readonly SortKey[]): SortKey[] {
  const seen = new Set<Term>();
  return [...keys, ...before].filter(({ term }) => !seen.has(term) && seen.add(term));
}

export function readsComputed(block: QueryBlock, names: readonly string[]): boolean {
  return names.some((name) => termOf(block, name).kind === 'computed');
}

/** Whether each shard runs the select on its own rows. A select around it would need the rows sent to one server. */
export function isOnShards({ from }: QueryBlock, shardedTables: ReadonlySet<string> | undefined): boolean {
  return 'name' in from && Boolean(shardedTables?.has(from.name));
}

/** Whether the select's rows are still those of its `from`, so that it can be grouped or ranked in place. */
export function isRowByRow(block: QueryBlock): boolean {
  return block.groupBy === undefined && block.limit === undefined && !block.hasWindows;
}

/** A global aggregate has one row only while it selects an aggregate. */
export function needsAnAggregate(block: QueryBlock, selected: Iterable<Term>): boolean {
  return block.groupBy?.length === 0 && ![...selected].some((term) => term.kind === 'aggregate');
}

export function sortKeysOf(block: QueryBlock, by: readonly Ordering[]): SortKey[] {
  return by.map(({ column, descending }) => ({ term: termOf(block, column), descending }));
}
