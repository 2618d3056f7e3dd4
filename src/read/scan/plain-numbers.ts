import { MINUS, POINT, ZERO } from '../../bulk/characters.js';

/** Reads the numbers of which most files are made, without a string. */

/** Up to here the digits and the power of ten are both exact, so their quotient is the nearest real. */
const EXACT_DIGITS = 15;
const MOST_DECIMALS = 100;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** A shape is `PLAIN` and any of the others. Numbers of one shape teach a column's evidence the same. */
export const NO_SHAPE = 0;
const [PLAIN, HAS_MARK, HAS_FRACTION, MAY_BE_GROUPED] = [1, 2, 4, 8];
export const SHAPES = 16;

/** Puts the value in `numbers`, and returns the shape. */
export function readNumber(
  bytes: Buffer,
  from: number,
  to: number,
  mark: number,
  numbers: Float64Array,
  row: number,
): number {
  const first = bytes[from] === MINUS ? from + 1 : from;
  let value = 0;
  let point = to;
  for (let at = first; at < to; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit >= 0 && digit <= 9) value = value * 10 + digit;
    else if (digit === mark - ZERO && point === to) point = at;
    else return NO_SHAPE;
  }
  const before = point - first;
  const startsWithZero = bytes[first] === ZERO;
  if (before <= 0 || before > EXACT_DIGITS || (before > 1 && startsWithZero)) return NO_SHAPE;
  let shape = PLAIN;
  if (point < to) {
    const after = to - point - 1;
    if (after === 0 || after > MOST_DECIMALS) return NO_SHAPE;
    if (before + after <= EXACT_DIGITS) value /= POWERS_OF_TEN[after] as number;
    else {
      bytes[point] = POINT;
      value = Number(bytes.toString('latin1', first, to));
      bytes[point] = mark;
    }
    shape |= Math.floor(value) === value ? HAS_MARK : HAS_MARK | HAS_FRACTION;
    if (after === 3 && before <= 3 && !startsWithZero) shape |= MAY_BE_GROUPED;
  }
  numbers[row] = first === from ? value : 0 - value;
  return shape;
}
