/**
 * Splits a column that SQLite has concatenated for `exec/sources/scan-blocks.ts`. Each function returns the offset
 * after the last value's separator, or -1 if a value is malformed.
 */
import { COMMA, MINUS } from '../columnar/characters';
import { Concatenated, Start } from '../columnar/layouts';
import { Pointer } from './memory';
import { afterDigits, byteAt, NO_GAP, nextNonUtf8, wholeAt } from './text';

const SAFE_DIGITS = 16;

/** Offsets are relative to `text`. */
export function splitTexts(text: i32, start: i32, end: i32, rows: i32, starts: Pointer<i32>, ends: Pointer<i32>): i32 {
  let at = text + start;
  for (let row = 0; row < rows; row++, at++) {
    if (at >= text + end) return -1;
    const isMissing = byteAt(at) === Concatenated.Missing;
    starts[row] = isMissing ? Start.Missing : at - text;
    at = isMissing ? at + 1 : nextNonUtf8(at, text + end);
    if (byteAt(at) !== Concatenated.Between) return -1;
    ends[row] = at - text;
  }
  return at - text;
}

export function splitIntegers(text: i32, start: i32, end: i32, rows: i32, numbers: Pointer<f64>): i32 {
  let at = text + start;
  for (let row = 0; row < rows; row++, at++) {
    const sign = byteAt(at);
    const first = at + i32(sign === MINUS) + i32(sign === Concatenated.Missing);
    at = afterDigits(first, text + end);
    if (at - first > SAFE_DIGITS || (byteAt(at) !== COMMA && byteAt(at) !== Concatenated.Between)) return -1;
    const value = wholeAt(first, at - first, NO_GAP);
    if (sign === Concatenated.Missing) numbers[row] = f64.NaN;
    else if (at === first || value > i64(f64.MAX_SAFE_INTEGER)) return -1;
    else numbers[row] = f64(sign === MINUS ? -value : value);
  }
  return at - text;
}
