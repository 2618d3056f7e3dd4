/** Resolves a rollup's record against its current table, which gives the columns of its groups and their expressions. */

import { STATES } from '../../../aggregates/registry.js';
import type { Accumulator, AggregateState } from '../../../aggregates/states.js';
import { hasCode, KeyfoldError } from '../../../common/errors.js';
import { grouped, plural, quote } from '../../../common/wording.js';
import { erasOf } from '../../../common/zones.js';
import { MAX_COLUMNS, sqliteWith } from '../../../compile/dialects/sqlite.js';
import { nameInSubquery } from '../../../compile/relation.js';
import { compile, type Statement } from '../../../compile/statement.js';
import { call, isCall } from '../../../functions/call.js';
import { callInZone } from '../../../functions/in-zone.js';
import { type Column, nameClaimer, namesOf } from '../../../plan/columns.js';
import { BUCKETS, type Bucket, callsIn, columnsIn, type Expression, literal } from '../../../plan/expressions.js';
import { derive, select } from '../../../plan/shaping.js';
import { parseDeclaredType, type ScalarType } from '../../../plan/types.js';
import { parseExpression } from '../../../syntax/parse.js';
import { printExpression } from '../../../syntax/print.js';
import { OWN_PREFIX } from '../../engine.js';
import type { SqliteColumn, SqliteTable } from '../catalog/tables.js';
import { isUtf16, UTF16_ORDER } from '../catalog/utf16.js';
import { canHold, hasUniformTimes } from '../catalog/verify.js';
import { capabilitiesOf } from '../connection/capabilities.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { checkCollations, checkTable, refusal, type TableTraits } from './eligibility.js';
import type { RollupRecord } from './record.js';
import { prefixesOf } from './store.js';

/** A column of the table, and the way in which the rollup declares it. */
export interface Input extends Column {
  readonly real: SqliteColumn;
}

/** A key or a value. */
export interface Field {
  readonly expression: Expression;
  /** The expression as it is printed, which identifies it. */
  readonly text: string;
  /** The start of the names of its columns in the table of groups. */
  readonly name: string;
}

export interface RollupKey extends Field {
  /** Present where the key is a date bucket of a column. */
  readonly period?: {
    readonly column: string;
    readonly bucket: Bucket | 'quarterHour';
    readonly timeZone?: string | undefined;
  };
}

export interface RollupValue extends Field {
  /** The type of its values as they are stored. */
  readonly stored: ScalarType;
  /** Each state's column in the table of groups. */
  readonly states: ReadonlyMap<AggregateState, string>;
}

/**
 * A rollup with a bucket of timestamps groups its rows in several ways: by that bucket in each of its zones, which is
 * quickest to read, and last by quarter hours, from which the buckets of any zone can be made.
 */
export interface Level {
  readonly number: number;
  readonly keys: readonly RollupKey[];
  /** Compiles the keys and values that are no plain column. The statement reads the rows that `ROWS` stands for. */
  computed(): Statement;
}

export interface Rollup {
  readonly record: RollupRecord;
  readonly table: SqliteTable;
  readonly traits: TableTraits;
  readonly isUtf16: boolean;
  readonly inputs: readonly Input[];
  readonly levels: readonly [Level, ...Level[]];
  readonly values: readonly RollupValue[];
  /** The quoted name of the table that has a row for each group, and the names of its own columns. */
  readonly groups: string;
  readonly id: string;
  readonly rows: string;
  readonly violations: string;
  readonly dirty: string;
  /** These columns count the missing values of the inputs, where no key or state shows them. */
  readonly missing: ReadonlyMap<Input, string>;
}

export const LEVEL = `${OWN_PREFIX}level`;
export const SIGN = `${OWN_PREFIX}sign`;
export const ROWS = Symbol('rows');

/** Names an input as it is stored, beside the keys and values that are computed from it. */
export const storedName = (place: number): string => `${OWN_PREFIX}input_${place}`;
export const computedName = ({ name }: Field): string => `${OWN_PREFIX}of_${name}`;

export function declaredInputs({ columns }: SqliteTable, types: RollupRecord['types']): Input[] {
  return columns.map((real) => {
    const { name, type, nullable, required, recorded } = real;
    const declared = parseDeclaredType(Object.hasOwn(types, name) ? types[name] : type);
    // Nothing keeps another client from leaving out a value of an ingested table.
    return {
      name,
      real,
      ...(canHold(real, declared) ? declared : { type }),
      nullable: recorded ? !required : nullable,
    };
  });
}

