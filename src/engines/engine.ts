/** Defines the interface between a database and its engine. */

import type { Kysely } from 'kysely';
import type { Consumer } from '../columnar/packing.js';
import type { Statement } from '../compile/statement.js';
import type { Metadata } from '../optimizer/rule.js';
import type { Column } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { DeclaredType, ScalarType } from '../plan/types.js';
import type { DialectName } from '../sql/dialect.js';

/** The names of keyfold's own tables and columns start with this. */
export const OWN_PREFIX = '_keyfold_';

/** The names of rollups' tables start with this. `drizzle-kit push` drops every table that it does not know, except by a few such prefixes. */
export const ROLLUP_PREFIX = '_litestream_keyfold_';

export const WRITE_MODES = ['create', 'append', 'replace'] as const;
export type WriteMode = (typeof WRITE_MODES)[number];

/** On ClickHouse, these two make a table whose rows are spread over a cluster. */
export interface ShardOptions {
  /** The cluster's name in the servers' configuration. */
  readonly cluster?: string | undefined;
  /** Rows with the same values in these columns lie on one shard. */
  readonly shardBy?: string | readonly string[] | undefined;
}

export interface Sharding {
  readonly cluster: string;
  readonly keys: readonly string[];
}

export interface StoredColumn extends Column {
  readonly type: ScalarType;
  /** A stored integer that would be rounded if an append widened the column to real. */
  readonly inexact?: string | undefined;
  /** The formats of the values in the column's source files. An append is compared with them. */
  readonly conventions?: Readonly<Record<string, string>> | undefined;
  /** Whether the engine itself refuses a missing value. `nullable` says whether the loads so far had one. */
  readonly required?: boolean | undefined;
  /** Whether the table's definition leaves the type open, so that it was inferred from some rows. */
  readonly isSampled?: boolean | undefined;
}

export interface StoredTable {
  readonly name: string;
  readonly columns: readonly StoredColumn[];
  /** Where the name led to, on an engine whose names can include a schema. */
  readonly place?: { readonly schema?: string | undefined; readonly name: string };
}

/** A table or a view, as `db.tables()` lists it. */
export interface TableInfo {
  readonly name: string;
  readonly columns: readonly Column[];
  /** A view's rows are not counted. */
  readonly rows: number | undefined;
  /** The files that were ingested into it. */
  readonly sources: readonly string[];
  /** Declarations that an app's SQLite table suggests but does not enforce: times, and the scale of a DECIMAL. */
  readonly proposed?: Readonly<Record<string, DeclaredType>>;
}

export interface RunOptions {
  /** With `false`, aggregates read the table even where a rollup covers them. */
  readonly rollups?: boolean | undefined;
  /** With `false`, SQLite groups every row itself, and keyfold does no partial aggregation of large files or tables. */
  readonly combine?: boolean | undefined;
  /** Ends the call with the signal's reason, and stops the statement where the connection allows it. */
  readonly signal?: AbortSignal | undefined;
}

export interface QueryOptions extends RunOptions {
  /** Gives an `integer` past 2^53 as a bigint, where it would be an error. */
  readonly largeIntegers?: boolean;
}

/** Describes how a pipeline will run. */
export interface Explanation {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  /** The engine's own plan, as indented text. */
  readonly plan: string;
  readonly rollups: RollupUse;
  /** Describes which rows are partially aggregated before SQLite groups them, or why a file's rows are not. */
  readonly combined: readonly string[];
  /** Each of the optimizer's rules, in their order. */
  readonly rules: readonly RuleOutcome[];
}

export interface RuleOutcome {
  readonly name: string;
  readonly applied: boolean;
  /** What the rule did, in sentences. */
  readonly detail?: string;
  /** Why it did not apply, or why it passed over a part of the query or a quicker source. */
  readonly reason?: string;
}

export interface RollupUse {
  /** The names of the rollups that the statement reads. */
  readonly used: readonly string[];
  /** Says why each of a table's rollups does not serve an aggregate that reads the table. */
  readonly passedOver: readonly string[];
  /** Rollups that would serve the aggregates that read a table. */
  readonly wanted: readonly WantedRollup[];
}

export type WantedRollup = Pick<RollupInfo, 'table' | 'by' | 'columns' | 'types' | 'timeZone'>;

