import { parseNumber } from '../cells/numbers.js';
import type { DecimalMark } from '../options.js';

const EXPONENT = /(?<=\d.*)e.*/is;
/** Its digits decide whether it passes for an IP address. */
const FOUR_PARTS = /^\d+(?:\.\d+){3}$/;

/**
 * The cell's number, and the power of ten that its digits stand for. Nothing, unless all cells of its pattern, as `kernel/figures.ts`
 * has it, are read alike and teach the same evidence.
 */
export function figureIn(written: string, mark: DecimalMark): { number: number; power: number } | undefined {
  const [own, other] = [parseNumber(written, mark), parseNumber(written, mark === '.' ? ',' : '.')];
  if (!own || FOUR_PARTS.test(written)) return undefined;
  const digits = written.replace(EXPONENT, '').replace(/\D/g, '');
  const [number, size] = [Number(own.value), Math.abs(Number(own.value))];
  const power = Math.round(Math.log10(size / Number(digits)));
  // Only with this mark does the kernel notice where rounding sets in.
  const isDoubtful = other && other.value !== own.value && Math.abs(Math.log10(Math.abs(Number(other.value)))) >= 15;
  const isAlike = !isDoubtful && size > 1e-300 && (!own.whole || size < 1e19);
  return isAlike && Number(`${digits}e${power}`) === size ? { number, power } : undefined;
}
