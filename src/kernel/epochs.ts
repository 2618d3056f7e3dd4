/** Writes epoch times as the zoned timestamps that `epochConverter` returns. */
import { CAPITAL_T, CAPITAL_Z, MINUS, POINT, ZERO } from '../columnar/characters';
import { Start, TimeOffset } from '../columnar/layouts';
import { putClock } from './clock';
import { Column, putCell } from './column';
import { textEnd } from './memory';
import { putByte, putTwoDigits } from './text';

const MILLIS_A_DAY: u64 = 86_400_000;
/** The range, in milliseconds, is from 1 March of year 0, so that a leap day ends its year, to the year 10000. */
export const EARLIEST: f64 = -62_162_035_200_000;
export const TOO_LATE: f64 = 253_402_300_800_000;
const DAYS_IN_400_YEARS: u32 = 146_097;
const DAYS_IN_4_YEARS: u32 = 1461;
/** From March on, the lengths of the months repeat after five. */
const DAYS_IN_5_MONTHS: u32 = 153;

/** Rewrites a column that was read as numbers. Returns the number of rows before the first that is out of range. */
export function writeEpochs(column: Column, rows: i32, perSecond: f64): i32 {
  for (let row = 0; row < rows; row++) {
    if (column.starts[row] === Start.Missing) continue;
    const millis = Math.round((column.numbers[row] * 1000) / perSecond);
    if (!(millis >= EARLIEST && millis < TOO_LATE)) return row;
    const since = u64(millis - EARLIEST);
    putDate(textEnd(), u32(since / MILLIS_A_DAY));
    putCell(column, row, putTime(textEnd(), u32(since % MILLIS_A_DAY)));
  }
  return rows;
}

/** `days` counts from `EARLIEST`. In quarters of a day, all centuries are equally long, and so are the years of one. */
export function putDate(at: i32, days: u32): void {
  const quarters = 4 * days + 3;
  const ofCentury = (quarters % DAYS_IN_400_YEARS) | 3;
  const fifths = 5 * ((ofCentury % DAYS_IN_4_YEARS) / 4) + 2;
  const month = fifths / DAYS_IN_5_MONTHS + 2;
  const year = 100 * (quarters / DAYS_IN_400_YEARS) + ofCentury / DAYS_IN_4_YEARS + month / 12;
  putTwoDigits(at, year / 100);
  putTwoDigits(at + 2, year % 100);
  putByte(at + 4, MINUS);
  putTwoDigits(at + 5, (month % 12) + 1);
  putByte(at + 7, MINUS);
  putTwoDigits(at + 8, (fifths % DAYS_IN_5_MONTHS) / 5 + 1);
}

/** Returns where the timestamp ends. */
function putTime(at: i32, millis: u32): i32 {
  putByte(at + TimeOffset.Clock, CAPITAL_T);
  putClock(at, millis / 60_000, (millis / 1000) % 60);
  const point = at + TimeOffset.Fraction;
  putByte(point, POINT);
  putTwoDigits(point + 1, (millis % 1000) / 10);
  putByte(point + 3, ZERO + (millis % 10));
  putByte(point + 4, CAPITAL_Z);
  return point + 5;
}
