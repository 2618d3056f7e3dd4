import type { Collection } from '../index.js';
import { namesOf } from '../plan/columns.js';
import { readNames } from '../syntax/name-lists.js';

export function columnList(collection: Collection, values: readonly string[] = []): string[] {
  return readNames(namesOf(collection.columns), values);
}

/** Whether any of the flags' values could name the column. It errs towards yes. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  return (column) => /["`\]]/.test(column) || text.includes(column.normalize().toLowerCase());
}
