/**
 * Nearly every timestamp in a file is distinct, but the text around its time of day repeats. The host therefore parses
 * one cell for each day and zone, and this file parses only the time of day of the others.
 */
import { CAPITAL_T, CAPITAL_Z, COLON, COMMA, LETTER_M, LOWER_CASE, POINT, ZERO } from '../columnar/characters';
import { Outcome, TimeOffset } from '../columnar/layouts';
import { CellClass } from './cell-class';
import { addNumber, addText } from './keys';
import { afterDigits, byteAt, copyText, isDigitAt, putByte, putTwoDigits, twoDigitsAt } from './text';

const LONGEST_TIME = 48;
/** The length of `1/1/24 0`. */
const SHORTEST_START = 8;
const MINUTES_A_DAY = 24 * 60;

/** These describe the last `h:mm` that was found, with any seconds and decimals. */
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

/** Adds the rest of the cell to a key. With AM or PM, hours below, at and above 12 each get their own key. */
export function addRest(keyEnd: usize, from: i32, to: i32): usize {
  let next = addText(addText(keyEnd, from, start), end, to);
  for (let at = end; at < to; at++)
    if ((byteAt(at) | LOWER_CASE) === LETTER_M) next = addNumber(next, i32(hour > 12) - i32(hour < 12));
  return next;
}

/** Writes the timestamp as `formatTimestamp` does, and returns its end. */
export function writeTime(day: CellClass, at: i32): i32 {
  const minutes = u32(hour * 60 + minute + day.shift + MINUTES_A_DAY);
  copyText(at, day.text + TimeOffset.Clock * (minutes / MINUTES_A_DAY), TimeOffset.Clock);
  putByte(at + TimeOffset.Clock, CAPITAL_T);
  putClock(at, minutes % MINUTES_A_DAY, second);
  const isZoned = day.outcome === Outcome.ZonedDay;
  if (!isZoned && end === fraction) return at + TimeOffset.Fraction;
  putByte(at + TimeOffset.Fraction, POINT);
  const decimals = at + TimeOffset.Fraction + 1;
  let next = copyText(decimals, fraction, end - fraction);
  if (isZoned) {
    while (next < decimals + 3) putByte(next++, ZERO);
    putByte(next, CAPITAL_Z);
    return next + 1;
  }
  while (byteAt(next - 1) === ZERO) next--;
  return next === decimals ? next - 1 : next;
}

/** Writes the time of day into the stored timestamp that starts at `at`. */
// @inline
export function putClock(at: i32, minutes: u32, seconds: i32): void {
  putTwoDigits(at + TimeOffset.Hour, minutes / 60);
  putByte(at + TimeOffset.Minute - 1, COLON);
  putTwoDigits(at + TimeOffset.Minute, minutes % 60);
  putByte(at + TimeOffset.Second - 1, COLON);
  putTwoDigits(at + TimeOffset.Second, seconds);
}

function hasTwoDigits(colon: i32, to: i32): bool {
  return colon + 2 < to && byteAt(colon) === COLON && isDigitAt(colon + 1) && isDigitAt(colon + 2);
}
