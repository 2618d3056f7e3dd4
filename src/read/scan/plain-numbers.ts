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

/** Puts the value in `numbers`, and returns the shape. Short numbers without a sign are the most usual, and are read in integers. */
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
  if (at === to) return at > from ? Shape.Plain : Shape.None;
  const after = to - at - 1;
  if (bytes[at] !== mark || at === from || after === 0 || after > 6)
    return readRest(bytes, from, at, to, mark, numbers, row);
  let fraction = 0;
  for (let next = at + 1; next < to; next++) {
    const digit = (bytes[next] as number) - ZERO;
    if (digit >>> 0 > 9) return Shape.None;
    fraction = (Math.imul(fraction, 10) + digit) | 0;
  }
  const scale = POWERS_OF_TEN[after] as number;
  numbers[row] = (value * scale + fraction) / scale;
  return decimalShape(bytes, from, at, to, fraction !== 0);
}

function decimalShape(bytes: Buffer, first: number, point: number, to: number, hasFraction: boolean): number {
  const after = to - point - 1;
  let shape = hasFraction ? Shape.Plain | Shape.HasMark | Shape.HasFraction : Shape.Plain | Shape.HasMark;
  if (after === 1) shape |= Shape.OneDecimal;
  // Without a branch, since it is so by chance.
  else shape |= (((bytes[to - 1] as number) - ZERO - 1) >> 31) & Shape.EndsInZero;
  return after === 3 && point - first <= 3 && bytes[first] !== ZERO ? shape | Shape.MayBeGrouped : shape;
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
    shape = decimalShape(bytes, first, point, to, Math.floor(value) !== value);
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
