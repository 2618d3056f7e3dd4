import type { DataType, Scalar, ScalarType } from '../plan/types.js';
import type { UnboundParameter } from '../plan/unbound.js';
import type { Capabilities } from './capabilities.js';
import type { Fragment, SqlExpression } from './fragment.js';
import type { Sql } from './tree.js';

export const DIALECT_NAMES = ['sqlite', 'postgres', 'duckdb', 'clickhouse'] as const;
export type DialectName = (typeof DIALECT_NAMES)[number];

export interface Rows {
  readonly columns: readonly DataType[];
  readonly rows: readonly (readonly Scalar[])[];
}

/** The SQL that many functions and aggregates need, and that engines write differently. */
export interface Dialect {
  readonly name: DialectName;
  /** What this build of SQLite can do. Without them, it is taken to have all that keyfold uses. */
  readonly capabilities?: Capabilities | undefined;
  /** Whether comparisons of times may take short cuts that only pay on a real table. */
  readonly usesIndexes?: boolean | undefined;
  /** Whether the statement runs on a SQLite connection on which keyfold registered its functions. */
  readonly hasOwnFunctions?: boolean | undefined;
  /** Present where that connection has the check of `interrupt.ts`. */
  readonly interrupt?: { readonly readsView: boolean } | undefined;
  /** Whether the statement reads times that an app wrote to SQLite as text, where one instant has many forms. */
  readonly hasMixedTimes?: boolean | undefined;
  /** When the statement was compiled, in milliseconds since 1970, so that all its parts agree on the date. */
  readonly now?: number | undefined;
  readonly infinity: Sql;
  /** Binds a parameter. `needsType` says that its context would not give it its type. */
  bind(value: Scalar | UnboundParameter, type: ScalarType, needsType?: boolean): Sql;
  missing(type: DataType): Sql;
  /** Makes a source of rows in memory, with an expression for each column and one for the row's position. */
  values(rows: Rows): { from: Sql; column(index: number): Sql; position: Sql };
  /** Writes the engine's own cast, which may fail if a value does not fit. */
  cast(value: Sql, type: ScalarType): Sql;
  asReal(value: Sql): Sql;
  /** Replaces NaN in a real with null. */
  number(value: SqlExpression): SqlExpression;
  /** Replaces NaN in an aggregate, which the engine computes once however often it is written. */
  realResult(aggregate: Sql): Sql;
  /** Makes an aggregate of no rows null, on engines where it would be the type's default. */
  nullWithoutRows?(aggregate: Sql): Sql;
  /** Returns a sort key, if the value does not sort correctly as it is. */
  sortable?(value: Fragment): Sql | undefined;
  /** Recovers the value from its sort key, if the two differ. */
  fromSortable?(value: Sql): Sql;
}

/** `sql` serves every engine that has no entry of its own. */
export type ByEngine<Entry> = { readonly sql: Entry } & { readonly [Name in DialectName]?: Entry };

export function forEngine<Entry>(entries: ByEngine<Entry>, { name }: Pick<Dialect, 'name'>): Entry {
  return entries[name] ?? entries.sql;
}
