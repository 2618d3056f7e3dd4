/** Resolves a rollup's record against its current table, which gives the state table's columns and their SQL. */

import { STATES } from '../../../aggregates/registry.js';
import { type Accumulator, type AggregateState, BASIC_STATES, min } from '../../../aggregates/states.js';
import { hasCode, KeyfoldError } from '../../../common/errors.js';
import { grouped, plural, quote } from '../../../common/wording.js';
import { MAX_COLUMNS, sqlite } from '../../../compile/dialects/sqlite.js';
import { compileExpression } from '../../../compile/expression.js';
import { makeTerm, startBlock } from '../../../compile/query-block.js';
import { layOut } from '../../../compile/text.js';
import { call } from '../../../functions/call.js';
import { callInZone } from '../../../functions/in-zone.js';
import { type Column, nameClaimer, namesOf, unknownColumn } from '../../../plan/columns.js';
import { reference } from '../../../plan/expressions.js';
import { parseDeclaredType, type ScalarType } from '../../../plan/types.js';
import { fromEpoch, fromUtcText } from '../../../sql/instants.js';
import { sql } from '../../../sql/tree.js';
import { type Key, keyName } from '../../../syntax/name-lists.js';
import { OWN_PREFIX } from '../../engine.js';
import type { SqliteColumn, SqliteTable } from '../catalog/tables.js';
import { isUtf16 } from '../catalog/utf16.js';
import { canHold, hasUniformTimes, violationTest } from '../catalog/verify.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { checkCollations, checkTable, refusal, type TableKeys } from './eligibility.js';
import { interruptibleWrites, type WriteEvent } from './nested-writes.js';
import type { RollupRecord } from './store.js';

/** Writes a column of the table as SQL. */
export type Naming = (column: string) => string;

/** A column of the table, with the type that the rollup declares for it. */
export type Input = SqliteColumn & Pick<Column, 'epoch' | 'isUtc'>;

export interface RollupKey extends Key {
  /** The key's column in the state table. */
  readonly name: string;
  readonly source: Input;
  /** The time zone, if the key's bucket depends on one. */
  readonly timeZone: string | undefined;
  sql(naming: Naming): string;
}

export interface RollupValue {
  readonly source: Input;
  /** The type of its values as they are stored. */
  readonly stored: ScalarType;
  /** Each state's column in the state table. */
  readonly states: ReadonlyMap<AggregateState, string>;
}

export interface Rollup {
  readonly record: RollupRecord;
  readonly table: SqliteTable;
  readonly tableKeys: TableKeys;
  readonly interruptibleWrites: readonly WriteEvent[];
  readonly isUtf16: boolean;
  /** The name of the state table, which has one row for each group. */
  readonly storage: string;
  readonly keys: readonly RollupKey[];
  readonly values: readonly RollupValue[];
  /** The columns of the table that it reads. */
  readonly inputs: readonly Input[];
  /** The inputs, and the columns of the table's unique keys. */
  readonly copied: readonly SqliteColumn[];
  /** Whether the rollup has the states that tell when others are stale. */
  readonly tracksStaleness: boolean;
  /** These columns hold a group's row count, its count of type violations, and its dirty flag (see stale.ts). */
  readonly rows: string;
  readonly violations: string;
  readonly dirty: string;
  /** Returns SQL that is 1 for a row with a type violation, and otherwise 0. */
  hasViolation(naming: Naming): string;
}

export function storageOf({ id }: Pick<RollupRecord, 'id'>): string {
  return `${OWN_PREFIX}rollup_${id}`;
}

export function qualified(table: string): Naming {
  return (column) => `${quoteName(table)}.${quoteName(column)}`;
}

