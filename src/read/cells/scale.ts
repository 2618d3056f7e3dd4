/** Finds how many decimals reals need. The stored value counts and not its spelling, so 1.50 needs one and 12% two. */

import { decimalsOf, MAX_SCALE } from '../../plan/types.js';

const UNITS = Float64Array.from({ length: MAX_SCALE + 1 }, (_, scale) => Number(`1e${scale}`));

/** Whether the value is a multiple of `1 / unit` with at most 15 digits. The rounding is exact up to that size. */
function isExact(value: number, unit: number): boolean {
  const digits = Math.floor(value * unit + 0.5);
  return digits / unit === value && Math.abs(digits) < 1e15;
}

/** Whether the value has at most `scale` decimals. NaN stands for a missing value, which fits. */
export function fitsScale(value: number, scale: number): boolean {
  return isExact(value, UNITS[scale] as number) || Number.isNaN(value) || (decimalsOf(value) ?? Infinity) <= scale;
}

/** Returns the least scale from `scale` up that holds the value, or Infinity if it has more than 15 digits or decimals. */
export function widenScale(scale: number, value: number): number {
  if (scale > MAX_SCALE || isExact(value, UNITS[scale] as number) || Number.isNaN(value)) return scale;
  for (let own = 0; own <= MAX_SCALE; own++) if (isExact(value, UNITS[own] as number)) return Math.max(scale, own);
  return Infinity;
}
