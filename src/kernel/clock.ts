/**
 * Nearly every timestamp of a file is distinct, but what stands around its clock is not. So the host reads one cell of each day
 * and zone, and the others differ from that one only by the digits that are read here.
 */
import { CAPITAL_T, CAPITAL_Z, COLON, COMMA, LETTER_M, LOWER_CASE, POINT, ZERO } from '../columnar/characters';
import { Fate, Place } from '../columnar/layouts';
import { addNumber, addText } from './keys';
import { Kind } from './kind';
import { afterDigits, byteAt, copyText, isDigitAt, putByte, putTwoDigits, twoDigitsAt } from './text';

const LONGEST_TIME = 48;
/** Of `1/1/24 0`. */
const SHORTEST_START = 8;
const MINUTES_A_DAY = 24 * 60;

/** The `h:mm`, with any seconds and decimals, that was last found. */
let start = 0;
let fraction = 0;
let end = 0;
let hour = 0;
let minute = 0;
let second = 0;

export function foundHour(): i32 {
  return hour;
}

// @inline
export function findClock(from: i32, to: i32): bool {
  let colon = from + SHORTEST_START;
  while (colon < to && byteAt(colon) !== COLON) colon++;
  if (to - from > LONGEST_TIME || !isDigitAt(colon - 1) || !hasTwoDigits(colon, to)) return false;
  start = isDigitAt(colon - 2) ? colon - 2 : colon - 1;
  hour = start === colon - 2 ? twoDigitsAt(start) : byteAt(start) - ZERO;
  minute = twoDigitsAt(colon + 1);
  const hasSeconds = hasTwoDigits(colon + 3, to);
  second = hasSeconds ? twoDigitsAt(colon + 4) : 0;
  fraction = end = hasSeconds ? colon + 6 : colon + 3;
  if (end < to && isDigitAt(end)) return false;
  if (hasSeconds && end + 1 < to && (byteAt(end) === POINT || byteAt(end) === COMMA) && isDigitAt(end + 1))
    end = afterDigits(++fraction, to);
  return end - fraction <= 9 && hour < 24 && minute < 60 && second < 60;
}

/** Adds the rest of the cell to a key. Beside AM or PM, 12 and the hours above it are each read in their own way. */
export function addRest(keyEnd: usize, from: i32, to: i32): usize {
  let next = addText(addText(keyEnd, from, start), end, to);
  for (let at = end; at < to; at++)
    if ((byteAt(at) | LOWER_CASE) === LETTER_M) next = addNumber(next, i32(hour > 12) - i32(hour < 12));
  return next;
}

/** As `formatTimestamp` does. Returns where it ends. */
export function writeTime(day: Kind, at: i32): i32 {
  const minutes = u32(hour * 60 + minute + day.shift + MINUTES_A_DAY);
  copyText(at, day.text + Place.Clock * (minutes / MINUTES_A_DAY), Place.Clock);
  putByte(at + Place.Clock, CAPITAL_T);
  putClock(at, minutes % MINUTES_A_DAY, second);
  const isZoned = day.fate === Fate.ZonedDay;
  if (!isZoned && end === fraction) return at + Place.Fraction;
  putByte(at + Place.Fraction, POINT);
  const decimals = at + Place.Fraction + 1;
  let next = copyText(decimals, fraction, end - fraction);
  if (isZoned) {
    while (next < decimals + 3) putByte(next++, ZERO);
    putByte(next, CAPITAL_Z);
    return next + 1;
  }
  while (byteAt(next - 1) === ZERO) next--;
  return next === decimals ? next - 1 : next;
}

/** Into the stored timestamp that starts there. */
// @inline
export function putClock(at: i32, minutes: u32, seconds: i32): void {
  putTwoDigits(at + Place.Hour, minutes / 60);
  putByte(at + Place.Minute - 1, COLON);
  putTwoDigits(at + Place.Minute, minutes % 60);
  putByte(at + Place.Second - 1, COLON);
  putTwoDigits(at + Place.Second, seconds);
}

/** After a colon. */
function hasTwoDigits(colon: i32, to: i32): bool {
  return colon + 2 < to && byteAt(colon) === COLON && isDigitAt(colon + 1) && isDigitAt(colon + 2);
}
