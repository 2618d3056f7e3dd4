import type { DataType, Scalar, ScalarType } from '../plan/types.js';
import type { UnboundParameter } from '../plan/unbound.js';
import type { Fragment, Piece } from './fragment.js';
import type { Sql } from './tree.js';

export const DIALECT_NAMES = ['sqlite', 'postgres', 'duckdb', 'clickhouse'] as const;
export type DialectName = (typeof DIALECT_NAMES)[number];

export interface Rows {
  readonly columns: readonly DataType[];
  readonly rows: readonly (readonly Scalar[])[];
}

/** The few things that many functions and aggregates need, and that engines spell differently. */
export interface Words {
  readonly name: DialectName;
  /** A statement that is to run also guards against what only the data can show. One that is only shown stays plain. */
  readonly isRun?: boolean | undefined;
  /** Whether it runs on a SQLite connection that keyfold opened, and gave its functions. */
  readonly hasOwnFunctions?: boolean | undefined;
  /** Whether that connection has the function of `stopping.ts`. */
  readonly canStop?: boolean | undefined;
  readonly readsView?: boolean | undefined;
  /** Whether it runs on SQLite, on times that an app wrote as text, in which one instant has many spellings. */
  readonly hasMixedTimes?: boolean | undefined;
  readonly infinity: Sql;
  /** A bound parameter. `needsType` says that the place it stands in would not give it its type. */
  bind(value: Scalar | UnboundParameter, type: ScalarType, needsType?: boolean): Sql;
  missing(type: DataType): Sql;
  /** Rows in memory as a source: an expression for each column, and one for the row's position. */
  values(rows: Rows): { from: Sql; column(index: number): Sql; position: Sql };
  /** The engine's own cast, which may fail where a value does not fit. */
  cast(value: Sql, type: ScalarType): Sql;
  asReal(value: Sql): Sql;
  /** A real, with a missing value in place of NaN. */
  number(value: Piece): Piece;
  /** The same of an aggregate, which the engine computes once however often it is written. */
  realResult(aggregate: Sql): Sql;
  /** Where an aggregate of no rows is a type's default, and not null. */
  nullWithoutRows?(aggregate: Sql): Sql;
  /** Where a value does not sort rightly as it is. */
  sortable?(value: Fragment): Sql | undefined;
  /** Gives the value back, where its sortable form is a different value. */
  fromSortable?(value: Sql): Sql;
}

/** `sql` serves every engine that has no entry of its own. */
export type ByEngine<Entry> = { readonly sql: Entry } & { readonly [Name in DialectName]?: Entry };

export function forEngine<Entry>(entries: ByEngine<Entry>, { name }: Pick<Words, 'name'>): Entry {
  return entries[name] ?? entries.sql;
}
