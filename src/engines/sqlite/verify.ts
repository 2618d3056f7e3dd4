/**
 * Holds a declared schema against the real table. What SQLite's schema or keyfold's catalog vouches for is
 * settled at once. The rest is settled by looking for a value that breaks the declaration, because SQLite
 * would add '12abc' to a sum as 12.
 */
import { type Column, foldName, namesOf } from '../../plan/columns.js';
import type { TablePlan } from '../../plan/nodes.js';
import { formatType, isWhole, type ScalarType } from '../../plan/types.js';
import { quote, suggest } from '../../plan/wording.js';
import { contradiction } from '../errors.js';
import { type Connection, quoteName } from './connection.js';
import { pathOf, type SqliteColumn, type SqliteTable, STORAGE } from './tables.js';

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
  if (!column)
    throw contradiction(
      table.name,
      name,
      `is declared, but does not exist. ${suggest(name, namesOf(table.columns), 'column')}`,
    );
  return column;
}

export function verifyTypes(declared: TablePlan, table: SqliteTable): void {
  for (const column of declared.columns) {
    const real = realColumn(table, column.name);
    if (canHold(real, column.type as ScalarType)) continue;
    const problem = `is declared as ${column.type}, but it is ${real.blob ? 'a blob' : real.type}${real.whyText ? `: ${real.whyText}` : '.'}`;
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
export function wrongValue(real: SqliteColumn, type: ScalarType, value: string): string | undefined {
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

/** The SQL test for a row that contradicts a declared column, where only the rows can tell. */
export function contradicts(column: Column, table: SqliteTable): string | undefined {
  const real = realColumn(table, column.name);
  const value = quoteName(real.name);
  const tests = [
    wrongValue(real, column.type as ScalarType, value),
    real.nullable && !column.nullable && `${value} is null`,
  ];
  return tests.filter(Boolean).join(' or ') || undefined;
}

export async function verifyValues(
  connection: Connection,
  table: SqliteTable,
  columns: readonly Column[],
): Promise<void> {
  const doubtful = columns.flatMap((column) => {
    const test = contradicts(column, table);
    return test ? [{ column, test }] : [];
  });
  if (doubtful.length === 0) return;
  const which = doubtful.map(({ test }, index) => `when ${test} then ${index}`).join(' ');
  const [found] = await connection.query(
    `select * from (select case ${which} end as which from ${pathOf(table)}) where which is not null limit 1`,
  );
  const { column, test } = doubtful[Number(found?.which)] ?? {};
  if (!column) return;

  const [row] = await connection.query(
    `select ${quoteName(column.name)} as value from ${pathOf(table)} where ${test} limit 1`,
  );
  const problem =
    row?.value === null
      ? `has missing values, but is declared as '${column.type}'. Declare it as '${column.type}?'.`
      : `is declared as ${formatType(column)}, but holds ${quote(row?.value)}.`;
  throw contradiction(table.name, column.name, problem);
}
