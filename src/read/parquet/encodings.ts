/**
 * Decodes the values of a page into typed arrays (https://parquet.apache.org/docs/file-format/data-pages/encodings/).
 * Every length is checked against the page, and every loop is bounded by it or by the number of values.
 */

import type { Encoding, SchemaElement } from 'hyparquet';
import { viewOf } from '../../columnar/block.js';
import { isUnsigned } from './types.js';
import { ensure, Unreadable } from './unreadable.js';

export interface Texts {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Integers, decimals, dates and timestamps all become 64-bit integers. */
export type Values = Float64Array | BigInt64Array | Texts;

export const MAX_PAGE_BYTES = 2 ** 28;
const WIDTHS: Readonly<Record<string, number>> = { INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8, INT96: 12 };
const [JULIAN_EPOCH, NANOS_A_DAY] = [2_440_588, 86_400_000_000_000n];

export function sizeOf(values: Values): number {
  return 'starts' in values ? values.starts.length : values.length;
}

class Cursor {
  readonly bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    ensure(length >= 0 && this.at + length <= this.bytes.length);
    this.at += length;
    return this.at - length;
  }

  varint(): number {
    for (let value = 0, unit = 1; unit < 2 ** 35; unit *= 0x80) {
      const byte = this.bytes[this.skip(1)] as number;
      value += (byte & 0x7f) * unit;
      if (byte < 0x80) return value;
    }
    throw new Unreadable();
  }

  zigzag(): bigint {
    for (let value = 0n, shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.bytes[this.skip(1)] as number;
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return (value >> 1n) ^ -(value & 1n);
    }
    throw new Unreadable();
  }
}

/** Reads up to 32 bits, from `shift` bits into a byte. Bits past the end are zeros. */
function bitsAt(bytes: Buffer, at: number, shift: number, width: number): number {
  let bits = (bytes[at] ?? 0) >>> shift;
  for (let have = 8 - shift, next = at + 1; have < width; have += 8) bits |= (bytes[next++] ?? 0) << have;
  return width < 32 ? bits & ~(-1 << width) : bits;
}

/** Fills `out` from `from` to `to` with numbers of `width` bits each, which must be below `limit`. */
function unpack(
  bytes: Buffer,
  view: DataView,
  start: number,
  width: number,
  out: Int32Array,
  from: number,
  to: number,
  limit: number,
): void {
  const mask = ~(-1 << width);
  // A word holds 25 bits wherever they start in its first byte.
  const lastWord = width > 25 ? -1 : bytes.length - 4;
  let signs = 0;
  for (let index = from, bit = 0; index < to; index++, bit = (bit + width) | 0) {
    const at = start + (bit >>> 3);
    const number = at <= lastWord ? (view.getInt32(at, true) >> (bit & 7)) & mask : bitsAt(bytes, at, bit & 7, width);
    signs |= number | ((limit - 1 - number) | 0);
    out[index] = number;
  }
  ensure(signs >= 0);
}

/** Decodes the hybrid of runs and packed bits, in which levels and dictionary codes are stored. Each must be below `limit`. */
export function decodeRuns(bytes: Buffer, width: number, out: Int32Array, limit = 2): Int32Array {
  ensure(width <= 32);
  const cursor = new Cursor(bytes);
  const view = viewOf(bytes);
  for (let done = 0; done < out.length; ) {
    const header = cursor.varint();
    const isPacked = (header & 1) === 1;
    const count = Math.min(out.length - done, (header >>> 1) * (isPacked ? 8 : 1));
    const start = cursor.skip(isPacked ? Math.ceil((count * width) / 8) : (width + 7) >> 3);
    // A run's one number is unpacked, and then repeated.
    unpack(bytes, view, start, width, out, done, done + (isPacked ? count : Math.min(count, 1)), limit);
    if (!isPacked) out.fill(out[done] as number, done, done + count);
    done += count;
  }
  return out;
}

/** Tests whether definition levels are one run of present values, as most are. */
export function isOneRunOfOnes(bytes: Buffer, count: number): boolean {
  const cursor = new Cursor(bytes);
  return cursor.varint() === 2 * count && bytes[cursor.at] === 1;
}

