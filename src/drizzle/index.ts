/**
 * `keyfold/drizzle`: a Drizzle table as a collection. It becomes an ordinary `table()` under the stored names, and a step
 * that renames its columns. So rules, rollups and saved queries need to know nothing of Drizzle.
 */

import {
  Column,
  getTableColumns,
  getViewSelectedFields,
  is,
  isTable,
  isView,
  SQL,
  StringChunk,
  type Table,
  type View,
  ViewBaseConfig,
} from 'drizzle-orm';
import { toCamelCase, toSnakeCase } from 'drizzle-orm/casing';
import { checkChoice, checkOptions, invalid, isRecord } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { Collection } from '../dsl/collection.js';
import { table } from '../dsl/table.js';
import { findColumn, foldName, nameClaimer, namesOf, unknownColumn } from '../plan/columns.js';
import { reference } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { derive, select } from '../plan/shaping.js';
import { type DeclaredType, type EnumValues, isDecimal } from '../plan/types.js';
import { COLUMN_TYPES, type DrizzleSchema, type Overrides, TIME_ENDINGS } from './column-types.js';

export interface DrizzleOptions<Types = Readonly<Record<string, DeclaredType | EnumValues>>> {
  /** The `casing` that the app gives to `drizzle()`, which names the columns that have no name of their own. */
  readonly casing?: 'snake_case' | 'camelCase' | undefined;
  /** Declares columns anew, by property, as `table` would. */
  readonly types?: Types | undefined;
}

type FieldsOf<Source> = Source extends Table
  ? Source['_']['columns']
  : Source extends View
    ? Source['_']['selectedFields']
    : never;

const CASINGS = { snake_case: toSnakeCase, camelCase: toCamelCase };

/**
 * A Drizzle table or view as a collection, with its property names, types, nullability and enums. A column that keyfold
 * cannot read, such as a blob or a custom type, is left out unless `types` declares it.
 *
 * @example
 * const paid = fromDrizzle(schema.orders, { casing: 'snake_case' }).filter((c) => c.status.eq('paid'));
 */
export function fromDrizzle<
  Source extends Table | View,
  const Types extends Overrides<FieldsOf<Source>> = Record<never, never>,
>(
  source: Source,
  options?: DrizzleOptions<Types & Record<Exclude<keyof Types, keyof FieldsOf<Source>>, never>>,
): Collection<DrizzleSchema<FieldsOf<Source>, NoInfer<Types>>> {
  const { casing, types = {} } = checkOptions(options, ['casing', 'types']);
  const convert = casing === undefined ? String : CASINGS[checkChoice(casing, ['snake_case', 'camelCase'], 'casing')];
  if (!isRecord(types)) throw invalid("The option types gives types by property, as { total: 'decimal(2)' }.");
  const { name, fields, isQuery } = describe(source);
  for (const property of Object.keys(types))
    if (!Object.hasOwn(fields, property)) throw unknownColumn(property, Object.keys(fields));

  const columns = Object.entries(fields).flatMap(([property, field]) => {
    const own = is(field, Column) ? declarationOf(property, field, isQuery) : undefined;
    const type = (Object.hasOwn(types, property) ? types[property] : undefined) ?? own;
    return type === undefined ? [] : [{ property, stored: storedName(property, field, convert), type }];
  });
  if (columns.length === 0)
    throw invalid(
      `keyfold can read no column of ${quote(name)}. It reads SQLite and PostgreSQL tables, and the option types declares other columns.`,
    );
  const schema = Object.fromEntries(columns.map(({ stored, type }) => [stored, type as DeclaredType]));
  return new Collection(renamed(table(name, schema).plan, columns));
}

