/** What the shared engine for PostgreSQL, DuckDB and ClickHouse needs from each. */

import type { Kysely } from 'kysely';
import type { Dialect } from '../../compile/dialect.js';
import { KeyfoldError } from '../../plan/errors.js';
import type { Scalar, ScalarType } from '../../plan/types.js';
import type { Sql } from '../../sql/tree.js';

export interface Query {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
  readonly signal?: AbortSignal | undefined;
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
  /** The way back, where an insert would not find it. */
  readonly write?: (value: string) => string;
  /** Where the column is narrower than keyfold's type: SQL that is true of a value that storing would change. */
  readonly alters?: (value: string) => string;
}

export interface NativeTable {
  readonly name: string;
  readonly isView: boolean;
  readonly comment: string;
  /** A column of a type that keyfold has no match for has no `native`. */
  readonly columns: readonly {
    readonly name: string;
    readonly required: boolean;
    readonly native: NativeType | undefined;
  }[];
  /** Columns that give its rows an order. */
  readonly order: readonly string[];
}

export interface Reader {
  /** Rows as arrays, with values as text or as the driver's own. */
  all(query: Query): Promise<unknown[][]>;
  describe(table: string): Promise<NativeTable | undefined>;
}

/** A write: one transaction, where the engine has them. */
export interface Session extends Reader {
  execute(query: Query): Promise<void>;
  /** `values` holds whole rows, one after another. */
  insert(table: string, types: readonly ScalarType[], values: readonly Scalar[]): Promise<void>;
  end(outcome: 'commit' | 'rollback'): Promise<void>;
}

/** The statements in which the engines differ. Names arrive quoted. */
export interface Definitions {
  readonly types: Readonly<Record<ScalarType, string>>;
  /** What follows the columns of a `create table`. */
  tableOptions?(rowColumn: string): string;
  /** The type of the column that numbers the rows. */
  readonly rowType: string;
  retype(table: string, column: string, type: string): string;
  /** Gives the stage the table's name, in place of the table if it `exists`. */
  publish(stage: string, table: string, exists: boolean): string[];
  comment(table: string, text: string): string;
  /** Keeps other writers out until the transaction ends. */
  lock?(table: string): string;
}

export interface Driver extends Reader {
  readonly dialect: Dialect;
  readonly definitions: Definitions;
  readonly kysely?: Kysely<unknown> | undefined;
  readonly files?: readonly string[];
  /** The name under which the engine stores a column. */
  storedName?(name: string): string;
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

/** For a decimal or a float of PostgreSQL's or DuckDB's: whether a real comes back from it as another. */
export function altersReal(typeName: string): NativeType['alters'] {
  return (value) => `cast(cast(cast(${value} as ${typeName}) as text) as double precision) <> ${value}`;
}

/** Calls `stop` if the query's signal is aborted before `work` ends. */
export async function stoppable<Result>(
  { signal }: Query,
  stop: () => void,
  work: () => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  signal?.addEventListener('abort', stop);
  return work().finally(() => signal?.removeEventListener('abort', stop));
}
