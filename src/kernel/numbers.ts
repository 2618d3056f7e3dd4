/** Parses plain numbers, which make up most files. */
import { COLON, MINUS, POINT, ZERO } from '../columnar/characters';
import { Start } from '../columnar/layouts';
import { allocate, Pointer } from './memory';
import { afterDigits, byteAt, isDigitAt, NO_GAP, nonDigitsAt, twoDigitsAt, wholeAt } from './text';

/** Up to here the digits and the power of ten are both exact, so their quotient is the nearest real. */
export const EXACT_DIGITS = 15;
export const EXACT_POWER = 22;
const CLOCK_BYTES = 8;
const MAX_CLOCK_DECIMALS: u32 = 9;

/** A number's shape is `Plain` plus any later flags. Numbers of one shape affect the column statistics equally. */
export enum Shape {
  None = 0,
  Plain = 1,
  HasMark = 2,
  HasFraction = 4,
  MayBeGrouped = 8,
  OneDecimal = 16,
  EndsInZero = 32,
  /** The cell is a JSON number. */
  Native = 64,
  /** The cell is a time of day, such as `09:30:00` or `09:30:00.25`. */
  Clock = 62,
}

let powersOfTen = changetype<Pointer<f64>>(0);

export function startNumbers(): void {
  powersOfTen = changetype<Pointer<f64>>(allocate((EXACT_POWER + 1) * sizeof<f64>()));
  for (let power = 0; power <= EXACT_POWER; power++) powersOfTen[power] = power > 0 ? 10 * powersOfTen[power - 1] : 1;
}

// @inline
export function powerOfTen(power: i32): f64 {
  return powersOfTen[power];
}

/** Gives each row a shape, and a number unless that is `None`. */
export function readShortNumbers(
  starts: Pointer<i32>,
  ends: Pointer<i32>,
  rows: i32,
  mark: i32,
  numbers: Pointer<f64>,
  shapes: Pointer<i32>,
): void {
  for (let row = 0; row < rows; row++) {
    shapes[row] = Shape.None;
    const from = starts[row];
    if (from === Start.Missing) continue;
    const sign = i32(byteAt(from) === MINUS);
    const first = from + sign;
    const length = ends[row] - first;
    if (u32(length - 1) >= u32(EXACT_DIGITS)) continue;
    const others = nonDigitsAt(first) & ((1 << length) - 1);
    if (others === 0) {
      if (byteAt(first) === ZERO && length > 1) continue;
      numbers[row] = f64((wholeAt(first, length, NO_GAP) ^ -sign) + sign);
      shapes[row] = Shape.Plain;
      continue;
    }
    const before = ctz(others);
    const after = length - before - 1;
    if (others !== 1 << before || byteAt(first + before) !== mark) continue;
    if (before * after === 0 || (byteAt(first) === ZERO && before > 1)) continue;
    const number = f64((wholeAt(first, length, before) ^ -sign) + sign) / powerOfTen(after);
    numbers[row] = number;
    shapes[row] = decimalShape(number, first, before, after);
  }
}

// @inline
function decimalShape(number: f64, first: i32, before: i32, after: i32): Shape {
  // This avoids branches, because the conditions are unpredictable.
  const shape = Shape.Plain | Shape.HasMark | (i32(floor(number) !== number) * Shape.HasFraction);
  if (after === 1) return shape | Shape.OneDecimal;
  const ending = i32(byteAt(first + before + after) === ZERO) * Shape.EndsInZero;
  if (after !== 3) return shape | ending;
  return shape | ending | (i32(before <= 3 && byteAt(first) !== ZERO) * Shape.MayBeGrouped);
}

export function isClock(from: i32, to: i32): bool {
  const end = from + CLOCK_BYTES;
  const hasFraction =
    u32(to - end - 2) < MAX_CLOCK_DECIMALS && byteAt(end) === POINT && afterDigits(end + 1, to) === to;
  for (let at = from; (to === end || hasFraction) && isDigitAt(at) && isDigitAt(at + 1); at += 3) {
    if (twoDigitsAt(at) >= (at === from ? 24 : 60)) return false;
    if (byteAt(at + 2) !== COLON || at + 2 === end) return at + 2 === end;
  }
  return false;
}
