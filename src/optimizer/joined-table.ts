/** A table whose source joins other tables to its rows while it reads them. The rule `lookup_joins` makes these. */

import type { JoinSpec } from '../columnar/hash-join.js';
import type { LookupTable } from '../columnar/lookup-table.js';
import { columnsInFormulas, type Formula } from '../columnar/program.js';
import type { Statement } from '../compile/statement.js';
import { type Column, namesOf, type ScalarColumn } from '../plan/columns.js';
import type { TablePlan } from '../plan/nodes.js';

/** Reads the other side of a join. */
export interface LookupQuery {
  readonly statement: Statement;
  /** This many of its first columns are the keys. */
  readonly keys: number;
  /** With this, a side that will be too large is not read to its limit. */
  readonly expectedRows?: number | undefined;
}

/** The other side of a join, in memory. */
export interface LoadedLookup {
  readonly table: LookupTable;
  /** SQLite's data version before it was read. */
  readonly dataVersion: unknown;
}

export interface LookupJoin extends LoadedLookup, Pick<JoinSpec, 'type' | 'expect'> {
  readonly keys: readonly Formula[];
  readonly added: readonly ScalarColumn[];
}

/** Its columns are the table's own, and then those that the joins add. */
export interface JoinedTable extends TablePlan {
  readonly lookups: readonly LookupJoin[];
}

export function lookupsOf(table: TablePlan | JoinedTable): readonly LookupJoin[] {
  return 'lookups' in table ? table.lookups : [];
}

/** Replaces the joined columns among these by the table's own that the joins' keys read. */
export function beforeJoins(table: TablePlan, read: Column[]): Column[] {
  const lookups = lookupsOf(table);
  if (lookups.length === 0) return read;
  const names = new Set([...namesOf(read), ...columnsInFormulas(lookups.flatMap(({ keys }) => keys))]);
  for (const { name } of lookups.flatMap(({ added }) => added)) names.delete(name);
  return table.columns.filter(({ name }) => names.has(name));
}

/**
 * An aggregate may get the states of its joined rows, or else of its table's, and neither must pass for the other. So the
 * former are kept under a position that no aggregate has.
 */
export function lookupPosition(position: number): number {
  return position + 0.5;
}
