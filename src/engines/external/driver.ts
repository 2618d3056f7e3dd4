/** Defines what the shared engine needs from the PostgreSQL, DuckDB and ClickHouse drivers. */

import type { Kysely } from 'kysely';
import { KeyfoldError } from '../../common/errors.js';
import { escapeControls, quote } from '../../common/wording.js';
import type { StatementDialect } from '../../compile/statement-dialect.js';
import { MAX_SCALE, type Scalar, type ScalarType } from '../../plan/types.js';
import type { Matching } from '../../sql/fragment.js';
import type { Sql } from '../../sql/tree.js';

export interface Query {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
  readonly signal?: AbortSignal | undefined;
  /** Whether a replica must first catch up with what the session has written. */
  readonly readsOwnWrites?: boolean;
  /** The result's columns, if the query is a pipeline's. */
  readonly columns?: readonly { readonly name: string }[];
}

export interface NativeType {
  readonly type: ScalarType;
  readonly zoned?: boolean;
  readonly scale?: number | undefined;
  /** Turns the stored value into the dialect's own type for it. */
  readonly read?: (column: Sql) => Sql;
  /** Returns the real that is nearest to the exact sum of a DECIMAL column. */
  readonly sumExactly?: (column: Sql) => Sql;
  readonly matching?: Matching;
  readonly collation?: string;
  /** The engine's name for a type that is read as text, though its values have an order of their own. */
  readonly foreign?: string;
  /** Whether it can hold whole numbers that `type` cannot, so that a program may declare it as `bigint` or `text`. */
  readonly isWide?: boolean;
  /** Converts a value to the stored type, if an insert would not do so implicitly. */
  readonly write?: (value: string) => string;
  /** Returns SQL that is true if storing the value would change it. Only a type narrower than keyfold's has this. */
  readonly alters?: (value: string) => string;
}

export interface TableRef {
  /** On ClickHouse this is the database. If it is absent, the engine uses its default. */
  readonly schema?: string | undefined;
  readonly name: string;
}

export interface NativeTable extends TableRef {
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
  /** The storage engine, if other servers or tables depend on the table, so keyfold must not replace or alter it. */
  readonly fixedBy?: string | undefined;
  /** Whether an insert may rightly add fewer rows than it is given, as where rows are merged or expire. */
  readonly dropsRows?: boolean;
  /** Whether it keeps superseded rows until they are merged. */
  readonly needsFinal?: boolean;
  /** The local table that holds a distributed table's rows on each server. */
  readonly shards?: (TableRef & { readonly cluster: string }) | undefined;
  /** Whether another role owns the table, so that the user may not change its comment. */
  readonly hasOtherOwner?: boolean;
}

export interface Reader {
  /** Returns rows as arrays, whose values are text or the driver's own types. */
  all(query: Query): Promise<unknown[][]>;
  describe(table: TableRef): Promise<NativeTable | undefined>;
}

export interface Definition {
  readonly name: string;
  readonly type: ScalarType;
  readonly scale?: number | undefined;
}

/** Holds a load's rows. A statement is built from SQL that selects them, and may run once for each chunk. */
export interface Stage {
  readonly isTable: boolean;
  /** `values` holds whole rows, one after another, each with its row number last. */
  insert(values: readonly Scalar[]): Promise<void>;
  all(select: (rows: string) => string): Promise<unknown[][]>;
  execute(statement: (rows: string) => string): Promise<void>;
  drop(): Promise<void>;
}

/** A session runs one write, as one transaction if the engine has transactions. */
export interface Session extends Reader {
  execute(query: Query): Promise<void>;
  /** `values` holds whole rows, one after another. */
  insert(table: TableRef, types: readonly ScalarType[], values: readonly Scalar[]): Promise<void>;
  end(outcome: 'commit' | 'rollback'): Promise<void>;
  /** Resolves once the server has finished the last statement. Only an engine without transactions needs it. */
  settle?(): Promise<void>;
  /** Stages rows on the client, for an engine that has no schema in which every user may create a table. */
  readonly clientStaging?: {
    isDenial(error: unknown): boolean;
    /** `columns` have the engine's types. */
    create(columns: readonly (readonly [name: string, type: string])[], types: readonly ScalarType[]): Promise<Stage>;
  };
}

