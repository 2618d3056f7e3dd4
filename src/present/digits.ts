/** Writes a number's digits as `String` would, without making a string, which takes several times as long. */
import { MINUS, POINT, ZERO } from '../columnar/characters.js';

export const MAX_NUMBER_LENGTH = 32;
/** A real holds each of these exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
/** The two digits of each number below 100. */
const PAIRS = Uint16Array.from(
  { length: 100 },
  (_, pair) => ((ZERO + Math.floor(pair / 10)) << 8) | (ZERO + (pair % 10)),
);
const SPLITTER = 2 ** 27 + 1;
/** This is far more than the rounding error of the last digits. */
const MARGIN = 1e-5;
const bits = new DataView(new ArrayBuffer(8));

/** Returns the end of the digits. */
export function putNumber(view: DataView, start: number, number: number): number {
  const size = Math.abs(number);
  const at = number < 0 ? start + 1 : start;
  view.setUint8(start, MINUS);
  const end = size < 1e9 ? putShort(view, at, size) || putLong(view, at, size) : 0;
  if (end > 0) return end;
  // `String` takes twice as long, since it keeps each text in a cache.
  const text = size < Infinity ? JSON.stringify(number) : String(number);
  for (let index = 0; index < text.length; index++) view.setUint8(start + index, text.charCodeAt(index));
  return start + text.length;
}

/** Most reals have six decimals or fewer. Returns 0 for any other. */
function putShort(view: DataView, start: number, size: number): number {
  const whole = size | 0;
  const millionths = whole === size ? 0 : ((size - whole) * 1e6 + 0.5) | 0;
  if (whole !== size && !(millionths < 1e6 && (whole * 1e6 + millionths) / 1e6 === size)) return 0;
  let end = start + 1;
  for (let power = 10; power <= whole; power *= 10) end++;
  putDigits(view, start, end, whole);
  if (millionths === 0) return end;
  view.setUint8(end, POINT);
  putDigits(view, end + 1, end + 7, millionths);
  return withoutZeros(view, end + 7);
}

/**
 * Scales a real to 17 digits, exactly, by Dekker's product. The result is the first of its roundings to 15, 16 and 17 digits
 * that is nearer to it than to any other real. Returns 0 for a close call, and for a real that is written with an exponent.
 */
function putLong(view: DataView, start: number, size: number): number {
  bits.setFloat64(0, size);
  // The reals below a power of two are closer together than those above it.
  if (size < 1e-6 || ((bits.getUint32(0) & 0xfffff) | bits.getUint32(4)) === 0) return 0;
  let decimals = 16;
  while (size * (POWERS[decimals] as number) >= 1e17) decimals--;
  while (size * (POWERS[decimals] as number) < 1e16) decimals++;
  const power = POWERS[decimals] as number;
  const product = size * power;
  const sizeHigh = highHalf(size);
  const powerHigh = highHalf(power);
  const error =
    sizeHigh * powerHigh -
    product +
    sizeHigh * (power - powerHigh) +
    (size - sizeHigh) * powerHigh +
    (size - sizeHigh) * (power - powerHigh);
  const leading = Math.floor(product / 1e8);
  const rest = product - leading * 1e8 + error;
  bits.setUint32(0, bits.getUint32(0) & 0x7ff00000);
  bits.setUint32(4, 0);
  const halfGap = bits.getFloat64(0) * 2 ** -53 * power;
  for (let step = 100; step >= 1; step /= 10) {
    const last = Math.floor(rest / step + 0.5) * step;
    const distance = Math.abs(last - rest);
    if (distance > halfGap + MARGIN) continue;
    if (distance > Math.min(halfGap, step / 2) - MARGIN) return 0;
    const carry = Math.floor(last / 1e8);
    const first = leading + carry;
    return first >= 1e8 && first < 1e9 ? putScaled(view, start, first | 0, (last - carry * 1e8) | 0, decimals) : 0;
  }
  return 0;
}

function highHalf(number: number): number {
  const spread = number * SPLITTER;
  return spread - (spread - number);
}

/** Writes nine digits and then eight, of which `decimals` come after the point. */
function putScaled(view: DataView, start: number, first: number, last: number, decimals: number): number {
  const wholeDigits = Math.max(1, 17 - decimals);
  const end = start + wholeDigits + 1 + decimals;
  putDigits(view, start + 1, end - 8, first);
  putDigits(view, end - 8, end, last);
  for (let at = start; at < start + wholeDigits; at++) view.setUint8(at, view.getUint8(at + 1));
  view.setUint8(start + wholeDigits, POINT);
  return withoutZeros(view, end);
}

/** Fills the places with a number's digits, after any zeros. */
function putDigits(view: DataView, from: number, to: number, number: number): void {
  let left = number;
  let at = to;
  for (; at - from >= 2; at -= 2) {
    const rest = (left / 100) | 0;
    view.setUint16(at - 2, PAIRS[left - 100 * rest] as number);
    left = rest;
  }
  if (at > from) view.setUint8(from, ZERO + left);
}

function withoutZeros(view: DataView, end: number): number {
  let at = end;
  while (view.getUint8(at - 1) === ZERO) at--;
  return at;
}
