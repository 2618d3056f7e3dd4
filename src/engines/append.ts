/** Works out a table's columns after an append, on any engine. */

import { quote } from '../common/wording.js';
import { foldName } from '../plan/columns.js';
import { commonType, isNumeric, type ScalarType } from '../plan/types.js';
import type { LoadContent, StoredColumn, StoredTable } from './engine.js';
import { contradiction } from './errors.js';

export interface Appended<Column> {
  readonly kept: readonly { readonly before: Column; readonly after: StoredColumn }[];
  readonly added: readonly StoredColumn[];
}

interface Target<Column extends StoredColumn> extends StoredTable {
  readonly columns: readonly Column[];
  /** Whether keyfold created the table. */
  readonly ingested: boolean;
}

/** `storage` maps each type to the engine's name for it. */
export function planAppend<Column extends StoredColumn>(
  table: Target<Column>,
  { columns, rows }: LoadContent,
  storage: Readonly<Record<ScalarType, string>>,
): Appended<Column> {
  const incoming = new Map(columns.map((column) => [foldName(column.name), column]));
  const merge = (stored: Column, other: StoredColumn | undefined): StoredColumn => {
    const nullable = stored.nullable || (other?.nullable ?? rows > 0);
    if (!other || other.untyped) return { ...stored, nullable };
    if (stored.untyped) return { ...other, name: stored.name, nullable };
    const fitsAsItIs = stored.type === other.type || (stored.type === 'text' && storage[other.type] === storage.text);
    const type = fitsAsItIs ? stored.type : isNumeric(stored.type) && commonType(stored.type, other.type);
    if (type && (table.ingested || storage[type] === storage[stored.type]))
      return {
        ...stored,
        type,
        nullable,
        zoned: stored.zoned || other.zoned,
        conventions: (stored.conventions ?? other.conventions) && { ...stored.conventions, ...other.conventions },
      };
    const remedy = table.ingested
      ? 'That would change stored values. To start afresh, pass --replace.'
      : "keyfold does not change the type of an app's column.";
    throw contradiction(table.name, stored.name, `is ${stored.type}, and the new rows have ${other.type}. ${remedy}`);
  };
  const kept = table.columns.map((before) => ({ before, after: merge(before, incoming.get(foldName(before.name))) }));
  const added = columns.filter(({ name }) => !columnLike(table, name));
  return { kept, added: added.map((column) => ({ ...column, nullable: true })) };
}

/** Finds the stored column that a new column of this name is appended to. */
export function columnLike<Column extends { readonly name: string }>(
  table: { readonly columns: readonly Column[] },
  name: string,
): Column | undefined {
  return table.columns.find((column) => foldName(column.name) === foldName(name));
}

export function cannotHold(table: string, { name, scale }: StoredColumn, value: unknown): Error {
  const why =
    scale === undefined
      ? ''
      : ` It is decimal(${scale}), and that number has more decimals or is too large. Round it, or use a real column.`;
  return contradiction(table, name, `cannot hold ${quote(String(value))} as it is.${why}`);
}

export function wouldChange(table: string, { name, type }: StoredColumn, value: unknown): Error {
  const problem = `would have to become ${type} for the new rows, which would change its stored value ${quote(value)}.`;
  return contradiction(table, name, problem);
}
