import { checkName, invalid, isRecord } from '../common/arguments.js';
import { at, KeyfoldError } from '../common/errors.js';
import { quote, suggest } from '../common/wording.js';
import { type DataType, isNumeric, isScalar, parseDeclaredType, type ScalarType, type TimeStorage } from './types.js';

/** A column of a table or of a result. */
export interface Column extends DataType, TimeStorage {
  readonly name: string;
  /** Says why an ingested column that looks like numbers or dates stayed text, and gives the remedy. */
  readonly whyText?: string | undefined;
  /** @internal For any other text column of a file, this says where it holds something that is not a number. */
  readonly refusal?: string | undefined;
  /**
   * Marks an ingested column that has had no value yet. It is text until a load infers a type, and can be declared as
   * any type.
   */
  readonly untyped?: boolean | undefined;
  /** Marks an ingested column whose times were written with offsets from UTC. */
  readonly hasOffsets?: boolean | undefined;
  /** @internal The scale of a real whose every value keyfold has just read from a file. It is no part of the declaration. */
  readonly knownScale?: number | undefined;
  /** @internal In a result with totals, this marks the column that counts how many of these keys a row is grouped by. */
  readonly levelOf?: readonly string[] | undefined;
}

/** Tests whether SQLite holds the column's times as text. */
export function isTextTime({ type, epoch }: Column): boolean {
  return type === 'timestamp' && !epoch;
}

/** @internal */
export function scaleOfColumn({ scale, knownScale }: Column): number | undefined {
  return scale ?? knownScale;
}

export type ScalarColumn = Column & { readonly type: ScalarType };

/** Pass `parseType` as `parse` for a column that is not stored, and so has no epoch. */
export function declareColumn(name: unknown, type: unknown, parse = parseDeclaredType): ScalarColumn {
  return { name: checkName(name, 'column'), ...at(`Column ${quote(name)}`, () => parse(type)) };
}

export function declareColumns(schema: unknown, parse = parseDeclaredType): Column[] {
  if (!isRecord(schema) || Object.keys(schema).length === 0) {
    throw invalid("A schema gives each column's type, as { region: 'text', price: 'real?' }.");
  }
  const columns = Object.entries(schema).map(([name, type]) => declareColumn(name, type, parse));
  return checkDistinctNames(columns, 'Declare it once.');
}

export function namesOf(columns: readonly { readonly name: string }[]): string[] {
  return columns.map((column) => column.name);
}

export function unknownColumn(name: string, names: readonly string[]): KeyfoldError {
  return new KeyfoldError('UNKNOWN_COLUMN', `There is no column ${quote(name)}. ${suggest(name, names, 'column')}`);
}

/** Caches lookups in frozen column lists. A linear search for each of a thousand columns would be quadratic. */
const INDEXES = new WeakMap<readonly Column[], ReadonlyMap<string, Column>>();

export function findColumn(columns: readonly Column[], name: string): Column {
  const index = INDEXES.get(columns) ?? new Map(columns.map((column) => [column.name, column]));
  if (Object.isFrozen(columns)) INDEXES.set(columns, index);
  const column = index.get(name);
  if (!column) throw unknownColumn(name, namesOf(columns));
  return column;
}

/** Returns the exact name, or else the only one that differs in letter case or accent form. */
export function matchName(names: readonly string[], typed: string): string | undefined {
  return names.includes(typed) ? typed : nameMatcher(names)(typed);
}

/** Works like `matchName`, but indexes the names once for many lookups. */
export function nameMatcher(names: readonly string[]): (typed: string) => string | undefined {
  const exact = new Set(names);
  const alike = new Map<string, string | undefined>();
  for (const name of names) {
    const folded = foldName(name.normalize());
    alike.set(folded, alike.has(folded) ? undefined : name);
  }
  return (typed) => (exact.has(typed) ? typed : alike.get(foldName(typed.normalize())));
}

/** SQL cannot tell names apart by letter case. */
export function foldName(name: string): string {
  return name.toLowerCase();
}

export function checkDistinctNames<Each extends Column>(columns: Each[], remedy: string): Each[] {
  const seen = new Map<string, string>();
  for (const { name } of columns) {
    const earlier = seen.get(foldName(name));
    if (earlier !== undefined) {
      const names = earlier === name ? quote(name) : `${quote(earlier)} and ${quote(name)}, which SQL reads as one`;
      throw new KeyfoldError('NAME_COLLISION', `Two columns would be named ${names}. ${remedy}`);
    }
    seen.set(foldName(name), name);
  }
  return columns;
}

/** Returns `name`, or the first of `name_2`, `name_3`… that is not taken. */
export function freeName(name: string, isTaken: (foldedName: string) => boolean): string {
  let candidate = name;
  for (let number = 2; isTaken(foldName(candidate)); number++) candidate = `${name}_${number}`;
  return candidate;
}

/** Hands out names that differ from these and from each other. */
export function nameClaimer(names: Iterable<string>): (wanted: string) => string {
  const taken = new Set(Array.from(names, foldName));
  return (wanted) => {
    const name = freeName(wanted, (folded) => taken.has(folded));
    taken.add(foldName(name));
    return name;
  };
}

export function among(names: Iterable<string>): (foldedName: string) => boolean {
  const folded = new Set(Array.from(names, foldName));
  return (name) => folded.has(name);
}

export function wrongType(operation: string, needs: string, column: Column): KeyfoldError {
  const reason = column.whyText ?? (/numbers$/.test(needs) ? column.refusal : undefined);
  const why = reason ? `: ${reason}` : '.';
  return new KeyfoldError(
    'TYPE_MISMATCH',
    `${operation} needs ${needs}, but column ${quote(column.name)} is ${column.type}${why}`,
  );
}

export function requireNumbers(column: Column, operation: string): Column {
  if (!isNumeric(column.type)) throw wrongType(operation, 'numbers', column);
  return column;
}

function isScalarColumn(column: Column): column is ScalarColumn {
  return isScalar(column.type);
}

export function requireScalars(column: Column, operation: string): ScalarColumn {
  if (!isScalarColumn(column)) throw wrongType(operation, 'single values', column);
  return column;
}

export function findKeys(columns: readonly Column[], keys: readonly string[]): Column[] {
  return keys.map((key) => requireScalars(findColumn(columns, key), 'A key'));
}
