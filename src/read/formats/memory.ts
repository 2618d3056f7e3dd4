import { getHeapStatistics } from 'node:v8';
import { KeyfoldError } from '../../common/errors.js';

/** A few bytes of JSON or XML can become an object, so what a file costs to hold is not told by its size. */
export const ROOM_IN_BYTES = getHeapStatistics().heap_size_limit / 2;

export function outOfRoom(place: string, what: string): KeyfoldError {
  const room = `${Math.round(ROOM_IN_BYTES / 1e6)} MB, half of the memory that Node.js has`;
  return new KeyfoldError(
    'LIMIT_EXCEEDED',
    `${place}: ${what} would take more than ${room}. For more, set NODE_OPTIONS=--max-old-space-size=MEGABYTES.`,
  );
}