export function bucketOf(expression: Expression): { column: string; bucket: Bucket } | undefined {
  if (!isCall(expression, ...BUCKETS) || expression.operands[0].kind !== 'column') return undefined;
  return { column: expression.operands[0].name, bucket: expression.operator };
}

/** Gives a name such as `day_month` or `units_price`. */
export function fieldName(expression: Expression): string {
  if (expression.kind === 'column') return expression.name;
  const period = bucketOf(expression);
  if (period) return `${period.column}_${period.bucket}`;
  return (printExpression(expression).match(/[\p{L}\p{N}_]+/gu) ?? ['value']).slice(0, 4).join('_');
}

/** Fails, with the reason, where the table does not allow the rollup. */
export async function resolve(connection: Connection, record: RollupRecord, table: SqliteTable): Promise<Rollup> {
  const { legacy } = record;
  const all = declaredInputs(table, record.types);
  const parse = (texts: readonly string[]): Expression[] => texts.map((each) => parseExpression(each, all));
  const [by, columns] = [parse(record.by), parse(record.columns)];
  const inputs = [...new Set([...by, ...columns].flatMap(columnsIn))].flatMap((name) =>
    all.filter((each) => each.name === name),
  );
  const reals = inputs.map(({ real }) => real);
  if (reals.some(({ blob }) => blob)) throw refusal(table.name, 'it reads a blob column');
  const traits = await checkTable(connection, table);
  await checkCollations(connection, table, reals);

  // The second release also kept its names apart from those of unique keys.
  const unique = legacy && !legacy.isFirstRelease ? [...table.primaryKey, ...traits.unique.flatMap(namesOf)] : [];
  const claim = nameClaimer([...namesOf(inputs), ...unique, LEVEL, SIGN]);
  const keys = by.map((expression) => {
    const name = expression.kind === 'column' ? expression.name : claim(fieldName(expression));
    return { expression, text: printExpression(expression), name: legacy ? name : nameInSubquery(name) };
  });
  const states = record.states.flatMap((name) => STATES.find((state) => state.name === name) ?? []);
  const values = columns.map((expression): RollupValue => {
    const name = expression.kind === 'column' ? expression.name : claim(fieldName(expression));
    const own = states.filter((state) => state.appliesTo(expression.type as ScalarType));
    return {
      expression,
      text: printExpression(expression),
      name,
      stored: storedType(expression, inputs),
      states: new Map(own.map((state) => [state, claim(`${name}_${state.name}`)])),
    };
  });
  const isShown = ({ name }: Input): boolean =>
    by.some((key) => bucketOf(key)?.column === name) ||
    [...by, ...columns].some((each) => each.kind === 'column' && each.name === name);
  const missing = inputs.filter((input) => input.nullable && !isShown(input));
  checkWidth(table, keys.length + missing.length, values);

  const options = {
    dialect: sqliteWith(await capabilitiesOf(connection)),
    textOrder: (await isUtf16(connection)) ? UTF16_ORDER : undefined,
    hasOwnFunctions: connection.isOwn,
  };
  const hasTimes = by.some((key) => isZoned(key));
  const clocks = hasTimes ? [...record.timeZones, ...(legacy ? [] : [undefined])] : [null];
  const levels = clocks.map((clock, number): Level => {
    const own = keys.map((key) => keyOnClock(key, clock));
    let statement: Statement | undefined;
    return { number, keys: own, computed: () => (statement ??= compileFields(inputs, [...own, ...values], options)) };
  });
  return {
    record,
    table,
    traits,
    isUtf16: options.textOrder !== undefined,
    inputs,
    levels: levels as [Level, ...Level[]],
    values,
    groups: quoteName(legacy?.storage ?? `${prefixesOf(record)[0]}groups`),
    rows: claim('rows'),
    violations: claim('misfits'),
    dirty: claim('dirty'),
    id: claim('id'),
    missing: new Map(missing.map((input) => [input, claim(`${input.name}_missing`)])),
  };
}

/** Tests whether a key is a bucket that differs between time zones. */
export function isZoned(key: Expression): boolean {
  const { bucket = 'minute' } = bucketOf(key) ?? {};
  return bucket !== 'minute' && key.kind === 'call' && key.operands[0].type === 'timestamp';
}

/** The clock is a zone, null for UTC, or undefined for quarter hours. */
function keyOnClock(key: Field, clock: string | null | undefined): RollupKey {
  const { expression: plain } = key;
  const period = bucketOf(plain);
  if (!period || plain.kind !== 'call') return key;
  if (!isZoned(plain) || clock === null) return { ...key, period };
  const expression = clock ? callInZone(plain, clock) : call('timeBin', [plain.operands[0], literal('15 minutes')]);
  const own = clock ? { ...period, timeZone: clock } : { ...period, bucket: 'quarterHour' as const };
  return { ...key, expression, text: printExpression(expression), period: own };
}

