/** Reads and writes bytes and digits by address. */
import { ZERO } from '../columnar/characters';

export function byteAt(at: i32): i32 {
  return load<u8>(at);
}

export function putByte(at: i32, code: i32): void {
  store<u8>(at, code);
}

export function isDigitAt(at: i32): bool {
  return u32(byteAt(at) - ZERO) <= 9;
}

export function twoDigitsAt(at: i32): i32 {
  return byteAt(at) * 10 + byteAt(at + 1) - 11 * ZERO;
}

export function putTwoDigits(at: i32, number: u32): void {
  const tens = number / 10;
  putByte(at, ZERO + tens);
  putByte(at + 1, ZERO + number - 10 * tens);
}

/** Writes the last `count` digits of a number, and returns their end. */
// @inline
export function putDigits(at: i32, number: u64, count: i32): i32 {
  let left = number;
  for (let place = at + count - 1; place >= at; place--) {
    const rest = left > u32.MAX_VALUE ? left / 10 : (left * 0xcccccccd) >> 35;
    putByte(place, ZERO + i32(left - 10 * rest));
    left = rest;
  }
  return at + count;
}

/** The number must be below 10^19. */
// @inline
export function digitsOf(number: u64): i32 {
  let digits = 1;
  for (let power: u64 = 10; power <= number; power *= 10) digits++;
  return digits;
}

export function powerOfTen(exponent: i32): u64 {
  let power: u64 = 1;
  for (let done = 0; done < exponent; done++) power *= 10;
  return power;
}

/** Returns the end of the digits, or `to` if that comes first. */
export function afterDigits(from: i32, to: i32): i32 {
  let at = from;
  let others = nonDigitsAt(at);
  for (; others === 0 && at < to; others = nonDigitsAt(at)) at += 16;
  return min(at + ctz(others), to);
}

/** Finds the first 0xfe or 0xff, which UTF-8 lacks and so can end a value. Returns at least `to` if there is none. */
// @inline
export function nextNonUtf8(from: i32, to: i32): i32 {
  for (let at = from; at < to; at += 16) {
    const found = i8x16.bitmask(i8x16.ge_u(v128.load(at), i8x16.splat(i8(0xfe))));
    if (found !== 0) return at + ctz(found);
  }
  return to;
}

/** Compares 16 bytes with `code`. */
// @inline
export function equalAt(at: i32, code: i32): v128 {
  return i8x16.eq(v128.load(at), i8x16.splat(i8(code)));
}

/** Returns a bit for each of 16 bytes. */
// @inline
export function nonDigitsAt(at: i32): i32 {
  return i8x16.bitmask(i8x16.add_sat_u(i8x16.sub(v128.load(at), i8x16.splat(i8(ZERO))), i8x16.splat(0x7f - 9)));
}

export const NO_GAP = -17;

/** Parses up to 16 digits, skipping the byte at `gap`. It right-aligns them, then combines twos, fours and eights. */
// @inline
export function wholeAt(from: i32, length: i32, gap: i32): i64 {
  let places = i8x16.add(
    i8x16(-16, -15, -14, -13, -12, -11, -10, -9, -8, -7, -6, -5, -4, -3, -2, -1),
    i8x16.splat(i8(length)),
  );
  if (gap !== NO_GAP) places = i8x16.add(places, i8x16.gt_s(i8x16.splat(i8(gap + 1)), places));
  const digits = i8x16.swizzle(i8x16.sub(v128.load(from), i8x16.splat(i8(ZERO))), places);
  const twos = i16x8.shr_u(i16x8.mul(digits, i16x8.splat(1 + (10 << 8))), 8);
  const fours = i32x4.dot_i16x8_s(twos, i32x4.splat(100 + (1 << 16)));
  const eights = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_u(fours, fours), i32x4.splat(10_000 + (1 << 16)));
  return i64(i32x4.extract_lane(eights, 0)) * 100_000_000 + i64(i32x4.extract_lane(eights, 1));
}

/** Returns the end of the copy. It may write up to 15 bytes past that end. */
export function copyText(target: i32, from: i32, length: i32): i32 {
  for (let done = 0; done < length; done += 16) v128.store(target + done, v128.load(from + done));
  return target + length;
}
