/**
 * Takes apart a column that SQLite has joined, as `engines/sqlite/combining/row-blocks.ts` asks it to. Each function returns where the
 * mark after the last value ends, or -1 at a value that is not as it should be.
 */
import { COMMA, MINUS } from '../columnar/characters';
import { Joined, Start } from '../columnar/layouts';
import { Run } from './memory';
import { afterDigits, byteAt, NO_GAP, nextNonUtf8, wholeAt } from './text';

const SAFE_DIGITS = 16;

/** Places are counted from `text`. */
export function splitTexts(text: i32, start: i32, end: i32, rows: i32, starts: Run<i32>, ends: Run<i32>): i32 {
  let at = text + start;
  for (let row = 0; row < rows; row++, at++) {
    if (at >= text + end) return -1;
    const isMissing = byteAt(at) === Joined.Missing;
    starts[row] = isMissing ? Start.Missing : at - text;
    at = isMissing ? at + 1 : nextNonUtf8(at, text + end);
    if (byteAt(at) !== Joined.Between) return -1;
    ends[row] = at - text;
  }
  return at - text;
}

export function splitIntegers(text: i32, start: i32, end: i32, rows: i32, numbers: Run<f64>): i32 {
  let at = text + start;
  for (let row = 0; row < rows; row++, at++) {
    const sign = byteAt(at);
    const first = at + i32(sign === MINUS) + i32(sign === Joined.Missing);
    at = afterDigits(first, text + end);
    if (at - first > SAFE_DIGITS || (byteAt(at) !== COMMA && byteAt(at) !== Joined.Between)) return -1;
    const value = wholeAt(first, at - first, NO_GAP);
    if (sign === Joined.Missing) numbers[row] = f64.NaN;
    else if (at === first || value > i64(f64.MAX_SAFE_INTEGER)) return -1;
    else numbers[row] = f64(sign === MINUS ? -value : value);
  }
  return at - text;
}
