/** What the shared engine for PostgreSQL, DuckDB and ClickHouse needs from each. */

import type { Kysely } from 'kysely';
import { KeyfoldError } from '../../common/errors.js';
import { escapeControls, quote } from '../../common/wording.js';
import type { StatementDialect } from '../../compile/statement-dialect.js';
import type { Scalar, ScalarType } from '../../plan/types.js';
import type { Matching } from '../../sql/fragment.js';
import type { Sql } from '../../sql/tree.js';

export interface Query {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
  readonly signal?: AbortSignal | undefined;
  /** Whether a replica must first catch up with what the session has written. */
  readonly readsOwnWrites?: boolean;
  /** The result's columns, where it is a pipeline's. */
  readonly columns?: readonly { readonly name: string }[];
}

export interface NativeType {
  readonly type: ScalarType;
  readonly zoned?: boolean;
  /** Turns the stored value into the dialect's own type for it. */
  readonly read?: (column: Sql) => Sql;
  /** For a DECIMAL: the real that is nearest to its sum. */
  readonly sumExactly?: (column: Sql) => Sql;
  readonly matching?: Matching;
  readonly collation?: string;
  /** The engine's name for a type that is read as text, though its values have an order of their own. */
  readonly foreign?: string;
  /** Whether it can hold whole numbers that `type` cannot, so that a program may declare it as `bigint` or `text`. */
  readonly isWide?: boolean;
  /** The way back, where an insert would not find it. */
  readonly write?: (value: string) => string;
  /** Where the column is narrower than keyfold's type: SQL that is true of a value that storing would change. */
  readonly alters?: (value: string) => string;
}

export interface Place {
  /** On ClickHouse, the database. Without one, it is wherever the engine looks first. */
  readonly schema?: string | undefined;
  readonly name: string;
}

export interface NativeTable extends Place {
  readonly isView: boolean;
  readonly comment: string;
  /** A column of a type that keyfold has no match for has no `native`. */
  readonly columns: readonly {
    readonly name: string;
    readonly required: boolean;
    readonly native: NativeType | undefined;
    /** Whether an insert that leaves it out would store a zero that nobody asked for. */
    readonly fillsZero?: boolean;
  }[];
  /** Columns that give its rows an order. */
  readonly order: readonly string[];
  /** Its storage engine, where keyfold must not replace it or change its columns, as other servers or tables depend on it. */
  readonly fixedBy?: string | undefined;
  /** Whether an insert may rightly add fewer rows than it is given, as where rows are merged or expire. */
  readonly dropsRows?: boolean;
  /** Whether it keeps superseded rows until they are merged. */
  readonly needsFinal?: boolean;
  /** Where its rows lie on a cluster: in which table of each server. */
  readonly shards?: (Place & { readonly cluster: string }) | undefined;
  /** Whether the user may not change its comment. */
  readonly isOthers?: boolean;
}

export interface Reader {
  /** Rows as arrays, with values as text or as the driver's own. */
  all(query: Query): Promise<unknown[][]>;
  describe(table: Place): Promise<NativeTable | undefined>;
}

export interface Definition {
  readonly name: string;
  readonly type: ScalarType;
}

/** Where a load's rows wait. A statement is made from the SQL that stands for them, and may run once for each part of them. */
export interface Stage {
  readonly isTable: boolean;
  /** Whole rows, one after another, each with its number last. */
  insert(values: readonly Scalar[]): Promise<void>;
  all(select: (rows: string) => string): Promise<unknown[][]>;
  execute(statement: (rows: string) => string): Promise<void>;
  drop(): Promise<void>;
}

/** A write: one transaction, where the engine has them. */
export interface Session extends Reader {
  execute(query: Query): Promise<void>;
  /** `values` holds whole rows, one after another. */
  insert(table: Place, types: readonly ScalarType[], values: readonly Scalar[]): Promise<void>;
  end(outcome: 'commit' | 'rollback'): Promise<void>;
  /** Without transactions: resolves once the server is no longer at work on the last statement. */
  settle?(): Promise<void>;
  /** Where there is no schema in which every user may create a table. */
  readonly holder?: {
    isDenial(error: unknown): boolean;
    /** `columns` have the engine's types. */
    hold(columns: readonly (readonly [name: string, type: string])[], types: readonly ScalarType[]): Promise<Stage>;
  };
}

