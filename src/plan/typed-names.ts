/** Column names and keys as people type them. */
import { matchName, unknownColumn } from './columns.js';
import { BUCKETS, type Bucket } from './expressions.js';

/** A column, or a date bucket of one. */
export interface Key {
  readonly column: string;
  readonly bucket?: Bucket | undefined;
}

const BUCKET_KEY = new RegExp(`^\\s*(${BUCKETS.join('|')})\\(\\s*("?)(.+)\\2\\s*\\)\\s*$`, 'is');

export function readName(names: readonly string[], typed: string): string {
  const name = matchName(names, typed) ?? matchName(names, typed.trim());
  if (name === undefined) throw unknownColumn(typed.trim(), names);
  return name;
}

/** Splits each value at commas, except where a stretch that holds commas is a column's name. */
export function splitList(
  names: readonly string[],
  values: readonly string[],
  nameIn = (item: string): string => item,
): string[] {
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

export function readNames(names: readonly string[], values: readonly string[]): string[] {
  return [...new Set(splitList(names, values).map((item) => readName(names, item)))];
}

/** Each is a name, or a bucket such as `month(day)`. */
export function readKeys(names: readonly string[], values: readonly string[]): Key[] {
  const keys = splitList(names, values, (item) => BUCKET_KEY.exec(item)?.[3] ?? item).map((item): Key => {
    const [, bucket, , inner] = matchName(names, item) ? [] : (BUCKET_KEY.exec(item) ?? []);
    return bucket && inner
      ? { column: readName(names, inner), bucket: bucket.toLowerCase() as Bucket }
      : { column: readName(names, item) };
  });
  return distinctKeys(keys);
}

export function distinctKeys(keys: readonly Key[]): Key[] {
  return [...new Map(keys.map((key) => [formatKey(key), key])).values()];
}

export function formatKey({ column, bucket }: Key): string {
  return bucket ? `${bucket}(${column})` : column;
}

/** The name of the key's column in a result. */
export function keyName({ column, bucket }: Key): string {
  return bucket ? `${column}_${bucket}` : column;
}
