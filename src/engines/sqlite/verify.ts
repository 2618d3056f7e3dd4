/**
 * Holds a declared schema against the real table. What SQLite's schema or keyfold's catalog vouches for is
 * settled at once. The rest is settled by looking for a value that breaks the declaration, because SQLite
 * would add '12abc' to a sum as 12.
 */

import { MOST_COLUMNS, STORAGE } from '../../compile/dialects/sqlite.js';
import { type Column, foldName } from '../../plan/columns.js';
import type { SubqueryPlan, TablePlan } from '../../plan/nodes.js';
import { formatType, isWhole, type ScalarType } from '../../plan/types.js';
import { quote } from '../../plan/wording.js';
import { absentColumn, contradiction, hasMissingValues } from '../errors.js';
import { type Connection, chain, quoteName } from './connection.js';
import { pathOf, type SqliteColumn, type SqliteTable } from './tables.js';

type Guarantees = Pick<SqliteColumn, 'affinity' | 'recorded' | 'enforced' | 'nullable' | 'untyped'>;

/** A scan selects two values for each. */
const COLUMNS_A_SCAN = MOST_COLUMNS / 2;

/** The declarations that every value of an ingested type also fits. */
const ALSO_FITS: Partial<Record<ScalarType, readonly ScalarType[]>> = {
  integer: ['bigint', 'real'],
  boolean: ['integer', 'bigint', 'real'],
  date: ['text'],
  timestamp: ['text'],
};

export function realColumn(table: SqliteTable, name: string): SqliteColumn {
  const column =
    table.columns.find((each) => each.name === name) ??
    table.columns.find((each) => foldName(each.name) === foldName(name));
  if (!column) throw absentColumn(table, name);
  return column;
}

export function verifyTypes(declared: TablePlan, table: SqliteTable): void {
  for (const column of declared.columns) {
    const real = realColumn(table, column.name);
    if (canHold(real, column.type as ScalarType)) continue;
    const problem = `is declared as ${column.type}, but it is ${real.blob ? 'a blob' : real.type}${real.whyText ? `: ${real.whyText}` : '. Change the declaration, or load it with --type.'}`;
    throw contradiction(table.name, column.name, problem);
  }
}

function canHold(real: SqliteColumn, type: ScalarType): boolean {
  if (real.recorded)
    return Boolean(real.untyped) || real.type === type || (ALSO_FITS[real.type]?.includes(type) ?? false);
  if (real.affinity === 'numeric' || real.affinity === 'none') return !real.blob;
  return real.affinity === STORAGE[type] || (real.affinity === 'integer' && type === 'real');
}

/** SQL that is true of a value that is there but is not of the type, or nothing where there can be none. */
export function wrongValue(real: Guarantees, type: ScalarType, value: string): string | undefined {
  if (real.recorded) return real.untyped && type !== 'text' ? `${value} is not null` : undefined;
  if (type === 'boolean') return `${value} not in (0, 1)`;
  if (type === 'date') return `date(${value}) is not ${value}`;
  if (type === 'timestamp')
    return `(${value} not glob '[0-9][0-9][0-9][0-9]-*' or (${value} is not null and julianday(${value}) is null))`;
  if (real.enforced || real.affinity === 'text') return undefined;
  // Text and blobs sort after every number, and comparing is quicker than asking for each value's type.
  if (type === 'real') return `${value} > 9e999`;
  return `typeof(${value}) not in ('${isWhole(type) ? 'integer' : 'text'}', 'null')`;
}

/** Rows to look through: a table, or an app's select. */
interface Rows {
  readonly name: string;
  readonly sql: string;
  readonly parameters: readonly unknown[];
  guarantees(column: string): Guarantees;
}

export function verifyValues(connection: Connection, table: SqliteTable, columns: readonly Column[]): Promise<void> {
  return search(
    connection,
    { name: table.name, sql: pathOf(table), parameters: [], guarantees: (name) => realColumn(table, name) },
    columns,
  );
}

/** Nothing is known of a select's columns, so it is run once more to look at them. */
export function verifySelect(connection: Connection, { fragments, parameters, columns }: SubqueryPlan): Promise<void> {
  const guarantees = (): Guarantees => ({ affinity: 'none', recorded: false, enforced: false, nullable: true });
  return search(connection, { name: 'source', sql: `(${fragments.join('?')})`, parameters, guarantees }, columns);
}

async function search(connection: Connection, rows: Rows, columns: readonly Column[]): Promise<void> {
  const doubtful = columns.flatMap((column) => {
    const [real, value] = [rows.guarantees(column.name), quoteName(column.name)];
    const tests = [
      wrongValue(real, column.type as ScalarType, value),
      real.nullable && !column.nullable && `${value} is null`,
    ].filter(Boolean);
    return tests.length > 0 ? [{ column, value, test: tests.join(' or ') }] : [];
  });
  for (let start = 0; start < doubtful.length; start += COLUMNS_A_SCAN)
    await scan(connection, rows, doubtful.slice(start, start + COLUMNS_A_SCAN));
}

async function scan(
  connection: Connection,
  rows: Rows,
  doubtful: readonly { column: Column; value: string; test: string }[],
): Promise<void> {
  const selected = doubtful.map(({ value, test }, index) => `${value} as value${index}, ${test} as wrong${index}`);
  const [row] = await connection.query(
    `select ${selected} from ${rows.sql} where ${chain(
      doubtful.map(({ test }) => test),
      'or',
    )} limit 1`,
    rows.parameters,
  );
  const index = doubtful.findIndex((_, position) => row?.[`wrong${position}`]);
  const { column } = doubtful[index] ?? {};
  if (!column) return;
  const value = row?.[`value${index}`];
  if (value === null) throw hasMissingValues(rows.name, column);
  throw contradiction(rows.name, column.name, `is declared as ${formatType(column)}, but holds ${quote(value)}.`);
}
