/** Guesses how many groups the columns that filters and keys read would make. No result depends on the guess. */

import type { Thresholds } from '../../common/thresholds.js';
import { coarseningFor } from '../../optimizer/granularity.js';
import type { PartialAggregate } from '../../optimizer/partial-aggregate.js';
import { findColumn } from '../../plan/columns.js';
import type { Scalar, ScalarType } from '../../plan/types.js';

/** Rows often come in the order of time, so the first ones do not show how many days there are. */
const DAYS = 1000;
const MINUTES_A_DAY = 1440;
/** With more values than this among the first rows, later rows will bring many more. */
const MAX_SETTLED_VALUES = 200;
const WITHOUT_SAMPLE: Partial<Record<ScalarType, number>> = { boolean: 3, text: 20, integer: 100 };

/** The `partials` would share their groups. `sampleOf` gives a column's values in the first rows, if they are known. */
export function hasFewGroups(
  partials: readonly PartialAggregate[],
  { fewGroups }: Thresholds,
  sampleOf?: (column: string) => readonly Scalar[] | undefined,
): boolean {
  const [keys, columns] = [partials.flatMap((each) => each.keys), partials.flatMap((each) => each.columns)];
  const valuesOf = (name: string): number => {
    const type = findColumn(columns, name).type as ScalarType;
    const coarsening = coarseningFor(
      keys.filter(({ column }) => column === name),
      type,
    );
    if (coarsening)
      return 'cuts' in coarsening ? coarsening.cuts.length + 1 : (DAYS * MINUTES_A_DAY) / coarsening.minutes;
    if (type === 'date' || type === 'timestamp') return type === 'date' ? DAYS : Infinity;
    const sample = sampleOf?.(name);
    if (!sample?.length) return WITHOUT_SAMPLE[type] ?? Infinity;
    const { size } = new Set(sample);
    return size > MAX_SETTLED_VALUES ? Infinity : size;
  };
  const names = new Set(keys.map(({ column }) => column));
  return [...names].reduce((product, name) => product * valuesOf(name), 1) <= fewGroups;
}