export function decodeBits(bytes: Buffer, out: Int32Array): Int32Array {
  ensure(out.length <= 8 * bytes.length);
  unpack(bytes, viewOf(bytes), 0, 1, out, 0, out.length, 2);
  return out;
}

export function decodeValues(bytes: Buffer, count: number, encoding: Encoding, element: SchemaElement): Values {
  const { type = '' } = element;
  const cursor = new Cursor(bytes);
  if (type === 'BYTE_ARRAY') {
    if (encoding === 'PLAIN' || count === 0) return plainTexts(bytes, count);
    if (encoding === 'DELTA_LENGTH_BYTE_ARRAY') return textsAfterLengths(cursor, count);
    ensure(encoding === 'DELTA_BYTE_ARRAY');
    return prefixedTexts(cursor, count);
  }
  const width = WIDTHS[type] ?? element.type_length ?? 0;
  if (encoding === 'DELTA_BINARY_PACKED' && count > 0) {
    ensure(type === 'INT32' || type === 'INT64');
    const longs = decodeDeltas(cursor, count);
    return type === 'INT32' ? widened(narrowed(longs), element) : signed(longs, element);
  }
  ensure(width > 0 && count * width <= bytes.length);
  ensure(encoding === 'PLAIN' || encoding === 'BYTE_STREAM_SPLIT' || count === 0);
  // A copy is aligned.
  const { buffer } =
    encoding === 'PLAIN' ? new Uint8Array(bytes.subarray(0, count * width)) : interleaved(bytes, count, width);
  if (type === 'DOUBLE') return new Float64Array(buffer);
  if (type === 'FLOAT') return new Float64Array(new Float32Array(buffer));
  if (type === 'INT64') return signed(new BigInt64Array(buffer), element);
  if (type === 'INT32') return widened(new Int32Array(buffer), element);
  return type === 'INT96' ? nanosOf(new DataView(buffer), count) : bigEndian(new Uint8Array(buffer), count, width);
}

/** Each value's low half is followed by its high half, which spares a bigint for each. */
export function halvesOf({ buffer, byteOffset, length }: BigInt64Array): Int32Array {
  return new Int32Array(buffer, byteOffset, 2 * length);
}

function signed(longs: BigInt64Array, element: SchemaElement): BigInt64Array {
  const halves = isUnsigned(element) ? halvesOf(longs) : [];
  for (let high = 1; high < halves.length; high += 2) ensure((halves[high] as number) >= 0);
  return longs;
}

function widened(integers: Int32Array, element: SchemaElement): BigInt64Array {
  const longs = new BigInt64Array(integers.length);
  const halves = halvesOf(longs);
  const sign = isUnsigned(element) ? 0 : -1;
  for (let index = 0; index < integers.length; index++) {
    halves[2 * index] = integers[index] as number;
    halves[2 * index + 1] = ((integers[index] as number) >> 31) & sign;
  }
  return longs;
}

function narrowed(longs: BigInt64Array): Int32Array {
  const [halves, integers] = [halvesOf(longs), new Int32Array(longs.length)];
  for (let index = 0; index < integers.length; index++) integers[index] = halves[2 * index] as number;
  return integers;
}

function interleaved(bytes: Buffer, count: number, width: number): Uint8Array {
  const out = new Uint8Array(count * width);
  for (let stream = 0, from = 0; stream < width; stream++)
    for (let at = stream; at < out.length; at += width) out[at] = bytes[from++] as number;
  return out;
}

/** The bytes of a wide decimal past the eighth must only repeat its sign. */
function bigEndian(bytes: Uint8Array, count: number, width: number): BigInt64Array {
  const out = new Uint8Array(8 * count);
  for (let index = 0; index < count; index++) {
    const last = (index + 1) * width - 1;
    const sign = (bytes[last + 1 - Math.min(width, 8)] as number) < 0x80 ? 0 : 0xff;
    for (let byte = 0; byte < 8; byte++) out[8 * index + byte] = byte < width ? (bytes[last - byte] as number) : sign;
    for (let byte = 8; byte < width; byte++) ensure(bytes[last - byte] === sign);
  }
  return new BigInt64Array(out.buffer);
}

