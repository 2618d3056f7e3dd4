/** Column names as people type them. */
import type { Collection } from '../index.js';
import { matchName, namesOf, unknownColumn } from '../plan/columns.js';

export function columnNamed(collection: Collection, typed: string): string {
  const names = namesOf(collection.columns);
  const name = matchName(names, typed) ?? matchName(names, typed.trim());
  if (name === undefined) throw unknownColumn(typed.trim(), names);
  return name;
}

/** Splits each flag's value at commas, except where a stretch that holds commas is a column's name. */
export function splitList(
  collection: Collection,
  values: readonly string[] = [],
  nameIn = (item: string): string => item,
): string[] {
  const names = namesOf(collection.columns);
  return values.flatMap((value) => {
    const pieces = value.split(',');
    const items: string[] = [];
    while (pieces.length > 0) {
      let length = pieces.length;
      while (length > 1 && matchName(names, nameIn(pieces.slice(0, length).join(',')).trim()) === undefined) length--;
      items.push(pieces.splice(0, length).join(','));
    }
    return items;
  });
}

export function columnList(collection: Collection, values: readonly string[] | undefined): string[] {
  return [...new Set(splitList(collection, values).map((item) => columnNamed(collection, item)))];
}

/** Whether any of the flags' values could name the column. It errs towards yes. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  return (column) => /["`\]]/.test(column) || text.includes(column.normalize().toLowerCase());
}
