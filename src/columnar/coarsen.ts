/**
 * A query that only compares a column with constants, or only buckets it, cannot tell most values apart. Replacing each
 * with an equivalent value leaves few keys, and SQL still evaluates the filter or the bucket itself.
 */

export type Coarsening =
  /** The cut points are in ascending order. */
  | { readonly cuts: readonly number[] }
  /** `minutes` divides a day evenly. Times before `firstYear` are left unchanged. */
  | { readonly minutes: number; readonly firstYear: number };

/** Returns a value inside each gap around the cut points, if the gap contains any. */
export function valuesInGaps(cuts: readonly number[], isWhole: boolean): number[] {
  return [-neighbourAbove(-(cuts[0] ?? 0), isWhole), ...cuts.map((cut) => neighbourAbove(cut, isWhole))];
}

function neighbourAbove(number: number, isWhole: boolean): number {
  if (isWhole) return Math.floor(number) + 1;
  const bits = new BigInt64Array(Float64Array.of(number + 0).buffer);
  (bits[0] as bigint) += number < 0 ? -1n : 1n;
  return new Float64Array(bits.buffer)[0] as number;
}
