/** Reads the records in the leaf pages of a SQLite table. It gives up at anything but the values that keyfold itself would store. */
import { CAPITAL_T, CAPITAL_Z, COLON, POINT } from '../columnar/characters';
import { Page, PageKind, Place, Serial, Start, Wanted } from '../columnar/layouts';
import { allocate, Run } from './memory';
import { afterDigits, byteAt, nextNonUtf8, nonDigitsAt, twoDigitsAt } from './text';

/** The file format's limits on how much of a record stands in its leaf. */
const LEAF_OVERHEAD = 35;
/** The bytes that each serial type below 12 takes, a hexadecimal digit for each. */
const SIZES: u64 = 0x000088643210;

@unmanaged
export class Field {
  wanted: Wanted;
  numbers: Run<f64>;
  starts: Run<i32>;
  ends: Run<i32>;
}

export function newField(wanted: Wanted, numbers: Run<f64>, starts: Run<i32>, ends: Run<i32>): Field {
  const field = changetype<Field>(allocate(offsetof<Field>()));
  field.wanted = wanted;
  field.numbers = numbers;
  field.starts = starts;
  field.ends = ends;
  return field;
}

/** Returns the number of rows, or -1. Places are counted from `pages`. */
export function readLeaves(
  pages: i32,
  length: i32,
  pageBytes: i32,
  fields: Run<Field>,
  count: i32,
  capacity: i32,
): i32 {
  let row = 0;
  for (let page = pages; page < pages + length; page += pageBytes) {
    const cells = shortAt(page + Page.CellCount);
    if (byteAt(page) !== PageKind.Leaf || row + cells > capacity) return -1;
    for (let cell = 0; cell < cells; cell++, row++) {
      const start = page + shortAt(page + Page.LeafCells + 2 * cell);
      // The record's size and its row id come before it.
      const record = afterVarint(afterVarint(start));
      const end = record + localBytes(varintAt(start), pageBytes);
      if (end > page + pageBytes || !readRecord(pages, record, end, fields, count, row)) return -1;
    }
  }
  return row;
}

// @inline
function readRecord(pages: i32, record: i32, end: i32, fields: Run<Field>, count: i32, row: i32): bool {
  const headerEnd = record + varintAt(record);
  let header = afterVarint(record);
  let at = headerEnd;
  for (let index = 0; index < count; index++) {
    // A record from before a column was added has no field for it.
    let serial: i32 = Serial.Null;
    if (header < headerEnd) {
      serial = byteAt(header++);
      if (serial >= 0x80) {
        serial = varintAt(header - 1);
        header = afterVarint(header - 1);
      }
    }
    const size = serial >= Serial.Blob ? (serial - Serial.Blob) >> 1 : i32(SIZES >> u64(4 * serial)) & 15;
    if (size > end - at) return false;
    const field = fields[index];
    if (field.wanted !== Wanted.Nothing && !readField(field, serial, at, size, pages, row)) return false;
    at += size;
  }
  return true;
}

// @inline
function readField(field: Field, serial: i32, at: i32, size: i32, pages: i32, row: i32): bool {
  if (field.wanted >= Wanted.Text) {
    field.starts[row] = serial === Serial.Null ? Start.Missing : at - pages;
    field.ends[row] = at + size - pages;
    if (serial < Serial.Text || (serial & 1) === 0) return serial === Serial.Null;
    return field.wanted === Wanted.Time ? isStoredTime(at, at + size) : nextNonUtf8(at, at + size) >= at + size;
  }
  const bits = bswap<i64>(load<i64>(at));
  if (serial === Serial.Real) {
    field.numbers[row] = reinterpret<f64>(bits);
    return field.wanted === Wanted.Real;
  }
  // Without a branch, since 0 and 1, which take no byte, come by chance.
  const whole = ((bits >> i64(64 - 8 * size)) & -i64(size > 0)) | i64(serial === Serial.One);
  field.numbers[row] = serial === Serial.Null ? f64.NaN : f64(whole);
  return serial <= Serial.One && abs(f64(whole)) <= f64.MAX_SAFE_INTEGER;
}

/** Another program may have put any text in the column, and coarsening relies on the form. */
function isStoredTime(from: i32, to: i32): bool {
  // A bit for each byte of `2024-03-31T01:30` that is no digit.
  if (to - from < Place.Fraction || nonDigitsAt(from) !== 0b0010010010010000) return false;
  const seconds = from + Place.Second;
  if (byteAt(from + Place.Clock) !== CAPITAL_T || byteAt(from + Place.Minute - 1) !== COLON) return false;
  if (byteAt(seconds - 1) !== COLON || afterDigits(seconds, to) !== seconds + 2) return false;
  if (twoDigitsAt(from + Place.Hour) > 23 || max(twoDigitsAt(from + Place.Minute), twoDigitsAt(seconds)) > 59)
    return false;
  if (to === seconds + 2) return true;
  const decimals = seconds + 3;
  const end = afterDigits(decimals, to);
  const isZoned = end === to - 1 && byteAt(end) === CAPITAL_Z && end - decimals >= 3;
  return byteAt(decimals - 1) === POINT && end > decimals && (end === to || isZoned);
}

// @inline
function localBytes(size: i32, pageBytes: i32): i32 {
  if (size <= pageBytes - LEAF_OVERHEAD) return size;
  const least = ((pageBytes - 12) * 32) / 255 - 23;
  const filling = least + ((size - least) % (pageBytes - 4));
  return filling <= pageBytes - LEAF_OVERHEAD ? filling : least;
}

// @inline
function shortAt(at: i32): i32 {
  return (byteAt(at) << 8) | byteAt(at + 1);
}

/** Of one that fits 31 bits. */
// @inline
function varintAt(from: i32): i32 {
  let at = from;
  let value = byteAt(at) & 0x7f;
  while (byteAt(at++) >= 0x80) value = (value << 7) | (byteAt(at) & 0x7f);
  return value & i32.MAX_VALUE;
}

/** It ends with the first byte below 128, or else with the ninth. */
// @inline
function afterVarint(at: i32): i32 {
  return at + 1 + (i32(ctz(~load<u64>(at) & 0x8080808080808080)) >> 3);
}
