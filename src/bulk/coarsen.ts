/**
 * A query that only compares a column with constants, or only buckets it, cannot tell most of its values apart. Each is replaced
 * by one that the query treats alike, so that there are few keys, and SQL still evaluates the filter or the bucket itself.
 */

import { type Block, type BlockColumn, Start } from './block.js';
import { CAPITAL_Z, putTwoDigits, twoDigits } from './characters.js';

export type Coarsening =
  /** In ascending order. */
  | { readonly cuts: readonly number[] }
  /** A day is a multiple of `minutes`. Times before `firstYear` stay as they are. */
  | { readonly minutes: number; readonly firstYear: number };

/** Times are changed in place, and numbers in a copy. */
export function coarsened(block: Block, column: BlockColumn, how: Coarsening, isWhole: boolean): BlockColumn {
  if ('cuts' in how)
    return {
      numbers: betweenCuts(column.numbers, block.rows, how.cuts, isWhole),
      starts: column.starts,
      ends: column.ends,
    };
  toBuckets(block, column, how.minutes, how.firstYear);
  return column;
}

function betweenCuts(values: Float64Array, rows: number, cuts: readonly number[], isWhole: boolean): Float64Array {
  // For each gap, a value that lies in it if any does.
  const inGaps = [-neighbourAbove(-(cuts[0] ?? 0), isWhole), ...cuts.map((cut) => neighbourAbove(cut, isWhole))];
  const coarse = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const value = values[row] as number;
    let gap = 0;
    while (gap < cuts.length && value > (cuts[gap] as number)) gap++;
    const isKept = Number.isNaN(value) || (gap < cuts.length && value === cuts[gap]);
    coarse[row] = isKept ? value : (inGaps[gap] as number);
  }
  return coarse;
}

function neighbourAbove(number: number, isWhole: boolean): number {
  if (isWhole) return Math.floor(number) + 1;
  const bits = new BigInt64Array(Float64Array.of(number + 0).buffer);
  (bits[0] as bigint) += number < 0 ? -1n : 1n;
  return new Float64Array(bits.buffer)[0] as number;
}

/** Places in `2024-03-31T01:30:00.000Z`. */
enum Place {
  Hour = 11,
  Minute = 14,
  Second = 17,
  Fraction = 19,
}
const ZONED_END = Buffer.from('.000Z');

/** A time becomes the second after its bucket's start. One in the first second stays, since `>` and `>=` differ there. */
function toBuckets({ bytes, rows }: Block, { starts, ends }: BlockColumn, minutes: number, firstYear: number): void {
  for (let row = 0; row < rows; row++) {
    const from = starts[row] as number;
    if (
      from === Start.Missing ||
      (firstYear > 0 && twoDigits(bytes, from) * 100 + twoDigits(bytes, from + 2) < firstYear)
    )
      continue;
    const minute = twoDigits(bytes, from + Place.Hour) * 60 + twoDigits(bytes, from + Place.Minute);
    const start = minute < minutes ? 0 : minute - (minute % minutes);
    if (start === minute && twoDigits(bytes, from + Place.Second) === 0) continue;
    putTwoDigits(bytes, from + Place.Hour, (start / 60) | 0);
    putTwoDigits(bytes, from + Place.Minute, start % 60);
    putTwoDigits(bytes, from + Place.Second, 1);
    let end = from + Place.Fraction;
    if (bytes[(ends[row] as number) - 1] === CAPITAL_Z)
      for (let index = 0; index < ZONED_END.length; index++) bytes[end++] = ZONED_END[index] as number;
    ends[row] = end;
  }
}
