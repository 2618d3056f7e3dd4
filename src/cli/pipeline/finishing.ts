/** Applies the flags that sort, limit and project a command's result. */

import type { Collection } from '../../index.js';
import { namesOf } from '../../plan/columns.js';
import { readNames } from '../../syntax/name-lists.js';
import type { WindowSpec } from './steps.js';

export interface FinishingFlags {
  readonly select?: readonly string[];
  readonly sort?: readonly string[];
  readonly top?: number;
  readonly offset?: number;
  readonly limit?: number;
}

export function finish(
  result: Collection,
  skipped: readonly string[],
  flags: FinishingFlags,
  { keys, within }: WindowSpec,
): Collection {
  const { sort, top, offset, limit, select } = flags;
  const names = [...namesOf(result.columns), ...skipped];
  const order = keys.readSorted('--sort', sort, names);
  let [rows, by] = keys.materialize(result, order, skipped);
  if (by.length > 0) rows = rows.orderBy(by.map((name, index) => [name, order[index]?.direction ?? 'asc'] as const));
  if (top !== undefined) {
    [rows, by] = keys.materialize(rows, within, skipped);
    rows = rows.limit(top, { within: by });
  }
  if (offset !== undefined) rows = rows.offset(offset);
  if (limit !== undefined) rows = rows.limit(limit);
  return select ? rows.select(...readNames([...namesOf(rows.columns), ...skipped], select)) : rows;
}
