/** Applies the flags that sort, limit and project a command's result. */

import { at } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { planOf } from '../../dsl/collection.js';
import { aggregateBehind } from '../../dsl/lineage.js';
import { Top } from '../../dsl/top.js';
import type { Collection } from '../../index.js';
import { namesOf } from '../../plan/columns.js';
import { UsageError } from '../io.js';
import { selected } from './selecting.js';
import type { WindowSpec } from './steps.js';

export interface FinishingFlags {
  readonly select?: readonly string[];
  readonly sort?: readonly string[];
  readonly top?: number;
  readonly other?: boolean;
  readonly offset?: number;
  readonly limit?: number;
  /** Whether the output labels its totals, for which it needs their levels whatever is selected. */
  readonly keepsLevel?: boolean;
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
    rows = flags.other ? withOther(rows, top, by) : rows.limit(top, { within: by });
  }
  if (offset !== undefined) rows = rows.offset(offset);
  if (limit !== undefined) rows = rows.limit(limit);
  return select ? selected(rows, skipped, select, Boolean(flags.keepsLevel)) : rows;
}

function withOther(rows: Collection, count: number, within: readonly string[]): Collection {
  const { keys = [] } = aggregateBehind(planOf(rows)) ?? {};
  const stray = within.find((key) => !keys.includes(key));
  if (stray !== undefined)
    throw new UsageError(`With --other, --within takes keys of --by, which ${quote(stray)} is not. Add it to --by.`);
  return at('--other', () =>
    rows.apply(
      Top.withOther(
        count,
        keys.filter((key) => !within.includes(key)),
      ),
    ),
  );
}