export interface RollupInfo {
  readonly name: string;
  readonly table: string;
  readonly by: readonly string[];
  readonly columns: readonly string[];
  /** The declared types of columns whose type the table does not settle. */
  readonly types?: Readonly<Record<string, string>> | undefined;
  /** The first time zone that it was added for, unless that is UTC. It serves the others too. */
  readonly timeZone?: string | undefined;
  /** Queries read the table while it is `idle`. An `unchecked` one is compared with the table before its first use. */
  readonly status: 'live' | 'unchecked' | 'idle';
  /** Why it is not live, and the remedy. */
  readonly problem: string | undefined;
  readonly groups: number;
  /** Counts the groups with a stale state, such as a max. Until a refresh, a query that needs it reads their rows. */
  readonly dirty: number;
}

export interface RollupRequest extends Pick<RollupInfo, 'types' | 'timeZone'> {
  readonly by: readonly string[];
  readonly columns?: readonly string[] | undefined;
  /** A pipeline's request names the states that it needs. Any other gets all. */
  readonly states?: readonly string[] | undefined;
}

/** The rollup that would serve an aggregate: as `explain` shows it, and as it is added. */
export interface PlannedRollup {
  readonly rollup: WantedRollup;
  readonly request: RollupRequest & { readonly table: string };
}

export interface RollupStore {
  /** Adds the rollups in one transaction. */
  add(requests: readonly (RollupRequest & { readonly table: string })[]): Promise<RollupInfo[]>;
  list(): Promise<RollupInfo[]>;
  refresh(name: string | undefined): Promise<RollupInfo[]>;
  drop(name: string): Promise<string[]>;
}

/** A load stages rows for a table, where none is visible until `commit`. */
export interface Load {
  /** The columns of the table that is being appended to. */
  readonly stored: readonly StoredColumn[];
  /** The files that were loaded into that table. */
  readonly earlier: readonly LoadedFile[];
  /**
   * May be called again, which voids the rows so far.
   * @internal
   */
  start(columns: readonly { readonly name: string; readonly type: ScalarType }[], isLarge: boolean): Promise<Consumer>;
  /** Takes a statement's result as the rows, in place of any so far. */
  fill(statement: Statement): Promise<LoadContent>;
  /** Returns the number of rows, if the content could not tell it yet. */
  commit(content: LoadContent): Promise<number | undefined>;
  /** Frees what the load holds, whether it was committed or not. */
  close(): Promise<void>;
}

export interface LoadedFile {
  readonly name: string;
  /** Identifies the file's content. Earlier releases recorded none. */
  readonly fingerprint?: string | undefined;
}

export interface LoadContent {
  readonly columns: readonly StoredColumn[];
  readonly rows: number;
  readonly sources: readonly LoadedFile[];
  /** A rollup to add in the same transaction. */
  readonly rollup?: RollupRequest | undefined;
}

/** A database's schema as it is now. */
export interface CurrentSchema<Bound = Metadata> {
  /** This object stays the same for as long as the schema does. It is absent if the engine cannot tell. */
  readonly identity?: object;
  /** Changes with each write. It is empty where the engine cannot tell. */
  readonly writes?: string;
  /** A scoped database has this. It returns the plan that may run in place of the given one, or refuses it. */
  restrict?(plan: Plan): Promise<Plan>;
  /** Looks up the plan's tables, and fails where one contradicts its declaration. */
  bind(plan: Plan, isSaved?: boolean): Promise<Bound>;
}

/** The part of an engine that reads. */
export interface QueryEngine {
  readonly dialect: DialectName;
  /** A scoped engine has this. It is the engine that runs its statements. */
  readonly unscoped?: QueryEngine;
  /** Whether the connection has a transaction of the app open, whose writes may yet be rolled back. */
  readonly inTransaction?: boolean | undefined;
  /** Returns cheaply a text that changes with each write by any connection, or undefined if the engine has none. */
  dataVersion?(): Promise<string | undefined>;
  schema(): Promise<CurrentSchema>;
  /** Each row is made from an array of JavaScript values, in the order of the statement's columns. */
  all<Row>(statement: Statement, options: QueryOptions, make: (values: unknown[]) => Row): Promise<Row[]>;
  batches(statement: Statement, options: QueryOptions): AsyncIterable<unknown[][]>;
  /** Returns the engine's own plan, as indented text. */
  explain(statement: Statement): Promise<string>;
  table(name: string): Promise<StoredTable>;
  tables(): Promise<TableInfo[]>;
  close(): Promise<void>;
}

export interface Engine extends QueryEngine {
  readonly rollups: RollupStore;
  readonly kysely: Kysely<unknown>;
  /** The files that hold the database, where they are known. */
  readonly files: readonly string[];
  startLoad(table: string, mode: WriteMode, sharding?: Sharding): Promise<Load>;
  drop(name: string): Promise<void>;
}