export async function executeAll(session: Session, ...statements: string[]): Promise<void> {
  for (const sql of statements) await session.execute({ sql });
}

/** The statements in which the engines differ. Names arrive quoted. */
export interface Definitions {
  readonly types: Readonly<Record<ScalarType, string>>;
  /** Returns the type in which keyfold stores a `decimal(N)`. */
  decimal(scale: number): { readonly typeName: string; readonly native: NativeType };
  /** Returns the clauses that follow the columns of a `create table`. */
  tableOptions?(rowColumn: string): string;
  /** The type of the column that numbers the rows. */
  readonly rowType: string;
  retype(table: string, column: string, type: string): string;
  /** Gives the stage the table's `name`, in place of the table if it `exists`. */
  publish(stage: string, table: string, name: string, exists: boolean): string[];
  comment(table: string, text: string): string[];
  /** Keeps other writers out until the transaction ends. */
  lock?(table: string): string;
  /** This query lists the schemas' names. */
  readonly schemas: string;
  /** The schema in which a user who may only insert can still stage an append. */
  readonly temporarySchema?: string;
}

export interface Replacement {
  /** The table's name, as the user gave it. */
  readonly name: string;
  readonly place: TableRef;
  readonly stage: TableRef;
}

export interface Driver extends Reader {
  readonly dialect: StatementDialect;
  readonly definitions: Definitions;
  readonly kysely?: Kysely<unknown> | undefined;
  readonly files?: readonly string[];
  /** Without transactions, a write that fails may leave some rows behind. */
  readonly hasTransactions: boolean;
  /** Adds the row number as a last column, for a server without window functions. */
  readonly numberRows?: ((sql: string) => string) | undefined;
  /** The name under which the engine stores a column. */
  storedName?(name: string): string;
  /** Calls `replace` and carries the table's access control over to the new table, or else fails. */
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

/** keyfold's decimal columns have the most digits that every engine allows. */
export const PRECISION = 38;

export function typeNameOf({ types, decimal }: Definitions, { type, scale }: Definition): string {
  return scale === undefined ? types[type] : decimal(scale).typeName;
}

/** Reads the scale and the range from a name such as `numeric(10,2)`. By default the conversions are standard SQL. */
export function decimalType(
  typeName: string,
  // A real goes through text, because a direct cast changes its last digits.
  write = (value: string): string => `cast(cast(${value} as text) as ${typeName})`,
  differs = (value: string): string => `cast(cast(${write(value)} as text) as double precision) <> ${value}`,
): Pick<NativeType, 'scale' | 'write' | 'alters'> {
  const [precision, scale] = typeName.match(/-?\d+/g)?.map(Number) ?? [];
  if (precision === undefined || scale === undefined) return { write, alters: differs };
  const alters = (value: string): string =>
    `case when abs(${value}) < 1e${precision - scale} then ${differs(value)} else 1 = 1 end`;
  return { scale: scale >= 0 && scale <= MAX_SCALE ? scale : undefined, write, alters };
}

/** Builds the test of whether a PostgreSQL or DuckDB float would change a real. */
export function altersReal(typeName: string): NativeType['alters'] {
  return (value) => `cast(cast(cast(${value} as ${typeName}) as text) as double precision) <> ${value}`;
}

export function quoted({ dialect }: Pick<Driver, 'dialect'>, place: string | TableRef): string {
  const names = typeof place === 'string' ? [place] : [place.schema ?? [], place.name].flat();
  return names.map((name) => `"${dialect.escapeName(name)}"`).join('.');
}

/** This suits a column that compares with keyfold's own type without conversion. */
export const DIRECT_MATCH: Matching = { bound: (value) => value.sql, isOrdered: true };

/** Only a UUID in the engine's own spelling can equal a column's text. */
export function matchingUuid(toUuid: (text: Sql) => Sql): Matching {
  return {
    bound: ({ sql: value, constant }) =>
      /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/.test(String(constant)) ? toUuid(value) : undefined,
  };
}

/** Builds the test of whether `narrow` would cut or round a value of the type `wide`. */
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
