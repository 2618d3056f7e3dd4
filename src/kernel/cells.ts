/** Strips quotes and padding from fields, as `read/text/fields.ts` would. */
import { APOSTROPHE, EQUALS, QUOTE, RETURN, SPACE } from '../columnar/characters';
import { Start } from '../columnar/layouts';
import { afterPadding, boundaries, boundaryBefore, hasEscapes, trims } from './boundaries';
import { isGuarded } from './host';
import { Pointer } from './memory';
import { trimmedEnd, trimmedStart } from './spaces';
import { byteAt, equalAt, putByte } from './text';

/** Returns the number of rows before the first in which the field has a formula guard. */
export function extractField(field: i32, rows: i32, starts: Pointer<i32>, ends: Pointer<i32>): i32 {
  const firsts = boundaryBefore;
  const places = changetype<Pointer<i32>>(changetype<usize>(boundaries) + field * sizeof<i32>());
  for (let row = 0; row < rows; row++) {
    let from = places[firsts[row]] + 1;
    let to = places[firsts[row] + 1];
    if (from === to) from = Start.Missing;
    else if (max(edgeRank(byteAt(from)), edgeRank(byteAt(to - 1))) >= PLAIN_EDGES) {
      to -= i32(byteAt(to - 1) === RETURN);
      if (byteAt(from) <= SPACE) from = trims ? afterPadding(from) : from;
      if (byteAt(from) === QUOTE) {
        do to--;
        while (byteAt(to) !== QUOTE);
        from++;
        if (hasEscapes) to = unescaped(from, to);
      } else if (trims && from < to) {
        if (!isPlainEdge(byteAt(to - 1))) to = trimmedEnd(from, to);
        if (!isPlainEdge(byteAt(from))) from = trimmedStart(from, to);
      }
      if (from === to) from = Start.Missing;
      else if (byteAt(from) === APOSTROPHE || byteAt(from) === EQUALS) if (isGuarded(from, to)) return row;
    }
    starts[row] = from;
    ends[row] = to;
  }
  return rows;
}

/** The number of ASCII characters after the apostrophe. They include no space and no quote. */
const PLAIN_EDGES: u32 = 0x7f - APOSTROPHE;

function edgeRank(code: i32): u32 {
  return code - APOSTROPHE - 1;
}

export function isPlainEdge(code: i32): bool {
  return edgeRank(code) < PLAIN_EDGES;
}

/** Halves the doubled quotes in place, and returns the new end. */
// @inline
function unescaped(from: i32, to: i32): i32 {
  let at = from;
  while (!v128.any_true(equalAt(at, QUOTE))) at += 16;
  // The search stops at the closing quote at the latest.
  at += ctz(i8x16.bitmask(equalAt(at, QUOTE)));
  let end = at;
  for (; at < to; at += byteAt(end++) === QUOTE ? 2 : 1) putByte(end, byteAt(at));
  return end;
}
