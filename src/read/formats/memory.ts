import { getHeapStatistics } from 'node:v8';
import { KeyfoldError } from '../../common/errors.js';

/** A few bytes of JSON or XML can become an object, so a file's size does not bound the memory that it needs. */
export const MAX_HEAP_BYTES = getHeapStatistics().heap_size_limit / 2;

export function outOfMemory(place: string, what: string): KeyfoldError {
  const buffer = `${Math.round(MAX_HEAP_BYTES / 1e6)} MB, half of the memory that Node.js has`;
  return new KeyfoldError(
    'LIMIT_EXCEEDED',
    `${place}: ${what} would take more than ${buffer}. For more, set NODE_OPTIONS=--max-old-space-size=MEGABYTES.`,
  );
}