/** An INT96 has the nanoseconds of its day, and then its Julian day. */
function nanosOf(view: DataView, count: number): BigInt64Array {
  const longs = new BigInt64Array(count);
  for (let index = 0; index < count; index++) {
    const nanos =
      BigInt(view.getInt32(12 * index + 8, true) - JULIAN_EPOCH) * NANOS_A_DAY + view.getBigUint64(12 * index, true);
    longs[index] = nanos;
    ensure(longs[index] === nanos);
  }
  return longs;
}

function decodeDeltas(cursor: Cursor, count: number): BigInt64Array {
  const [blockSize, miniblocks, total] = [cursor.varint(), cursor.varint(), cursor.varint()];
  const size = blockSize / miniblocks;
  ensure(total === count && size > 0 && size % 8 === 0);
  const [longs, least] = [new BigInt64Array(count), new BigInt64Array(1)];
  const [halves, leastHalves] = [halvesOf(longs), halvesOf(least)];
  longs[0] = cursor.zigzag();
  for (let done = 1; done < count; ) {
    least[0] = cursor.zigzag();
    const widths = cursor.skip(miniblocks);
    for (let miniblock = 0; miniblock < miniblocks && done < count; miniblock++) {
      const [width, to] = [cursor.bytes[widths + miniblock] as number, Math.min(count, done + size)];
      ensure(width <= 64);
      addDeltas(
        cursor.bytes,
        cursor.skip((size * width) / 8),
        width,
        leastHalves,
        halves.subarray(2 * done - 2, 2 * to),
      );
      done = to;
    }
  }
  return longs;
}

/** Fills `halves` from its second value on. The sums wrap at 64 bits, as the writer's differences did. */
function addDeltas(bytes: Buffer, start: number, width: number, least: Int32Array, halves: Int32Array): void {
  for (let low = 2, bit = 0; low < halves.length; low += 2, bit += width) {
    const at = start + (bit >>> 3);
    const sum =
      ((halves[low - 2] as number) >>> 0) +
      ((least[0] as number) >>> 0) +
      (bitsAt(bytes, at, bit & 7, Math.min(width, 32)) >>> 0);
    const high = width > 32 ? bitsAt(bytes, at + 4, bit & 7, width - 32) : 0;
    halves[low] = sum;
    halves[low + 1] = (halves[low - 1] as number) + (least[1] as number) + high + Math.floor(sum / 2 ** 32);
  }
}

function plainTexts(bytes: Buffer, count: number): Texts {
  const starts = new Int32Array(count);
  const ends = new Int32Array(count);
  const view = viewOf(bytes);
  for (let index = 0, at = 0; index < count; index++) {
    ensure(at + 4 <= bytes.length);
    starts[index] = at + 4;
    at += 4 + view.getUint32(at, true);
    ensure(at <= bytes.length);
    ends[index] = at;
  }
  return { bytes, starts, ends };
}

function textsAfterLengths(cursor: Cursor, count: number): Texts {
  const [starts, ends] = [new Int32Array(count), narrowed(decodeDeltas(cursor, count))];
  for (let index = 0; index < count; index++) {
    starts[index] = cursor.skip(ends[index] as number);
    ends[index] = cursor.at;
  }
  return { bytes: cursor.bytes, starts, ends };
}

/** Each text starts with some bytes of the one before it. */
function prefixedTexts(cursor: Cursor, count: number): Texts {
  const shared = narrowed(decodeDeltas(cursor, count));
  const { starts, ends } = textsAfterLengths(cursor, count);
  const size = shared.reduce((sum, length) => sum + Math.abs(length), cursor.bytes.length);
  ensure(size <= MAX_PAGE_BYTES);
  const bytes = Buffer.allocUnsafe(size);
  for (let index = 0, previous = 0, at = 0; index < count; index++) {
    const [start, length] = [at, shared[index] as number];
    ensure(length >= 0 && length <= start - previous);
    for (let from = previous; from < previous + length; from++) bytes[at++] = bytes[from] as number;
    for (let from = starts[index] as number; from < (ends[index] as number); from++)
      bytes[at++] = cursor.bytes[from] as number;
    starts[index] = previous = start;
    ends[index] = at;
  }
  return { bytes, starts, ends };
}
