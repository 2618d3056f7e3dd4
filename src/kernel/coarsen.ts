/** Replaces values, in place, with those that `columnar/coarsen.ts` chose. */
import { CAPITAL_Z, POINT } from '../columnar/characters';
import { Start, TimeOffset } from '../columnar/layouts';
import { putClock } from './clock';
import { Pointer } from './memory';
import { byteAt, putByte, putTwoDigits, twoDigitsAt } from './text';

/** `inGaps` has a value for the gap below each cut point, and one for the gap above the last. */
export function coarsenNumbers(
  numbers: Pointer<f64>,
  rows: i32,
  cuts: Pointer<f64>,
  count: i32,
  inGaps: Pointer<f64>,
): void {
  for (let row = 0; row < rows; row++) {
    const value = numbers[row];
    let gap = 0;
    for (let cut = 0; cut < count; cut++) gap += i32(value > cuts[cut]);
    if (!Number.isNaN(value) && (value !== cuts[gap] || gap === count)) numbers[row] = inGaps[gap];
  }
}

/** Moves a time to one second past its bucket's start. Times in the first second stay, as `>` and `>=` differ there. */
export function coarsenTimes(
  text: i32,
  starts: Pointer<i32>,
  ends: Pointer<i32>,
  rows: i32,
  minutes: u32,
  firstYear: i32,
): void {
  for (let row = 0; row < rows; row++) {
    if (starts[row] === Start.Missing) continue;
    const from = text + starts[row];
    if (firstYear > 0 && twoDigitsAt(from) * 100 + twoDigitsAt(from + 2) < firstYear) continue;
    const minute = u32(twoDigitsAt(from + TimeOffset.Hour) * 60 + twoDigitsAt(from + TimeOffset.Minute));
    const start = minute < minutes ? 0 : minute - (minute % minutes);
    if (start === minute && twoDigitsAt(from + TimeOffset.Second) === 0) continue;
    putClock(from, start, 1);
    let end = from + TimeOffset.Fraction;
    if (byteAt(text + ends[row] - 1) === CAPITAL_Z) {
      putByte(end, POINT);
      putTwoDigits(end + 1, 0);
      putTwoDigits(end + 2, 0);
      putByte(end + 4, CAPITAL_Z);
      end += 5;
    }
    ends[row] = end - text;
  }
}
