import { checkName, invalid, isRecord } from '../common/arguments.js';
import { at, KeyfoldError } from '../common/errors.js';
import { plural, quote } from '../common/wording.js';
import { type Column, checkDistinctNames, declareColumns, namesOf } from '../plan/columns.js';
import { freeze, type ValuesPlan } from '../plan/nodes.js';
import type { Declared, NullableIf, Plain, Schema } from '../plan/schema.js';
import { commonType, decimalsOf, type ElementType, parseType, type Scalar, type ScalarType } from '../plan/types.js';
import { isMissing, toScalar, typeOfValue } from '../plan/values.js';
import { Collection } from './collection.js';

type Value = string | number | bigint | boolean | Date | null | undefined;

/** Whether numbers are integers is known only at run time. */
type PresentType<V> = V extends string
  ? 'text'
  : V extends number
    ? 'integer' | 'real'
    : V extends bigint
      ? 'bigint'
      : V extends boolean
        ? 'boolean'
        : V extends Date
          ? 'timestamp'
          : never;

type InferredType<V> = NullableIf<
  V extends null | undefined ? true : false,
  [PresentType<V>] extends [never] ? 'integer' : PresentType<V>
>;

/** An array of object literals has a union type, and the columns are those of all its members. */
type AnyKey<Element> = Element extends unknown ? keyof Element : never;
type AnyValue<Element, Name> = Element extends unknown
  ? Name extends keyof Element
    ? Element[Name]
    : undefined
  : never;

type InferredSchema<Element> = Plain<{ [Name in AnyKey<Element>]: InferredType<AnyValue<Element, Name>> }>;

export interface CreateOf {
  /**
   * Makes a collection of values with the column types that you give. An empty array needs this form.
   *
   * @example
   * Create.of([{ region: 'north', goal: 200 }], { region: 'text', goal: 'real' });
   */
  <const S extends Record<string, ElementType>>(
    elements: readonly (Value | object)[],
    schema: S,
  ): Collection<Declared<S>>;
  /**
   * Makes a collection of single values, in a column named `value`.
   *
   * @example
   * Create.of([1, 2, 3]);
   */
  <V extends Value>(elements: readonly V[]): Collection<InferredSchema<{ value: V }>>;
  /**
   * Makes a collection of pairs, in columns named `key` and `value`.
   *
   * @example
   * Create.of([['north', 1], ['south', 5]]);
   */
  <Pair extends readonly [Value, Value]>(
    elements: readonly Pair[],
  ): Collection<InferredSchema<{ key: Pair[0]; value: Pair[1] }>>;
  /**
   * Makes a collection of pairs that TypeScript sees as plain arrays. Their types are checked only at run time, unless
   * you write `as const`.
   *
   * @example
   * const pairs = [['north', 1], ['south', 5]];
   * Create.of(pairs);
   */
  (elements: readonly (readonly Value[])[]): Collection<Schema>;
  /**
   * Makes a collection with a row for each object, and a column for each property.
   *
   * @example
   * Create.of([{ region: 'north', goal: 200 }]);
   */
  <Element extends { [Name in keyof Element]: Value }>(
    elements: readonly Element[],
  ): Collection<InferredSchema<Element>>;
}

type Cells = ReadonlyMap<string, unknown>;

function shapeOf(element: unknown): string {
  if (Array.isArray(element)) return element.length === 2 ? 'a pair' : `an array of ${element.length}`;
  return isRecord(element) && !(element instanceof Date) ? 'an object' : 'a single value';
}

function cellsOf(elements: readonly unknown[], declared: readonly Column[] | undefined): Cells[] {
  const shape = shapeOf(elements[0]);
  const positional = shape === 'a pair' ? ['key', 'value'] : ['value'];
  const own = namesOf(declared ?? []);
  const names = own.length === positional.length && own.some((name) => !positional.includes(name)) ? own : positional;
  return elements.map((element, index) => {
    if (shapeOf(element) !== shape || shape.startsWith('an array')) {
      throw invalid(
        `Create.of needs all single values, all pairs or all objects. Element ${index} is ${shapeOf(element)}.`,
      );
    }
    if (shape === 'an object' && isRecord(element)) return new Map(Object.entries(element));
    const values: unknown[] = Array.isArray(element) ? element : [element];
    return new Map(names.map((name, position) => [name, values[position]]));
  });
}

function inferColumn(name: string, rows: readonly Cells[]): Column {
  let type: ScalarType | undefined;
  let nullable = false;
  for (const [index, row] of rows.entries()) {
    const value = row.get(name);
    nullable ||= isMissing(value);
    if (isMissing(value)) continue;
    const own = atCell(index, name, () => typeOfValue(value));
    const shared = commonType(type ?? own, own);
    if (!shared) {
      throw new KeyfoldError(
        'TYPE_MISMATCH',
        `Column ${quote(name)} holds ${type} values, but element ${index} has ${quote(value)}.`,
      );
    }
    type = shared;
  }
  // A column without values is typed as integer, which every aggregate accepts.
  return { name: checkName(name, 'column'), type: type ?? 'integer', nullable };
}

function inferColumns(rows: readonly Cells[]): Column[] {
  const names = new Set(rows.flatMap((row) => [...row.keys()]));
  if (names.size === 0)
    throw invalid("Create.of needs a schema when it has no values, as Create.of([], { value: 'integer' }).");
  return checkDistinctNames(
    [...names].map((name) => inferColumn(name, rows)),
    'Rename one.',
  );
}

function atCell<Result>(index: number, name: string, read: () => Result): Result {
  return at(() => `Element ${index}, column ${quote(name)}`, read);
}

function checkScale(value: Scalar, scale: number | undefined): Scalar {
  if (scale === undefined || typeof value !== 'number' || (decimalsOf(value) ?? Infinity) <= scale) return value;
  throw new KeyfoldError(
    'TYPE_MISMATCH',
    `Expected a number with at most ${plural(scale, 'decimal')}, not ${quote(value)}.`,
  );
}

export function valuesPlan(columns: readonly Column[], cells: readonly (readonly unknown[])[]): ValuesPlan {
  const rows = cells.map((row, index) =>
    columns.map(({ name, type, nullable, scale }, position) =>
      atCell(index, name, () => checkScale(toScalar(row[position], type as ScalarType, nullable), scale)),
    ),
  );
  return freeze({ kind: 'values', columns, rows });
}

function of(elements: readonly unknown[], schema?: unknown): Collection {
  if (!Array.isArray(elements)) throw invalid(`Create.of needs an array, not ${quote(elements)}.`);
  const declared = schema === undefined ? undefined : declareColumns(schema, parseType);
  const rows = cellsOf(Array.from(elements), declared);
  const columns = declared ?? inferColumns(rows);
  return new Collection(
    valuesPlan(
      columns,
      rows.map((row) => columns.map(({ name }) => row.get(name))),
    ),
  );
}

/**
 * A collection of values in memory.
 *
 * @example
 * Create.of([1, 2, 3]); // { value: number }
 * Create.of([['foo', 1], ['bar', 5]]); // { key: string; value: number }
 * Create.of([], { value: 'real' });
 */
export const Create: { readonly of: CreateOf } = { of: of as unknown as CreateOf };
