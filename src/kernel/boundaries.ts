/**
 * Finds the row and field boundaries of delimited text, as `read/text/records.ts` would. It turns 64 bytes at a time
 * into bit masks, so an unused field costs almost nothing.
 */
import { LINE_FEED, QUOTE, RETURN, SPACE, TAB } from '../columnar/characters';
import { allocate, Pointer, textEnd } from './memory';
import { byteAt, equalAt } from './text';

/** Some writers pad each row with delimiters. */
const MAX_EMPTY_FIELDS = 100;
const STEP = 64;

let delimiter = 0;
export let trims = false;
/** The offset of each delimiter or line feed that ends a field, and the index of the boundary before each row. */
export let boundaries = changetype<Pointer<i32>>(0);
export let boundaryBefore = changetype<Pointer<i32>>(0);
/** Whether a quoted field of the block has a doubled quote. */
export let hasEscapes = false;
/** The offset of the last quote that was inside an unquoted field. */
let strayAt = 0;
/** A mask of the first byte in this step that needs the general parser. */
let unusual: u64 = 0;

export function startBoundaries(code: i32, trim: bool, blockBytes: i32, capacity: i32): void {
  delimiter = code;
  trims = trim;
  boundaries = changetype<Pointer<i32>>(allocate((blockBytes + 2 * STEP) * sizeof<i32>()));
  boundaryBefore = changetype<Pointer<i32>>(allocate((capacity + 1) * sizeof<i32>()));
  boundaries[0] = -1;
  boundaryBefore[0] = 0;
}

/** Finds the rows that start before `limit`. Returns the number of rows before the first unusual one. */
export function findBoundaries(limit: i32, width: i32, capacity: i32, offsets: Pointer<i32>, lines: Pointer<i32>): i32 {
  let rows = 0;
  let line = 0;
  let count = 0;
  let quoted: u64 = 0;
  hasEscapes = false;
  strayAt = -1;
  unusual = 0;
  for (let base = 0; base < textEnd() && unusual === 0; base += STEP) {
    const lineFeeds = bitsOf(base, LINE_FEED);
    let ends = bitsOf(base, delimiter) | lineFeeds;
    // A quote that was open at the end of the last step covers this whole step, until a closing quote is found.
    quoted = u64(i64(quoted) >> 63);
    if (hasQuotesOrReturns(base)) quoted = quotedIn(base, ends, lineFeeds, quoted);
    ends &= ~quoted;
    addBoundaries(count, base, ends);
    for (let left = lineFeeds & (unusual - 1); left !== 0; left &= left - 1) {
      const next = base + i32(ctz(left)) + 1;
      line++;
      if ((ends & left & -left) !== 0) {
        boundaryBefore[++rows] = count + i32(popcnt(ends & (left ^ (left - 1))));
        offsets[rows] = next;
        lines[rows] = line;
        if (rows === capacity || next >= limit) return rowsOfWidth(rows, width);
      } else if (next === textEnd()) return rowsOfWidth(rows, width);
    }
    count += i32(popcnt(ends));
  }
  return rowsOfWidth(rows, width);
}

/** Returns a mask of the quoted bytes. It assumes that every quote opens or closes a field, then checks odd ones. */
// @inline
function quotedIn(base: i32, ends: u64, lineFeeds: u64, open: u64): u64 {
  const returns = bitsOf(base, RETURN);
  let errors = returns & ~((lineFeeds >> 1) | (u64(byteAt(base + STEP) === LINE_FEED) << 63));
  let quotes = bitsOf(base, QUOTE);
  let quoted = open ^ oddSoFar(quotes);
  for (let unchecked = quotes; ; ) {
    const edges = ends | quotes | returns;
    const irregular = unchecked & ~((quoted & (edges << 1)) | (~quoted & (edges >> 1)));
    if (irregular === 0) break;
    const bit = irregular & -irregular;
    const at = base + i32(ctz(bit));
    unchecked &= -bit << 1;
    if ((quoted & bit) === 0) errors |= mayClose(at) ? 0 : bit;
    else if (!mayOpen(at)) {
      strayAt = at;
      quotes ^= bit;
      quoted ^= -bit;
    }
  }
  if ((quotes & quoted & (quotes << 1)) !== 0) hasEscapes = true;
  unusual = errors & -errors;
  return quoted;
}