function compileFields(
  inputs: readonly Input[],
  fields: readonly Field[],
  options: Parameters<typeof compile>[1],
): Statement {
  const computed = fields.filter(({ expression }) => expression.kind !== 'column');
  const stored = [SIGN, ...inputs.map((_, place) => storedName(place))];
  const columns = [...inputs, ...stored.map((name): Column => ({ name, type: 'text', nullable: true }))];
  const rows = {
    kind: 'subquery',
    role: `${OWN_PREFIX}rows`,
    fragments: ['', ''],
    parameters: [ROWS],
    columns,
  } as const;
  const derived = computed.map((field) => ({ name: computedName(field), expression: field.expression }));
  return compile(select(derive(rows, derived), [...stored, ...namesOf(derived)]), options);
}

/** Returns the type of a key or a value, with what only the compiler knows: its scale, and whether it can be missing. */
export function columnOf({ inputs }: Rollup, level: Level, field: Field): Column {
  const { expression } = field;
  const [columns, name] =
    expression.kind === 'column' ? [inputs, expression.name] : [level.computed().columns, computedName(field)];
  return columns.find((column) => column.name === name) as Column;
}

export function accumulatorOf({ states }: RollupValue, naming: (column: string) => string = quoteName): Accumulator {
  return (state) => naming(states.get(state) as string);
}

function storedType(expression: Expression, inputs: readonly Input[]): ScalarType {
  const input = expression.kind === 'column' ? inputs.find(({ name }) => name === expression.name) : undefined;
  if (expression.type !== 'timestamp' || !input) return expression.type as ScalarType;
  return input.epoch ? 'integer' : hasUniformTimes(input.real) ? 'text' : 'timestamp';
}

/** Beside its keys and states, the table of groups has five columns of its own. */
function checkWidth(table: SqliteTable, keys: number, values: readonly RollupValue[]): void {
  const width = values.reduce((sum, { states }) => sum + states.size + 1, keys + 5);
  if (width <= MAX_COLUMNS) return;
  throw new KeyfoldError(
    'LIMIT_EXCEEDED',
    `A rollup of ${plural(values.length, 'column')} of ${quote(table.name)} would need ${grouped(width)} values for each key, and SQLite allows ${grouped(MAX_COLUMNS)}. Name fewer with --columns.`,
  );
}

/**
 * A row is retracted by computing its keys and values again, so they must come out as they did. This names all else that they
 * depend on: the rules of time zones, and the build of SQLite where builds differ in a function's last digit.
 */
export async function environmentOf(connection: Connection, { levels, values }: Rollup): Promise<string> {
  const calls = [...levels.flatMap(({ keys }) => keys), ...values].flatMap(({ expression }) => callsIn(expression));
  const zones = calls.flatMap((made) =>
    isCall(made, 'localTime', 'timeBin', 'dateAddInZone') && made.operands.length > (isCall(made, 'timeBin') ? 2 : 1)
      ? made.operands.slice(-1).flatMap((zone) => (zone.kind === 'literal' ? String(zone.value) : []))
      : [],
  );
  const parts = [...new Set(zones)].map((zone) => `${zone} ${checksum(JSON.stringify(erasOf(zone)))}`);
  const printsReals = (made: Expression): boolean =>
    isCall(made, 'cast', 'concat') && made.type === 'text' && made.operands.some(({ type }) => type === 'real');
  if (calls.some((made) => printsReals(made) || isCall(made, 'ln', 'log10', 'exp', 'power'))) {
    const [{ version } = {}] = await connection.query('select sqlite_version() as version');
    parts.push(`SQLite ${version}${(await capabilitiesOf(connection)).hasLegacyMaths ? ' with old maths' : ''}`);
  }
  return parts.join(', ');
}

function checksum(text: string): string {
  return ([...text].reduce((sum, character) => Math.imul(sum, 31) + character.charCodeAt(0), 0) >>> 0).toString(36);
}

/** Whether the error says that the table, or one of its rows, does not allow the rollup. */
export function isRefusal(error: unknown): error is KeyfoldError {
  return hasCode(
    error,
    'UNSUPPORTED',
    'UNKNOWN_COLUMN',
    'TYPE_MISMATCH',
    'LIMIT_EXCEEDED',
    'SCHEMA_MISMATCH',
    'INTEGER_OVERFLOW',
  );
}
