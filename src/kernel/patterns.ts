/**
 * Parses formatted numbers, such as `$1,234.50`, `12.5%` or `6.02e23`. Numbers share a pattern if they differ only
 * between their first and last nonzero digits. The host parses the first, and supplies the pattern's power of ten.
 */
import { LETTER_E, LOWER_CASE, MINUS, PLUS, ZERO } from '../columnar/characters';
import { CellClass } from './cell-class';
import { nearestReal } from './host';
import { addNumber, addText } from './keys';
import { textEnd } from './memory';
import { EXACT_DIGITS, EXACT_POWER, powerOfTen } from './numbers';
import { byteAt, putByte, putTwoDigits } from './text';

const MAX_NUMBER_BYTES = 40;
/** A cell with more non-digit bytes is seldom a number. */
const MAX_NON_DIGITS = 12;
/** Shorter numbers share a pattern too rarely, and their size affects the column statistics. */
const MIN_DIGITS = 3;
const DIGITS_OF_64_BITS = 19;
/** This many digits and an exponent fit the space that each cell has after the block. */
const MAX_DIGITS = 26;

/** The last number's digits, from the first nonzero one to any exponent. They are also copied after the block. */
let digits: u64 = 0;
let count = 0;

/** Adds the cell's pattern to a key. Returns the key's new end, or 0 if the cell has no pattern. */
export function addPattern(keyEnd: usize, from: i32, to: i32): usize {
  if (to - from > MAX_NUMBER_BYTES) return 0;
  const end = addText(keyEnd, from, to);
  const pattern = i32(keyEnd) - from;
  const copy = textEnd();
  let whole: u64 = 0;
  let seen = 0;
  let others = 0;
  let last = from;
  for (let at = from; at < to; at++) {
    const code = byteAt(at);
    if (u32(code - ZERO) > 9) {
      if ((code | LOWER_CASE) === LETTER_E && others < at - from) break;
      others++;
    } else if (seen > 0 || code !== ZERO) {
      whole = 10 * whole + u64(code - ZERO);
      putByte(copy + seen++, code);
      putByte(pattern + at, ZERO + 1);
      last = select<i32>(last, at, code === ZERO);
    }
  }
  if (seen < MIN_DIGITS || seen > MAX_DIGITS || others > MAX_NON_DIGITS) return 0;
  for (let at = last + 1; at < to; at++) putByte(pattern + at, byteAt(at));
  digits = whole;
  count = seen;
  return addNumber(end, seen > EXACT_DIGITS && seen <= DIGITS_OF_64_BITS ? sizeClass(whole) : 0);
}

/** Classifies a long integer by whether a real holds it exactly, and by how it compares with 53 and 63 bits. */
function sizeClass(whole: u64): i32 {
  const isRounded = u64(f64(whole)) !== whole;
  return i32(isRounded) + 2 * (i32(whole >> 53 > 0) + i32(whole >> 63 > 0) + i32(whole > u64(1) << 63));
}

/** Returns the last number found, or NaN if only one of it and the class's first number is a safe integer. */
export function patternValue(cellClass: CellClass): f64 {
  const size = sizeOf(cellClass.shift);
  return size < f64.POSITIVE_INFINITY && isSafeInteger(size) === isSafeInteger(abs(cellClass.number))
    ? copysign(size, cellClass.number)
    : f64.NaN;
}

function isSafeInteger(size: f64): bool {
  return floor(size) === size && size <= f64.MAX_SAFE_INTEGER;
}

function sizeOf(power: i32): f64 {
  const places = abs(power);
  if (power === 0 && count <= DIGITS_OF_64_BITS) return f64(digits);
  if (count <= EXACT_DIGITS && places <= EXACT_POWER)
    return power < 0 ? f64(digits) / powerOfTen(places) : f64(digits) * powerOfTen(places);
  if (count <= DIGITS_OF_64_BITS && power < 0 && places <= EXACT_POWER) {
    const quotient = nearestQuotient(digits, powerOfTen(places));
    if (!Number.isNaN(quotient)) return quotient;
  }
  const end = textEnd() + count;
  putByte(end, LETTER_E);
  putByte(end + 1, power < 0 ? MINUS : PLUS);
  putTwoDigits(end + 2, places / 100);
  putTwoDigits(end + 4, places % 100);
  return nearestReal(textEnd(), end + 6);
}

/** Corrects a rough quotient by the exact remainder. Returns NaN if the result is nearly halfway between reals. */
function nearestQuotient(whole: u64, divisor: f64): f64 {
  const rounded = f64(whole);
  const rough = rounded / divisor;
  const product = rough * divisor;
  const remainder = rounded - product - errorOf(product, rough, divisor);
  const correction = (remainder + f64(i64(whole - u64(rounded)))) / divisor;
  const nearest = rough + correction * (1 - 1e-12);
  return nearest === rough + correction * (1 + 1e-12) ? nearest : f64.NaN;
}

/** This is Dekker's method, in which the halves of the factors multiply exactly. */
function errorOf(product: f64, a: f64, b: f64): f64 {
  const highA = highHalf(a);
  const highB = highHalf(b);
  return highA * highB - product + highA * (b - highB) + (a - highA) * highB + (a - highA) * (b - highB);
}

function highHalf(value: f64): f64 {
  const spread = value * f64((1 << 27) + 1);
  return spread - (spread - value);
}
