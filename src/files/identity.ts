/** Tells whether two paths are one file, however they are spelt, and whether or not it exists yet. */
import { type BigIntStats, fstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { isSystemError } from './errors.js';

const MAX_LINKS = 40;
const IGNORES_CASE = process.platform === 'darwin' || process.platform === 'win32';

/** Takes a path or an open descriptor, and returns undefined if there is no such file. */
export function statsOf(file: string | number): BigIntStats | undefined {
  return tryFileSystem(() =>
    typeof file === 'number'
      ? fstatSync(file, { bigint: true })
      : statSync(file, { bigint: true, throwIfNoEntry: false }),
  );
}

/** Returns the file that a write to the path would reach, following every link, even a dangling one. */
export function targetOf(path: string, linksLeft = MAX_LINKS): string {
  const folder = tryFileSystem(() => realpathSync.native(dirname(path))) ?? resolve(dirname(path));
  const place = join(folder, basename(path));
  const link = linksLeft > 0 ? tryFileSystem(() => readlinkSync(place)) : undefined;
  return link === undefined ? place : targetOf(isAbsolute(link) ? link : `${folder}/${link}`, linksLeft - 1);
}

/** Returns a key that is equal for the same file. A pipe or a device has none, since it holds nothing to overwrite. */
export function identityOf(file: string | number): string | undefined {
  const stats = statsOf(file);
  if (stats) return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  if (typeof file === 'number') return undefined;
  return IGNORES_CASE ? targetOf(file).toLowerCase() : targetOf(file);
}

/** Returns undefined if `ask` fails with a system error. */
export function tryFileSystem<Result>(ask: () => Result): Result | undefined {
  try {
    return ask();
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}
