/** Reads the records in a SQLite table's leaf pages. It declines any value that keyfold itself would not store. */
import { CAPITAL_T, CAPITAL_Z, COLON, POINT } from '../columnar/characters';
import { FieldType, Page, PageKind, Serial, Start, TimeOffset } from '../columnar/layouts';
import { allocate, Pointer } from './memory';
import { afterDigits, byteAt, nextNonUtf8, nonDigitsAt, twoDigitsAt } from './text';

/** The file format limits how much of a record is stored in its leaf. */
const LEAF_OVERHEAD = 35;
/** Each hexadecimal digit is the size in bytes of one serial type below 12. */
const SIZES: u64 = 0x000088643210;

@unmanaged
export class Field {
  wanted: FieldType;
  numbers: Pointer<f64>;
  starts: Pointer<i32>;
  ends: Pointer<i32>;
}

export function newField(wanted: FieldType, numbers: Pointer<f64>, starts: Pointer<i32>, ends: Pointer<i32>): Field {
  const field = changetype<Field>(allocate(offsetof<Field>()));
  field.wanted = wanted;
  field.numbers = numbers;
  field.starts = starts;
  field.ends = ends;
  return field;
}

/** Returns the number of rows, or -1 if it declines. Offsets are relative to `pages`. */
export function readLeaves(
  pages: i32,
  length: i32,
  pageBytes: i32,
  fields: Pointer<Field>,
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
function readRecord(pages: i32, record: i32, end: i32, fields: Pointer<Field>, count: i32, row: i32): bool {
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
    if (field.wanted !== FieldType.Nothing && !readField(field, serial, at, size, pages, row)) return false;
    at += size;
  }
  return true;
}

// @inline
function readField(field: Field, serial: i32, at: i32, size: i32, pages: i32, row: i32): bool {
  if (field.wanted >= FieldType.Text) {
    field.starts[row] = serial === Serial.Null ? Start.Missing : at - pages;
    field.ends[row] = at + size - pages;
    if (serial < Serial.Text || (serial & 1) === 0) return serial === Serial.Null;
    return field.wanted === FieldType.Time ? isStoredTime(at, at + size) : nextNonUtf8(at, at + size) >= at + size;
  }
  const bits = bswap<i64>(load<i64>(at));
  if (serial === Serial.Real) {
    field.numbers[row] = reinterpret<f64>(bits);
    return field.wanted === FieldType.Real;
  }
  // This avoids a branch, because 0 and 1, which take no bytes, occur unpredictably.
  const whole = ((bits >> i64(64 - 8 * size)) & -i64(size > 0)) | i64(serial === Serial.One);
  field.numbers[row] = serial === Serial.Null ? f64.NaN : f64(whole);
  return serial <= Serial.One && abs(f64(whole)) <= f64.MAX_SAFE_INTEGER;
}

/** Another program may have put any text in the column, and coarsening relies on the form. */
function isStoredTime(from: i32, to: i32): bool {
  // The mask has a bit for each non-digit byte of `2024-03-31T01:30`.
  if (to - from < TimeOffset.Fraction || nonDigitsAt(from) !== 0b0010010010010000) return false;
  const seconds = from + TimeOffset.Second;
  if (byteAt(from + TimeOffset.Clock) !== CAPITAL_T || byteAt(from + TimeOffset.Minute - 1) !== COLON) return false;
  if (byteAt(seconds - 1) !== COLON || afterDigits(seconds, to) !== seconds + 2) return false;
  if (twoDigitsAt(from + TimeOffset.Hour) > 23 || max(twoDigitsAt(from + TimeOffset.Minute), twoDigitsAt(seconds)) > 59)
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

/** Reads a varint that fits 31 bits. */
// @inline
function varintAt(from: i32): i32 {
  let at = from;
  let value = byteAt(at) & 0x7f;
  while (byteAt(at++) >= 0x80) value = (value << 7) | (byteAt(at) & 0x7f);
  return value & i32.MAX_VALUE;
}

/** A varint ends with its first byte below 128, or else with its ninth. */
// @inline
function afterVarint(at: i32): i32 {
  return at + 1 + (i32(ctz(~load<u64>(at) & 0x8080808080808080)) >> 3);
}
