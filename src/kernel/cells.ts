/** Takes the quotes and the padding off the fields between the borders, as `read/text/fields.ts` would. */
import { APOSTROPHE, EQUALS, QUOTE, RETURN, SPACE } from '../columnar/characters';
import { Start } from '../columnar/layouts';
import { afterPadding, borderBefore, borders, hasEscapes, trims } from './borders';
import { isGuarded } from './host';
import { Run } from './memory';
import { trimmedEnd, trimmedStart } from './spaces';
import { byteAt, equalAt, putByte } from './text';

/** Returns how many rows come before the first in which it has a guard. */
export function cutField(field: i32, rows: i32, starts: Run<i32>, ends: Run<i32>): i32 {
  const firsts = borderBefore;
  const places = changetype<Run<i32>>(changetype<usize>(borders) + field * sizeof<i32>());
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

/** The characters of ASCII after the apostrophe. Spaces and both kinds of quote are not among them. */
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
  // At the latest, it is the closing one.
  at += ctz(i8x16.bitmask(equalAt(at, QUOTE)));
  let end = at;
  for (; at < to; at += byteAt(end++) === QUOTE ? 2 : 1) putByte(end, byteAt(at));
  return end;
}
