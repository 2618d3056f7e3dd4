/**
 * Writes Parquet's 64-bit values at the end of the block's text, as `read/parquet/` would make their cells. Each function
 * skips the rows that start as missing, and returns the number of rows before the first that is out of range.
 */
import { CAPITAL_T, CAPITAL_Z, LINE_FEED, MINUS, POINT } from '../columnar/characters';
import { Start, TimeOffset } from '../columnar/layouts';
import { putClock } from './clock';
import { EARLIEST, putDate, TOO_LATE } from './epochs';
import { Pointer, setTextEnd, textEnd } from './memory';
import { digitsOf, powerOfTen, putByte, putDigits } from './text';

const SECONDS_A_DAY: i64 = 86_400;
const FIRST_DAY: i64 = i64(EARLIEST) / (1000 * SECONDS_A_DAY);
const END_DAY: i64 = i64(TOO_LATE) / (1000 * SECONDS_A_DAY);

export function writeDecimals(
  values: Pointer<i64>,
  starts: Pointer<i32>,
  ends: Pointer<i32>,
  rows: i32,
  scale: i32,
): i32 {
  const unit = powerOfTen(scale);
  for (let row = 0; row < rows; row++) {
    if (starts[row] === Start.Missing) continue;
    let at = textEnd();
    if (values[row] < 0) putByte(at++, MINUS);
    const size = u64(abs(values[row]));
    const whole = size / unit;
    at = putDigits(at, whole, digitsOf(whole));
    if (scale > 0) {
      putByte(at, POINT);
      at = putDigits(at + 1, size - whole * unit, scale);
    }
    endCell(starts, ends, row, at);
  }
  return rows;
}

export function writeDays(values: Pointer<i64>, starts: Pointer<i32>, ends: Pointer<i32>, rows: i32): i32 {
  for (let row = 0; row < rows; row++) {
    if (starts[row] === Start.Missing) continue;
    if (values[row] < FIRST_DAY || values[row] >= END_DAY) return row;
    putDate(textEnd(), u32(values[row] - FIRST_DAY));
    endCell(starts, ends, row, textEnd() + TimeOffset.Clock);
  }
  return rows;
}

/** A tick is a second with `digits` decimals. Three, six or nine of them are written. */
export function writeTicks(
  values: Pointer<i64>,
  starts: Pointer<i32>,
  ends: Pointer<i32>,
  rows: i32,
  digits: i32,
  isZoned: bool,
): i32 {
  const unit = i64(powerOfTen(digits));
  for (let row = 0; row < rows; row++) {
    if (starts[row] === Start.Missing) continue;
    let seconds = values[row] / unit;
    let fraction = values[row] - seconds * unit;
    if (fraction < 0) {
      seconds--;
      fraction += unit;
    }
    if (seconds < FIRST_DAY * SECONDS_A_DAY || seconds >= END_DAY * SECONDS_A_DAY) return row;
    const since = u64(seconds - FIRST_DAY * SECONDS_A_DAY);
    const ofDay = u32(since % SECONDS_A_DAY);
    const at = textEnd();
    putDate(at, u32(since / SECONDS_A_DAY));
    putByte(at + TimeOffset.Clock, CAPITAL_T);
    putClock(at, ofDay / 60, ofDay % 60);
    putByte(at + TimeOffset.Fraction, POINT);
    let decimals = digits;
    for (; decimals > 3 && fraction % 1000 === 0; decimals -= 3) fraction /= 1000;
    let end = putDigits(at + TimeOffset.Fraction + 1, fraction, decimals);
    if (isZoned) putByte(end++, CAPITAL_Z);
    endCell(starts, ends, row, end);
  }
  return rows;
}

// @inline
function endCell(starts: Pointer<i32>, ends: Pointer<i32>, row: i32, end: i32): void {
  starts[row] = textEnd();
  ends[row] = end;
  putByte(end, LINE_FEED);
  setTextEnd(end + 1);
}
