import { parseNumber } from '../cells/numbers.js';
import type { DecimalMark } from '../options.js';

const EXPONENT = /(?<=\d.*)e.*/is;
/** The digits of such a number decide whether it passes for an IP address. */
const FOUR_PARTS = /^\d+(?:\.\d+){3}$/;

/**
 * Returns the cell's number and the power of ten of its digits, but only if all cells of its pattern (see
 * `kernel/patterns.ts`) are parsed alike and affect the column statistics equally.
 */
export function parsePattern(written: string, mark: DecimalMark): { number: number; power: number } | undefined {
  const [own, other] = [parseNumber(written, mark), parseNumber(written, mark === '.' ? ',' : '.')];
  if (!own || FOUR_PARTS.test(written)) return undefined;
  const digits = written.replace(EXPONENT, '').replace(/\D/g, '');
  const [number, size] = [Number(own.value), Math.abs(Number(own.value))];
  const power = Math.round(Math.log10(size / Number(digits)));
  // The kernel detects rounding only under the column's own decimal mark.
  const isUncertain = other && other.value !== own.value && Math.abs(Math.log10(Math.abs(Number(other.value)))) >= 15;
  const isAlike = !isUncertain && size > 1e-300 && (!own.whole || size < 1e19);
  return isAlike && Number(`${digits}e${power}`) === size ? { number, power } : undefined;
}
