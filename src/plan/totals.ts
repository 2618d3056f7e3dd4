/** A result with totals has a level column, which later steps carry along with the keys. */

import { type Column, namesOf } from './columns.js';
import { freeze, type GroupingSet, type Plan } from './nodes.js';

export interface Totals {
  readonly level: string;
  readonly keys: readonly string[];
}

export function totalsIn(columns: readonly Column[]): Totals | undefined {
  const level = columns.find(({ levelOf }) => levelOf?.every((key) => namesOf(columns).includes(key)));
  return level?.levelOf && { level: level.name, keys: level.levelOf };
}

/** Marks the level column again, after steps that made it anew. */
export function withTotals(plan: Plan, { level, keys }: Totals): Plan {
  const columns = plan.columns.map((column) => (column.name === level ? { ...column, levelOf: keys } : column));
  return freeze({ ...plan, columns });
}

/** Lists the grouping sets of SQL's ROLLUP: all keys, all but the last, and so on down to none. */
export function rollupOf(keys: readonly string[]): GroupingSet[] {
  return [...keys, ''].map((_, dropped) => ({
    keys: keys.slice(0, keys.length - dropped),
    level: keys.length - dropped,
  }));
}
