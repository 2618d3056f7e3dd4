/** A rollup's record held against its table as it is now: the accumulator table's columns, and the SQL of each. */

import { sql } from 'kysely';
import type { Accumulator, Part } from '../../../aggregates/parts.js';
import { BASIC_PARTS } from '../../../aggregates/parts.js';
import { PARTS } from '../../../aggregates/registry.js';
import { MOST_COLUMNS, sqlite } from '../../../compile/dialects/sqlite.js';
import { makeTerm } from '../../../compile/draft.js';
import { compileCall } from '../../../compile/expression.js';
import { layOut } from '../../../compile/text.js';
import { call } from '../../../functions/call.js';
import { nameClaimer, namesOf, unknownColumn } from '../../../plan/columns.js';
import { KeyfoldError } from '../../../plan/errors.js';
import { reference } from '../../../plan/expressions.js';
import { grouped, plural, quote } from '../../../plan/wording.js';
import { type Key, keyName } from '../../../syntax/name-lists.js';
import { OWN_PREFIX } from '../../engine.js';
import { type Connection, quoteName } from '../connection.js';
import type { SqliteColumn, SqliteTable } from '../tables.js';
import { wrongValue } from '../verify.js';
import { checkCollations, checkTable, refusal, type TableKeys } from './eligibility.js';
import type { RollupRecord } from './store.js';

/** Writes a column of the table as SQL. */
export type Naming = (column: string) => string;

export interface RollupKey extends Key {
  /** Its column among the accumulators. */
  readonly name: string;
  readonly source: SqliteColumn;
  sql(naming: Naming): string;
}

export interface RollupValue {
  readonly source: SqliteColumn;
  /** Each part's column among the accumulators. */
  readonly parts: ReadonlyMap<Part, string>;
}

export interface Rollup {
  readonly record: RollupRecord;
  readonly table: SqliteTable;
  readonly tableKeys: TableKeys;
  /** The accumulator table: one row for each key. */
  readonly storage: string;
  readonly keys: readonly RollupKey[];
  readonly values: readonly RollupValue[];
  /** The columns of the table that it reads. */
  readonly inputs: readonly SqliteColumn[];
  /** Accumulator columns: a key's rows, those of them with a value of a wrong type, and whether any has changed. */
  readonly rows: string;
  readonly misfits: string;
  readonly dirty: string;
  /** SQL that is 1 for a row with a value of a wrong type, and else 0. */
  isMisfit(naming: Naming): string;
}

export function storageOf({ id }: Pick<RollupRecord, 'id'>): string {
  return `${OWN_PREFIX}rollup_${id}`;
}

export function qualified(table: string): Naming {
  return (column) => `${quoteName(table)}.${quoteName(column)}`;
}

/** Fails, with the reason, where the table does not allow the rollup. */
export async function resolve(connection: Connection, record: RollupRecord, table: SqliteTable): Promise<Rollup> {
  const sourceOf = (name: string): SqliteColumn => {
    const column = table.columns.find((each) => each.name === name);
    if (!column) throw unknownColumn(name, namesOf(table.columns));
    if (column.blob) throw refusal(table.name, 'it reads a blob column');
    return column;
  };
  const inputs = [...new Set([...record.keys.map(({ column }) => column), ...record.columns])].map(sourceOf);
  const tableKeys = await checkTable(connection, table);
  await checkCollations(connection, table, inputs);

  const claim = nameClaimer(namesOf(inputs));
  const keys = record.keys.map((key): RollupKey => {
    const source = sourceOf(key.column);
    return { ...key, source, name: key.bucket ? claim(keyName(key)) : key.column, sql: keySql(key, source) };
  });
  const parts = record.parts.map((name) => partNamed(name, table));
  const values = record.columns.map(sourceOf).map((source) => ({
    source,
    parts: new Map(
      parts.filter(({ holds }) => holds(source.type)).map((part) => [part, claim(`${source.name}_${part.name}`)]),
    ),
  }));

  checkWidth(table, new Set([...namesOf(inputs), ...namesOf(keys)]).size, values);

  const isMisfit = (naming: Naming): string => {
    const tests = inputs.flatMap((column) => {
      // Nothing holds another client to dates in an ingested table, and a bucket of anything else is null.
      const isBucketed = keys.some(({ bucket, source }) => bucket && source === column);
      return (
        wrongValue({ ...column, recorded: column.recorded && !isBucketed }, column.type, naming(column.name)) ?? []
      );
    });
    return tests.length > 0 ? `coalesce(${tests.join(' or ')}, 0)` : '0';
  };
  return {
    record,
    table,
    tableKeys,
    storage: storageOf(record),
    keys,
    values,
    inputs,
    isMisfit,
    rows: claim('rows'),
    misfits: claim('misfits'),
    dirty: claim('dirty'),
  };
}

/** The parts to make a rollup of so many columns with. A very wide one has room for only the basic ones. */
export function partsFor(columns: readonly string[]): string[] {
  return namesOf(columns.length * PARTS.length <= MOST_COLUMNS / 2 ? PARTS : BASIC_PARTS);
}

/** One column's parts, as they stand under a naming. */
export function accumulatorOf({ parts }: RollupValue, naming: Naming): Accumulator {
  return (part) => naming(parts.get(part) as string);
}

function partNamed(name: string, table: SqliteTable): Part {
  const part = PARTS.find((each) => each.name === name);
  if (!part) throw refusal(table.name, `a newer keyfold gave it the part ${quote(name)}`);
  return part;
}

/** Beside its parts, the accumulator table has a column for each input and bucket, an id, and three counts. */
function checkWidth(table: SqliteTable, named: number, values: readonly RollupValue[]): void {
  const width = values.reduce((sum, { parts }) => sum + parts.size, named + 4);
  if (width <= MOST_COLUMNS) return;
  throw new KeyfoldError(
    'LIMIT_EXCEEDED',
    `A rollup of ${plural(values.length, 'column')} of ${quote(table.name)} would keep ${grouped(width)} values for each key, and SQLite allows ${grouped(MOST_COLUMNS)}. Name fewer with --columns.`,
  );
}

/** A bucket has the very SQL that a query would compile it to. */
function keySql({ column, bucket }: Key, source: SqliteColumn): RollupKey['sql'] {
  if (!bucket) return (naming) => naming(column);
  const expression = call(bucket, [reference(source)]);
  return (naming) => {
    const operand = makeTerm('column', source, { sql: sql.raw(naming(column)) });
    return layOut(compileCall(expression, [operand], sqlite).sql, sqlite).fragments.join('');
  };
}
