/** Describes an external table. What the engine's schema cannot express is stored in the table's comment. */

import { KeyfoldError } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { compileCall } from '../../compile/expression.js';
import { makeTerm } from '../../compile/query-block.js';
import type { ColumnAdapter, RelationColumn } from '../../compile/relation.js';
import type { StatementDialect } from '../../compile/statement-dialect.js';
import { castTo } from '../../functions/call.js';
import { type Column, namesOf } from '../../plan/columns.js';
import { type Call, reference } from '../../plan/expressions.js';
import { formatDeclaredType, isWhole, type ScalarType } from '../../plan/types.js';
import { exceedsScale } from '../../sql/decimals.js';
import { rangeOf } from '../../sql/instants.js';
import { type Sql, sql, type ViolationTests } from '../../sql/tree.js';
import { END_OF_TEXT, ENUM, MISSING, violationText } from '../../sql/type-violations.js';
import { type LoadedFile, OWN_PREFIX, type StoredColumn, type StoredTable } from '../engine.js';
import { absentColumn, contradiction } from '../errors.js';
import type { Driver, NativeTable, NativeType, Reader, TableRef } from './driver.js';

/** These engines keep no order of rows, so an ingested table has a column for it, which keyfold does not show. */
export const ROW_COLUMN = `${OWN_PREFIX}row`;
const COMMENT_VERSION = 1;

export interface ExternalColumn extends StoredColumn, Omit<NativeType, 'zoned' | 'scale'> {
  readonly fillsZero?: boolean | undefined;
}

export interface ExternalTable extends StoredTable, Omit<NativeTable, 'columns' | 'comment'> {
  readonly place: TableRef;
  readonly columns: readonly ExternalColumn[];
  readonly ingested: boolean;
  readonly sources: readonly LoadedFile[];
}

interface Comment {
  readonly keyfold: number;
  readonly columns: readonly StoredColumn[];
  readonly sources: readonly string[];
  /** There is one for each source. Earlier releases ignore them, and drop them all when they append. */
  readonly fingerprints?: readonly (string | null)[];
}

export function commentFor(columns: readonly StoredColumn[], sources: readonly LoadedFile[]): string {
  const kept = columns.map(({ name, type, nullable, untyped, whyText, zoned, conventions, scale }) => ({
    name,
    type,
    scale,
    nullable,
    untyped,
    whyText,
    zoned,
    conventions,
  }));
  const fingerprints = sources.map(({ fingerprint }) => fingerprint ?? null);
  const comment: Comment = { keyfold: COMMENT_VERSION, columns: kept, sources: namesOf(sources), fingerprints };
  return JSON.stringify(comment);
}

function readComment({ name, comment }: NativeTable): Comment | undefined {
  if (!comment.startsWith('{"keyfold":')) return undefined;
  const parsed: Comment = JSON.parse(comment);
  if (parsed.keyfold <= COMMENT_VERSION) return parsed;
  throw new KeyfoldError(
    'NEWER_FORMAT',
    `Table ${quote(name)} has keyfold format version ${parsed.keyfold}. Upgrade keyfold.`,
  );
}

/** Resolves `app.orders` to a table of that very name, or else to one in the schema `app`, which need not exist yet. */
export async function locate(
  driver: Driver,
  reader: Reader,
  name: string,
): Promise<{ place: TableRef; table: ExternalTable | undefined }> {
  let place: TableRef = { name };
  let native = await reader.describe(place);
  const [, schema, own] = /^([^.]+)\.(.+)$/s.exec(name) ?? [];
  if (!native && own && (await reader.all({ sql: driver.definitions.schemas })).flat().includes(schema)) {
    place = { schema, name: own };
    native = await reader.describe(place);
  }
  if (native) place = { schema: native.schema, name: native.name };
  return { place, table: native && { ...interpret(native, driver), name, place } };
}

