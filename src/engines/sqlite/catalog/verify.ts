/**
 * Checks a declared schema against the real table. What SQLite's schema or keyfold's catalog guarantees is settled at
 * once. The statement itself tests the rest, because SQLite would add '12abc' to a sum as 12.
 */

import { STORAGE } from '../../../compile/dialects/sqlite.js';
import type { RelationColumn } from '../../../compile/relation.js';
import { AS_EPOCH } from '../../../functions/function.js';
import { type Column, foldName } from '../../../plan/columns.js';
import type { TablePlan } from '../../../plan/nodes.js';
import { formatDeclaredType, isTemporal, isWhole, type ScalarType } from '../../../plan/types.js';
import { rangeOf } from '../../../sql/instants.js';
import { type Sql, sql, type ViolationTests } from '../../../sql/tree.js';
import { ENUM, violationText } from '../../../sql/type-violations.js';
import { absentColumn, contradiction } from '../../errors.js';
import type { SqliteColumn, SqliteTable } from './tables.js';

type Declaration = Pick<Column, 'type' | 'epoch'>;

type Guarantees = Pick<SqliteColumn, 'affinity' | 'recorded' | 'enforced' | 'nullable' | 'untyped'>;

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
    if (canHold(real, column)) continue;
    const remedy =
      isWhole(real.type) && isTemporal(column.type)
        ? `. ${AS_EPOCH}`
        : '. Change the declaration, or load it with --type.';
    const problem = `is declared as ${column.epoch ?? column.type}, but it is ${real.blob ? 'a blob' : real.type}${real.whyText && !declared.isRestricted ? `: ${real.whyText}` : remedy}`;
    throw contradiction(table.name, column.name, problem);
  }
}

export function canHold(real: SqliteColumn, declared: Declaration): boolean {
  const type = declared.epoch ? 'bigint' : (declared.type as ScalarType);
  if (real.recorded)
    return Boolean(real.untyped) || real.type === type || (ALSO_FITS[real.type]?.includes(type) ?? false);
  if (real.affinity === 'numeric' || real.affinity === 'none') return !real.blob;
  return real.affinity === STORAGE[type] || (real.affinity === 'integer' && type === 'real');
}

/** Returns SQL that is true of a non-null value that violates the type, or undefined if there can be none. */
export function violationTest(real: Guarantees, { type, epoch }: Declaration, value: string): string | undefined {
  if (epoch) {
    const notInteger = violationTest(real, { type: 'integer' }, value);
    return `(${value} not between ${rangeOf(epoch).join(' and ')}${notInteger ? ` or ${notInteger}` : ''})`;
  }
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

/** Nothing is known of an app's select. */
const NO_GUARANTEES: Guarantees = { affinity: 'none', recorded: false, enforced: false, nullable: true };

/** `real` is the column of a table. Without it, the source is an app's select. */
export function violationsOf(source: string, column: Column, real?: SqliteColumn): RelationColumn['violations'] {
  const guarantees = real ?? NO_GUARANTEES;
  const isMissing = guarantees.nullable && !column.nullable && '\0 is null';
  const tests = [
    violationTest(guarantees, column, '\0'),
    scaleTest(column, '\0', real),
    enumTest(column, '\0'),
    isMissing,
  ].filter(Boolean);
  const violations = (value: Sql): ViolationTests => {
    const message = violationText({
      table: source,
      column: column.name,
      declared: column.enumValues ? ENUM : formatDeclaredType(column),
    });
    const fragments = tests.join(' or ').split('\0');
    const isWrong = sql.join(fragments.map(sql.raw), value);
    return [[isWrong, sql`${sql.lit(message)} || quote(${value})`]];
  };
  return tests.length > 0 ? violations : undefined;
}

/** Past 15 digits a real cannot show whether it has further decimals. */
export function scaleTest({ scale }: Column, value: string, real?: SqliteColumn): string | undefined {
  if (scale === undefined || (real?.recorded && (isWhole(real.type) || (real.scale ?? Infinity) <= scale)))
    return undefined;
  return `iif(abs(${value} + 0.0) < 1e${15 - scale}, round(${value} * 1e${scale}) / 1e${scale} <> ${value}, abs(${value} + 0.0) = 9e999)`;
}

/** A collation of the column would let 'PAID' pass for 'paid'. */
export function enumTest({ enumValues }: Column, value: string): string | undefined {
  const listed = enumValues?.map((text) => `'${text.replaceAll("'", "''")}'`);
  return listed && `${value} collate binary not in (${listed.join(', ')})`;
}

export function hasUniformTimes({ recorded, conventions }: SqliteColumn): boolean {
  return recorded && !conventions?.mixedTimes;
}
