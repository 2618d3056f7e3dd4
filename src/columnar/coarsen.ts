/**
 * A query that only compares a column with constants, or only buckets it, cannot tell most of its values apart. Each is replaced
 * by one that the query treats alike, so that there are few keys, and SQL still evaluates the filter or the bucket itself.
 */

export type Coarsening =
  /** In ascending order. */
  | { readonly cuts: readonly number[] }
  /** A day is a multiple of `minutes`. Times before `firstYear` stay as they are. */
  | { readonly minutes: number; readonly firstYear: number };

/** For each gap around the cuts, a value that lies in it if any does. */
export function valuesInGaps(cuts: readonly number[], isWhole: boolean): number[] {
  return [-neighbourAbove(-(cuts[0] ?? 0), isWhole), ...cuts.map((cut) => neighbourAbove(cut, isWhole))];
}

function neighbourAbove(number: number, isWhole: boolean): number {
  if (isWhole) return Math.floor(number) + 1;
  const bits = new BigInt64Array(Float64Array.of(number + 0).buffer);
  (bits[0] as bigint) += number < 0 ? -1n : 1n;
  return new Float64Array(bits.buffer)[0] as number;
}