/** The statements in which the engines differ. Names arrive quoted. */
export interface Definitions {
  readonly types: Readonly<Record<ScalarType, string>>;
  /** What follows the columns of a `create table`. */
  tableOptions?(rowColumn: string): string;
  /** The type of the column that numbers the rows. */
  readonly rowType: string;
  retype(table: string, column: string, type: string): string;
  /** Gives the stage the table's `name`, in place of the table if it `exists`. */
  publish(stage: string, table: string, name: string, exists: boolean): string[];
  comment(table: string, text: string): string[];
  /** Keeps other writers out until the transaction ends. */
  lock?(table: string): string;
  /** Gives a row for each schema's name. */
  readonly schemas: string;
  /** Where a user who may only insert can still stage an append. */
  readonly temporarySchema?: string;
}

export interface Replacement {
  /** The table's name, as the user gave it. */
  readonly name: string;
  readonly place: Place;
  readonly stage: Place;
}

export interface Driver extends Reader {
  readonly dialect: StatementDialect;
  readonly definitions: Definitions;
  readonly kysely?: Kysely<unknown> | undefined;
  readonly files?: readonly string[];
  /** Without them, a write that fails may have left something. */
  readonly hasTransactions: boolean;
  /** For a server without window functions: the select, with each row's place as a last column. */
  readonly numberRows?: ((sql: string) => string) | undefined;
  /** The name under which the engine stores a column. */
  storedName?(name: string): string;
  /** Where the engine has access control: calls `replace` so that it holds for the new table too, or else fails. */
  keepingAccess?(session: Session, replacement: Replacement, replace: () => Promise<void>): Promise<void>;
  /** Gives at least one batch. */
  batches(query: Query): AsyncIterable<unknown[][]>;
  explain(query: Query): Promise<string>;
  tableNames(): Promise<string[]>;
  begin(): Promise<Session>;
  close(): Promise<void>;
}

/** Drivers are optional peer dependencies. A bundler lets an import be absent if this stands in its own `catch`. */
export function missingDriver(engine: string, packages: string): (error: unknown) => never {
  return (error) => {
    if (!/MODULE_NOT_FOUND/.test(String(Object(error).code))) throw error;
    throw new KeyfoldError(
      'MISSING_DRIVER',
      `${engine} needs its driver. Install it beside keyfold: npm install ${packages}`,
      { cause: error },
    );
  };
}

export function accessWouldBeLost(table: string, rule: string, cause: string): KeyfoldError {
  return new KeyfoldError(
    'SCHEMA_MISMATCH',
    `Table ${quote(table)} was not replaced, because ${escapeControls(rule)} cannot be kept. ${cause} Change or remove that first, or empty the table yourself and append.`,
  );
}

/** For a decimal or a float of PostgreSQL's or DuckDB's: whether a real comes back from it as another. */
export function altersReal(typeName: string): NativeType['alters'] {
  return (value) => `cast(cast(cast(${value} as ${typeName}) as text) as double precision) <> ${value}`;
}

export function quoted({ dialect }: Pick<Driver, 'dialect'>, place: string | Place): string {
  const names = typeof place === 'string' ? [place] : [place.schema ?? [], place.name].flat();
  return names.map((name) => `"${dialect.escapeName(name)}"`).join('.');
}

/** For a column that compares with keyfold's own type as it is. */
export const AS_IT_IS: Matching = { bound: (value) => value.sql, isOrdered: true };

/** Only one that is written as the engine writes it can equal a column's text. */
export function matchingUuid(toUuid: (text: Sql) => Sql): Matching {
  return {
    bound: ({ sql: value, constant }) =>
      /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/.test(String(constant)) ? toUuid(value) : undefined,
  };
}

/** Whether a value that `wide` holds would be cut or rounded by `narrow`. */
export function altersAs(narrow: string, wide: string): NativeType['alters'] {
  return (value) => `cast(cast(${value} as ${narrow}) as ${wide}) <> cast(${value} as ${wide})`;
}

/** Calls `stop` if the query's signal is aborted before `work` ends. */
export async function stoppable<Result>(
  { signal }: Pick<Query, 'signal'>,
  stop: () => void,
  work: () => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  signal?.addEventListener('abort', stop);
  return work().finally(() => signal?.removeEventListener('abort', stop));
}
