/** Parses column names and keys as people type them. */
import { nameMatcher, unknownColumn } from '../plan/columns.js';
import { BUCKETS, type Bucket } from '../plan/expressions.js';

/** A column, or a date bucket of one. */
export interface Key {
  readonly column: string;
  readonly bucket?: Bucket | undefined;
}

const BUCKET_KEY = new RegExp(`^\\s*(${BUCKETS.join('|')})\\(\\s*("?)(.+)\\2\\s*\\)\\s*$`, 'is');

/**
 * The returned function finds the name that was meant, if any. It allows surrounding space, and quotes as in an
 * expression.
 */
export function nameFinder(names: readonly string[]): (typed: string) => string | undefined {
  const find = nameMatcher(names);
  return (typed) =>
    find(typed) ?? find(typed.trim()) ?? find(typed.trim().replace(/^"(.+)"$|^\[(.+)\]$|^`(.+)`$/s, '$1$2$3'));
}

/** Works like `nameFinder`, but throws on an unknown name. */
export function nameReader(names: readonly string[]): (typed: string) => string {
  const find = nameFinder(names);
  return (typed) => {
    const name = find(typed);
    if (name === undefined) throw unknownColumn(typed.trim(), names);
    return name;
  };
}

/** Replaces each string and each quoted name with a space. */
export function outsideQuotes(text: string): string {
  return text.replace(/'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]/g, ' ');
}

/** Splits each value at commas, except inside brackets, quotes or a column's name. */
export function splitList(
  names: readonly string[],
  values: readonly string[],
  nameIn = (item: string): string => item,
): string[] {
  const maxChunks = names.reduce((max, name) => Math.max(max, name.split(',').length), 1);
  const find = nameMatcher(names);
  return values.flatMap((value) => {
    const chunks = value.split(',');
    const items: string[] = [];
    for (let start = 0; start < chunks.length; ) {
      const joined = (length: number): string => chunks.slice(start, start + length).join(',');
      let length = Math.min(maxChunks, chunks.length - start);
      while (length > 1 && find(nameIn(joined(length)).trim()) === undefined) length--;
      if (length === 1 && find(nameIn(joined(1)).trim()) === undefined) {
        while (isOpen(joined(length)) && start + length < chunks.length) length++;
        if (isOpen(joined(length))) length = 1;
      }
      items.push(joined(length));
      start += length;
    }
    return items;
  });
}

function isOpen(text: string): boolean {
  const bare = outsideQuotes(text);
  return /['"`[]/.test(bare) || bare.split('(').length > bare.split(')').length;
}

/** Works like `splitList`, but an item may also be a bucket of a column. */
export function splitKeys(
  names: readonly string[],
  values: readonly string[],
  keyIn = (item: string): string => item,
): string[] {
  return splitList(names, values, (item) => bucketKeyIn(keyIn(item))?.column ?? keyIn(item));
}

/** Parses a bucket key. The column is as typed, so it may not exist. */
export function bucketKeyIn(item: string): Key | undefined {
  const [, unit, , column] = BUCKET_KEY.exec(item) ?? [];
  const bucket = BUCKETS.find((each) => each === unit?.toLowerCase());
  return bucket && column ? { column, bucket } : undefined;
}

export function readNames(names: readonly string[], values: readonly string[]): string[] {
  return [...new Set(splitList(names, values).map(nameReader(names)))];
}

/** Returns the name of the key's column in a result. */
export function keyName({ column, bucket }: Key): string {
  return bucket ? `${column}_${bucket}` : column;
}
