/** What a database needs from an engine. */
import type { Kysely } from 'kysely';
import type { Column } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { Scalar, ScalarType } from '../plan/types.js';

export const WRITE_MODES = ['create', 'append', 'replace'] as const;
export type WriteMode = (typeof WRITE_MODES)[number];

export interface StoredColumn extends Column {
  readonly type: ScalarType;
  /** It has had no value yet, so it is text until a load says otherwise. */
  readonly untyped?: boolean | undefined;
  /** For an append: a stored integer that a real would round. */
  readonly inexact?: string | undefined;
  /** Whether the engine itself refuses a missing value. `nullable` says whether the loads so far had one. */
  readonly required?: boolean | undefined;
}

export interface StoredTable {
  readonly name: string;
  readonly columns: readonly StoredColumn[];
}

/** A table or a view, as `db.tables()` lists it. */
export interface TableInfo {
  readonly name: string;
  readonly columns: readonly Column[];
  /** A view's rows are not counted. */
  readonly rows: number | undefined;
  /** The files that were ingested into it. */
  readonly sources: readonly string[];
}

export interface QueryOptions {
  /** Gives an `integer` past 2^53 as a bigint, where it would be an error. */
  readonly largeIntegers?: boolean;
}

/** How a pipeline will run. */
export interface Explanation {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  /** The engine's own plan, as indented text. */
  readonly plan: string;
}

/** Rows on their way into a table. Nothing shows there until `commit`. */
export interface Load {
  /** The columns of the table that is being appended to. */
  readonly stored: readonly StoredColumn[];
  /** May be called again, which voids the rows so far. */
  start(columns: readonly { readonly name: string; readonly type: ScalarType }[]): Promise<void>;
  /** Whole rows, one after another. */
  write(values: Scalar[]): Promise<void>;
  commit(content: LoadContent): Promise<void>;
  /** Frees what the load holds, whether it was committed or not. */
  close(): Promise<void>;
}

export interface LoadContent {
  readonly columns: readonly StoredColumn[];
  readonly rows: number;
  readonly sources: readonly string[];
}

export interface Engine {
  readonly kysely: Kysely<unknown>;
  /** The files that hold the database, where they are known. */
  readonly files: readonly string[];
  /** Rows as arrays of JavaScript values, in the order of the plan's columns. */
  all(plan: Plan, options: QueryOptions): Promise<unknown[][]>;
  batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]>;
  explain(plan: Plan, options: QueryOptions): Promise<Explanation>;
  /** Returns how many rows it wrote. */
  save(plan: Plan, table: string, mode: WriteMode): Promise<number>;
  startLoad(table: string, mode: WriteMode): Promise<Load>;
  table(name: string): Promise<StoredTable>;
  tables(): Promise<TableInfo[]>;
  drop(name: string): Promise<void>;
  close(): Promise<void>;
}