/** An alias stands for its table. Drizzle has no public accessor for that table's name that serves every dialect. */
function describe(source: unknown): { name: string; fields: Record<string, unknown>; isQuery: boolean } {
  const inner = source as Record<symbol, unknown>;
  const qualified = (schema: unknown, name: unknown): string => (schema ? `${schema}.${name}` : String(name));
  if (isTable(source)) {
    const name = qualified(inner[Symbol.for('drizzle:Schema')], inner[Symbol.for('drizzle:OriginalName')]);
    return { name, fields: getTableColumns(source), isQuery: false };
  }
  if (!isView(source))
    throw invalid(`fromDrizzle needs a Drizzle table or view, such as sqliteTable() gives, not ${quote(source)}.`);
  const { schema, originalName, isExisting } = inner[ViewBaseConfig] as Record<string, unknown>;
  return { name: qualified(schema, originalName), fields: getViewSelectedFields(source), isQuery: !isExisting };
}

function storedName(property: string, field: unknown, convert: (name: string) => string): string {
  if (is(field, SQL.Aliased)) return field.fieldAlias;
  if (!is(field, Column)) throw invalid(`The field ${quote(property)} is not one column of the view.`);
  const name = field.keyAsName ? convert(field.name) : field.name;
  // SQLite ignores the case of ASCII letters, so such a column needs no renaming.
  const isAlike = field.columnType.startsWith('SQLite') && /^\w+$/.test(name + property);
  return isAlike && foldName(name) === foldName(property) ? property : name;
}

/** A view's query may have an outer join, which only Drizzle's types know of. So any of its columns may be missing. */
function declarationOf(property: string, column: Column, isInQuery: boolean): string | EnumValues | undefined {
  if (!Object.hasOwn(COLUMN_TYPES, column.columnType)) return undefined;
  const isNullable = !column.notNull || isInQuery;
  if (column.enumValues?.length) return isNullable ? [...column.enumValues, null] : column.enumValues;
  return `${typeOf(property, column)}${isNullable ? '?' : ''}`;
}

function typeOf(property: string, column: Column): DeclaredType {
  const type = COLUMN_TYPES[column.columnType as keyof typeof COLUMN_TYPES];
  const { mode, scale } = column as { mode?: unknown; scale?: unknown };
  const decimal = `decimal(${scale})`;
  if (mode === 'timestamp_ms') return 'epochMillis';
  if (type === 'real' && isDecimal(decimal)) return decimal;
  if (column.columnType !== 'SQLiteText' || !column.hasDefault) return type;
  if (isCurrentTimestamp(column.default)) return 'utcTimestamp';
  const isOtherText = typeof column.default === 'string' && !/^\d{4}-\d\d-\d\d/.test(column.default);
  return !isOtherText && TIME_ENDINGS.some((ending) => property.endsWith(ending)) ? 'timestamp' : type;
}

function isCurrentTimestamp(fallback: unknown): boolean {
  const chunks = is(fallback, SQL) ? fallback.queryChunks : [];
  const text = chunks.map((chunk) => (is(chunk, StringChunk) ? chunk.value.join('') : '?')).join('');
  return /^(?:current_timestamp|datetime(?:'now')?)$/i.test(text.replace(/[\s()]/g, ''));
}

/** A step cannot hold two names that differ only in case, so such a property is reached through another name. */
function renamed(rows: Plan, columns: readonly { readonly property: string; readonly stored: string }[]): Plan {
  const step = (input: Plan, from: readonly string[], to: readonly string[]): Plan => {
    const derived = from
      .map((name, index) => ({ name: to[index] as string, expression: reference(findColumn(input.columns, name)) }))
      .filter(({ name, expression }) => name !== expression.name);
    return derived.length > 0 ? select(derive(input, derived), to) : input;
  };
  const stored = columns.map((column) => column.stored);
  const properties = columns.map(({ property }) => property);
  const claim = nameClaimer([...stored, ...properties]);
  const collides = (property: string): boolean =>
    namesOf(rows.columns).some((name) => name !== property && foldName(name) === foldName(property));
  const between = properties.map((property) => (collides(property) ? claim(property) : property));
  return step(step(rows, stored, between), between, properties);
}