function interpret(
  table: NativeTable,
  { definitions, storedName = (name) => name }: Driver,
): Omit<ExternalTable, 'place'> {
  const comment = readComment(table);
  const columns = table.columns.flatMap(({ name, required, native, fillsZero }): ExternalColumn[] => {
    if (!native || name === ROW_COLUMN) return [];
    const recorded = comment?.columns.find((column) => storedName(column.name) === name);
    // A decimal without decimals would otherwise be read as an integer.
    if (recorded?.scale !== undefined && recorded.scale === (isWhole(native.type) ? 0 : native.scale))
      return [{ ...definitions.decimal(recorded.scale).native, ...recorded, required }];
    const stillHolds =
      recorded &&
      (recorded.scale ?? native.scale) === undefined &&
      definitions.types[recorded.type] === definitions.types[native.type];
    // NaN is read as missing, and `not null` does not keep it out.
    return [
      stillHolds
        ? { ...recorded, required }
        : { ...native, name, fillsZero, nullable: !required, required: required && native.type !== 'real' },
    ];
  });
  const ingested = namesOf(table.columns).includes(ROW_COLUMN);
  return {
    ...table,
    columns,
    ingested,
    sources: (comment?.sources ?? []).map((name, index) => ({
      name,
      fingerprint: comment?.fingerprints?.[index] ?? undefined,
    })),
    order: ingested ? [ROW_COLUMN] : table.order,
  };
}

/** Returns how to read a column as its declared type. Fails if the table contradicts the declaration. */
export function adapterFor(declared: Column, table: ExternalTable, { dialect }: Driver): ColumnAdapter {
  return readerOf(declared, realColumn(table, declared.name), table, dialect);
}

function realColumn(table: ExternalTable, name: string): ExternalColumn {
  const real = table.columns.find((column) => column.name === name);
  if (!real) throw absentColumn(table, name);
  return real;
}

export function violationsOf(
  declared: Column,
  table: ExternalTable,
  { dialect }: Driver,
): RelationColumn['violations'] {
  const real = realColumn(table, declared.name);
  const { epoch, scale, enumValues } = declared;
  const mayBeFiner = scale !== undefined && real.type === 'real' && (real.scale ?? Infinity) > scale;
  const mayBeMissing = real.nullable && !declared.nullable;
  const violations = (value: Sql): ViolationTests => {
    const text = violationText({
      table: table.name,
      column: declared.name,
      declared: enumValues ? ENUM : formatDeclaredType(declared),
    });
    const [min, max] = epoch ? rangeOf(epoch).map((count) => sql.lit(count)) : [];
    const number = real.read?.(value) ?? value;
    // ClickHouse would not fail on a message of a nullable type.
    const shown = sql`coalesce(${dialect.cast(number, 'text')}, '')`;
    const listed = enumValues && sql.join(enumValues.map((each) => sql.lit(each)));
    // The sign tells the text NULL from a missing value.
    const unlisted = sql`${sql.lit(`${text}=`)} || ${shown} || ${sql.lit(END_OF_TEXT)}`;
    return [
      ...(listed ? [[sql`(${value} is not null and ${shown} not in (${listed}))`, unlisted] as const] : []),
      ...(mayBeMissing ? [[sql`${value} is null`, sql.lit(text + MISSING)] as const] : []),
      ...(epoch ? [[sql`(${value} < ${min} or ${value} > ${max})`, sql.lit(text)] as const] : []),
      ...(mayBeFiner ? [[exceedsScale(number, scale, dialect), sql`${sql.lit(text)} || ${shown}`] as const] : []),
    ];
  };
  return mayBeMissing || epoch || mayBeFiner || enumValues ? violations : undefined;
}

function readerOf(
  declared: Column,
  real: ExternalColumn,
  table: ExternalTable,
  dialect: StatementDialect,
): ColumnAdapter {
  const { zoned, sumExactly, matching, collation } = real;
  const wanted = declared.epoch ? 'bigint' : declared.type;
  if (real.type === wanted || (isWhole(real.type) && isWhole(wanted)))
    return { zoned, read: real.read, sumExactly, matching, collation };
  if (wanted === 'text' ? !table.ingested && real.type !== 'date' : wanted === 'bigint' && real.isWide)
    return {
      read: (column) =>
        wanted === 'text' ? dialect.cast(column, 'text') : dialect.cast(dialect.cast(column, 'text'), 'bigint'),
    };

  const from: ScalarType = real.type;
  const widens =
    real.untyped || (isWhole(from) && declared.type === 'real') || (from === 'date' && declared.type === 'text');
  if (!widens)
    throw contradiction(
      table.name,
      declared.name,
      `is declared as ${declared.epoch ?? declared.type}, but it is ${from}${real.whyText ? `: ${real.whyText}` : '.'}`,
    );
  const read: ColumnAdapter['read'] = (column) => {
    const stored = makeTerm('column', real, { sql: real.read?.(column) ?? column });
    return compileCall(castTo(reference(real), wanted as ScalarType) as Call, [stored], dialect).sql;
  };
  return { read };
}