/** Computes a prefix XOR: each bit tells whether an odd number of bits up to it are set. */
// @inline
function oddSoFar(bits: u64): u64 {
  let odd = bits ^ (bits << 1);
  odd ^= odd << 2;
  odd ^= odd << 4;
  odd ^= odd << 8;
  odd ^= odd << 16;
  return odd ^ (odd << 32);
}

// @inline
function bitsOf(base: i32, code: i32): u64 {
  const low = i8x16.bitmask(equalAt(base, code)) | (i8x16.bitmask(equalAt(base + 16, code)) << 16);
  const high = i8x16.bitmask(equalAt(base + 32, code)) | (i8x16.bitmask(equalAt(base + 48, code)) << 16);
  return u64(u32(low)) | (u64(u32(high)) << 32);
}

// @inline
function hasQuotesOrReturns(base: i32): bool {
  return v128.any_true(v128.or(equalInStep(base, QUOTE), equalInStep(base, RETURN)));
}

// @inline
function equalInStep(base: i32, code: i32): v128 {
  const firstHalf = v128.or(equalAt(base, code), equalAt(base + 16, code));
  return v128.or(firstHalf, v128.or(equalAt(base + 32, code), equalAt(base + 48, code)));
}

/** Writes four boundaries at a time even if there are fewer, because the CPU cannot predict their number. */
// @inline
function addBoundaries(count: i32, base: i32, ends: u64): void {
  const last = changetype<usize>(boundaries) + (count + i32(popcnt(ends))) * sizeof<i32>();
  let left = ends;
  for (let next = changetype<usize>(boundaries) + count * sizeof<i32>(); next < last; next += 16) {
    store<i32>(next, base + i32(ctz(left)), 4);
    left &= left - 1;
    store<i32>(next, base + i32(ctz(left)), 8);
    left &= left - 1;
    store<i32>(next, base + i32(ctz(left)), 12);
    left &= left - 1;
    store<i32>(next, base + i32(ctz(left)), 16);
    left &= left - 1;
  }
}

/** A quote may open at the start of a field, or as the second of a doubled pair. */
function mayOpen(quote: i32): bool {
  if (quote > 0 && byteAt(quote - 1) === QUOTE && strayAt !== quote - 1) {
    hasEscapes = true;
    return true;
  }
  let at = quote;
  while (trims && at > 0 && isPadding(byteAt(at - 1))) at--;
  return at === 0 || byteAt(at - 1) === delimiter || byteAt(at - 1) === LINE_FEED;
}

function mayClose(quote: i32): bool {
  const code = byteAt(afterPadding(quote + 1));
  return byteAt(quote + 1) === QUOTE || code === delimiter || code === LINE_FEED || code === RETURN;
}

export function afterPadding(from: i32): i32 {
  let at = from;
  while (isPadding(byteAt(at))) at++;
  return at;
}

function isPadding(code: i32): bool {
  if (code > SPACE) return false;
  return (code === SPACE || code === TAB) && code !== delimiter;
}

/** Returns the end of the field at that boundary, without any carriage return. */
function endAt(index: i32): i32 {
  const boundary = boundaries[index];
  return boundary - i32(byteAt(max(boundary - 1, 0)) === RETURN);
}

/** Counts the leading rows that have the header's width. Extra fields are allowed only if they are empty. */
function rowsOfWidth(rows: i32, width: i32): i32 {
  for (let row = 0; row < rows; row++) {
    const last = boundaryBefore[row + 1];
    const more = last - boundaryBefore[row] - width;
    if (more !== 0 && (more < 0 || more > MAX_EMPTY_FIELDS || endAt(last) - boundaries[last - more] !== more))
      return row;
  }
  return rows;
}