/** Fails, with the reason, where the table does not allow the rollup. */
export async function resolve(connection: Connection, record: RollupRecord, table: SqliteTable): Promise<Rollup> {
  const { types = {}, timeZone } = record.reading ?? {};
  const inputs = [...new Set([...record.keys.map(({ column }) => column), ...record.columns])].map((name): Input => {
    const column = table.columns.find((each) => each.name === name);
    if (!column) throw unknownColumn(name, namesOf(table.columns));
    if (column.blob) throw refusal(table.name, 'it reads a blob column');
    const { type, epoch, isUtc } = parseDeclaredType(Object.hasOwn(types, name) ? types[name] : column.type);
    return canHold(column, { type, epoch }) ? { ...column, type, epoch, isUtc } : column;
  });
  const sourceOf = (name: string): Input => inputs.find((each) => each.name === name) as Input;
  const tableKeys = await checkTable(connection, table);
  await checkCollations(connection, table, inputs);

  const unique = table.columns.filter(({ name }) => tableKeys.declared.some((key) => namesOf(key).includes(name)));
  const copied = [...inputs, ...unique.filter(({ name }) => !namesOf(inputs).includes(name))];
  const claim = nameClaimer(namesOf(record.reading ? copied : inputs));
  const keys = record.keys.map((key): RollupKey => {
    const source = sourceOf(key.column);
    const zone = source.type === 'timestamp' && key.bucket && key.bucket !== 'minute' ? timeZone : undefined;
    const name = key.bucket ? claim(keyName(key)) : key.column;
    return { ...key, source, name, timeZone: zone, sql: keySql(key, source, zone) };
  });
  const states = record.parts.map((name) => stateNamed(name, table));
  const values = record.columns.map(sourceOf).map((source) => ({
    source,
    stored: storedType(source, record),
    states: new Map(
      states
        .filter((state) => state.appliesTo(source.type))
        .map((state) => [state, claim(`${source.name}_${state.name}`)]),
    ),
  }));

  checkWidth(table, new Set([...namesOf(inputs), ...namesOf(keys)]).size, values);

  const hasViolation = (naming: Naming): string => {
    const tests = inputs.flatMap((column) => {
      // Nothing holds another client to dates in an ingested table, and a bucket of anything else is null.
      const isBucketed = keys.some(({ bucket, source }) => bucket && source === column);
      const recorded = column.recorded && (!isBucketed || Boolean(column.epoch));
      return violationTest({ ...column, recorded }, column, naming(column.name)) ?? [];
    });
    return tests.length > 0 ? `coalesce(${tests.join(' or ')}, 0)` : '0';
  };
  return {
    record,
    table,
    tableKeys,
    interruptibleWrites: await interruptibleWrites(connection, table.name),
    isUtf16: await isUtf16(connection),
    storage: storageOf(record),
    keys,
    values,
    inputs,
    copied,
    tracksStaleness: record.reading !== undefined && states.includes(min.ties),
    hasViolation,
    rows: claim('rows'),
    violations: claim('misfits'),
    dirty: claim('dirty'),
  };
}

/** Chooses the states for a rollup of these columns. A very wide one can fit only the basic states. */
export function stateNamesFor(columns: readonly string[]): string[] {
  return namesOf(columns.length * STATES.length <= MAX_COLUMNS / 2 ? STATES : BASIC_STATES);
}

/** Writes one column's states as SQL under a naming. */
export function accumulatorOf({ states }: RollupValue, naming: Naming): Accumulator {
  return (state) => naming(states.get(state) as string);
}

/** The first release took the min of times by their text. */
function storedType(source: Input, { reading }: RollupRecord): ScalarType {
  if (source.type !== 'timestamp') return source.type;
  return source.epoch ? 'integer' : reading && !hasUniformTimes(source) ? 'timestamp' : 'text';
}

function stateNamed(name: string, table: SqliteTable): AggregateState {
  const state = STATES.find((each) => each.name === name);
  if (!state) throw refusal(table.name, `a newer keyfold gave it the part ${quote(name)}`);
  return state;
}

/** Beside its states, the state table has a column for each input and bucket, an id, and three counts. */
function checkWidth(table: SqliteTable, named: number, values: readonly RollupValue[]): void {
  const width = values.reduce((sum, { states }) => sum + states.size, named + 4);
  if (width <= MAX_COLUMNS) return;
  throw new KeyfoldError(
    'LIMIT_EXCEEDED',
    `A rollup of ${plural(values.length, 'column')} of ${quote(table.name)} would keep ${grouped(width)} values for each key, and SQLite allows ${grouped(MAX_COLUMNS)}. Name fewer with --columns.`,
  );
}

/** A bucket has the very SQL that a query would compile it to. */
function keySql({ column, bucket }: Key, source: Input, zone: string | undefined): RollupKey['sql'] {
  if (!bucket) return (naming) => naming(column);
  const plain = call(bucket, [reference(source)]);
  const expression = zone ? callInZone(plain, zone) : plain;
  return (naming) => {
    const stored = { sql: sql.raw(naming(column)) };
    const text = source.isUtc ? fromUtcText(stored.sql) : stored.sql;
    const time = makeTerm('column', source, { sql: source.epoch ? fromEpoch(stored, source.epoch, sqlite) : text });
    const rows = startBlock('', sql``, new Map([[column, time]]), []);
    return layOut(compileExpression(expression, rows, { ...sqlite, isStored: true }).sql, sqlite).fragments.join('');
  };
}

/** Whether `resolve` threw the error because the table does not allow the rollup. */
export function isRefusal(error: unknown): error is KeyfoldError {
  return hasCode(error, 'UNSUPPORTED', 'UNKNOWN_COLUMN', 'TYPE_MISMATCH', 'LIMIT_EXCEEDED');
}
