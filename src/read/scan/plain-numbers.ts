import { COLON, isDigit, MINUS, twoDigits, ZERO } from '../../bulk/characters.js';

/** Reads the numbers of which most files are made, without a string. */

/** Up to here the digits and the power of ten are both exact, so their quotient is the nearest real. */
const EXACT_DIGITS = 15;
const MOST_DECIMALS = 100;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** A number's is `Plain` and any of those after it. Numbers of one shape teach a column's evidence the same. */
export enum Shape {
  None = 0,
  Plain = 1,
  HasMark = 2,
  HasFraction = 4,
  MayBeGrouped = 8,
  OneDecimal = 16,
  EndsInZero = 32,
  /** It is a number of JSON's own. */
  Native = 64,
  /** No number, but a time of day as `09:30:00`. */
  Clock = 62,
}

/** Puts the value in `numbers`, and returns the shape. Short integers are the most usual, and take the least code. */
export function readNumber(
  bytes: Buffer,
  from: number,
  to: number,
  mark: number,
  numbers: Float64Array,
  row: number,
): number {
  let value = 0;
  let at = from;
  for (const last = Math.min(to, from + 9); at < last; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit >>> 0 > 9) break;
    value = (Math.imul(value, 10) + digit) | 0;
  }
  if (at - from > 1 && bytes[from] === ZERO) return Shape.None;
  numbers[row] = value;
  return at === to && at > from ? Shape.Plain : readRest(bytes, from, at, to, mark, numbers, row);
}

/** Goes on from `next`, with the value so far in `numbers`. */
function readRest(
  bytes: Buffer,
  from: number,
  next: number,
  to: number,
  mark: number,
  numbers: Float64Array,
  row: number,
): number {
  const first = bytes[from] === MINUS ? from + 1 : from;
  let value = numbers[row] as number;
  let point = to;
  for (let at = Math.max(first, next); at < to; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit >>> 0 <= 9) value = value * 10 + digit;
    else if (digit === mark - ZERO && point === to) point = at;
    else return isClock(bytes, from, to) ? Shape.Clock : Shape.None;
  }
  const before = point - first;
  const after = to - point - 1;
  const startsWithZero = bytes[first] === ZERO;
  if (before <= 0 || before > EXACT_DIGITS || (before > 1 && startsWithZero) || after === 0 || after > MOST_DECIMALS)
    return Shape.None;
  let shape = Shape.Plain;
  if (after > 0) {
    if (before + after <= EXACT_DIGITS) value /= POWERS_OF_TEN[after] as number;
    else value = Number(bytes.toString('latin1', first, to).replace(',', '.'));
    shape |= Math.floor(value) === value ? Shape.HasMark : Shape.HasMark | Shape.HasFraction;
    if (after === 1) shape |= Shape.OneDecimal;
    else if (bytes[to - 1] === ZERO) shape |= Shape.EndsInZero;
    if (after === 3 && before <= 3 && !startsWithZero) shape |= Shape.MayBeGrouped;
  }
  numbers[row] = first === from ? value : 0 - value;
  return shape;
}

function isClock(bytes: Buffer, from: number, to: number): boolean {
  for (let at = from; to - from === 8 && isDigit(bytes[at]) && isDigit(bytes[at + 1]); at += 3) {
    if (twoDigits(bytes, at) >= (at === from ? 24 : 60)) return false;
    if (bytes[at + 2] !== COLON || at + 2 === to) return at + 2 === to;
  }
  return false;
}
