/**
 * Writes rows as the leaf pages of a SQLite table (https://sqlite.org/fileformat2.html). That is much faster than
 * binding each value, and any thread can do it. Rowids and page numbers are filled in when the pages are placed.
 */
import type { ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, holdsNumbers, type Packer, viewOf, withCapacity } from './block.js';
import { Page, PageKind, Serial, Start } from './layouts.js';

export const PAGE_BYTES = 16_384;
export const ROWID_BYTES = 5;
/** The file format limits how much of a record is stored in its leaf. */
const MAX_LOCAL = PAGE_BYTES - 35;
const MIN_LOCAL = Math.floor(((PAGE_BYTES - 12) * 32) / 255) - 23;
const OVERFLOW_BYTES = PAGE_BYTES - 4;

/** The bytes that each serial type below 10 takes. */
const SIZES = Uint8Array.of(0, 1, 2, 3, 4, 6, 8, 8, 0, 0);

export interface PagesSpec {
  readonly kind: 'pages';
  readonly types: readonly ScalarType[];
}

export interface PackedPages {
  readonly bytes: Uint8Array;
  /** The indexes of the leaf pages, from 0. The others are overflow pages. */
  readonly leaves: readonly number[];
  /** The byte offsets of the links to overflow pages. Each link holds such an index. */
  readonly links: readonly number[];
}

export class Pages implements Packer<PackedPages> {
  readonly isFull = false;
  readonly #types: readonly ScalarType[];
  readonly #serials: Int32Array;
  readonly #leaves: number[] = [];
  readonly #links: number[] = [];
  #bytes: Uint8Array;
  #view: DataView;
  #pages = 0;
  /** The offsets of the current leaf, its next cell pointer and its cells, which grow down from its end. */
  #leaf = 0;
  #pointer = 0;
  #content = 0;

  /** Overwrites `buffer`, and allocates more memory if that is too small. */
  constructor({ types }: PagesSpec, buffer: Uint8Array) {
    this.#types = types;
    this.#serials = new Int32Array(types.length);
    this.#bytes = buffer;
    this.#view = viewOf(this.#bytes);
  }

  add(block: Block): void {
    const columns = block.columns.map(({ numbers, starts, ends }, position) => {
      const type = this.#types[position] as ScalarType;
      return {
        numbers,
        starts,
        ends,
        isNumber: holdsNumbers(type),
        isReal: type === 'real',
        isLong: type === 'bigint',
      };
    });
    const serials = this.#serials;
    for (let row = 0; row < block.rows; row++) {
      let header = 0;
      let body = 0;
      for (let index = 0; index < columns.length; index++) {
        const column = columns[index] as (typeof columns)[number];
        let serial = Serial.Null;
        if (column.isNumber) serial = serialOf(column.numbers[row] as number, column.isReal);
        else if (column.starts[row] !== Start.Missing)
          serial = column.isLong
            ? Serial.Long
            : Serial.Text + 2 * ((column.ends[row] as number) - (column.starts[row] as number));
        serials[index] = serial;
        header += lengthOfVarint(serial);
        body += serial < Serial.Text ? (SIZES[serial] as number) : (serial - Serial.Text) >> 1;
      }
      header += lengthOfVarint(header + lengthOfVarint(header));
      const size = header + body;
      if (size > MAX_LOCAL) {
        const record = new Uint8Array(size);
        this.#writeRecord(record, viewOf(record), 0, header, block, columns, row);
        this.#addOverflowing(record);
      } else {
        const at = this.#addCell(size, size);
        this.#writeRecord(this.#bytes, this.#view, at, header, block, columns, row);
      }
    }
  }

  finish(): PackedPages {
    this.#endLeaf();
    return { bytes: this.#bytes.subarray(0, this.#pages * PAGE_BYTES), leaves: this.#leaves, links: this.#links };
  }

  #writeRecord(
    bytes: Uint8Array,
    view: DataView,
    start: number,
    headerBytes: number,
    block: Block,
    columns: readonly (BlockColumn & { readonly isNumber: boolean })[],
    row: number,
  ): void {
    const { bytes: text, view: words } = block;
    let header = putVarint(bytes, start, headerBytes);
    let at = start + headerBytes;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index] as (typeof columns)[number];
      const serial = this.#serials[index] as number;
      header = putVarint(bytes, header, serial);
      if (serial >= Serial.Text) {
        let from = column.starts[row] as number;
        const to = column.ends[row] as number;
        for (; from + 4 <= to; from += 4, at += 4) view.setInt32(at, words.getInt32(from, true), true);
        while (from < to) bytes[at++] = text[from++] as number;
        continue;
      }
      const number = column.numbers[row] as number;
      const size = SIZES[serial] as number;
      if (serial === Serial.Real) view.setFloat64(at, number);
      else if (size === 8)
        view.setBigInt64(
          at,
          BigInt(column.isNumber ? number : text.toString('latin1', column.starts[row], column.ends[row])),
        );
      else if (size === 6) {
        view.setInt16(at, Math.floor(number / 2 ** 32));
        view.setInt32(at + 2, number | 0);
      } else for (let byte = size - 1, left = number | 0; byte >= 0; byte--, left >>= 8) bytes[at + byte] = left;
      at += size;
    }
  }

  /** Returns where the record goes. */
  #addCell(size: number, localBytes: number): number {
    const length = lengthOfVarint(size) + ROWID_BYTES + localBytes;
    if (this.#content - length < this.#pointer + 2) {
      this.#endLeaf();
      this.#leaves.push(this.#pages);
      this.#leaf = this.#addPage();
      this.#pointer = this.#leaf + Page.LeafCells;
      this.#content = this.#leaf + PAGE_BYTES;
    }
    this.#content -= length;
    this.#view.setUint16(this.#pointer, this.#content - this.#leaf);
    this.#pointer += 2;
    return putVarint(this.#bytes, this.#content, size) + ROWID_BYTES;
  }

  #addOverflowing(record: Uint8Array): void {
    const filling = MIN_LOCAL + ((record.length - MIN_LOCAL) % OVERFLOW_BYTES);
    const local = filling <= MAX_LOCAL ? filling : MIN_LOCAL;
    const at = this.#addCell(record.length, local + 4);
    this.#bytes.set(record.subarray(0, local), at);
    for (let link = at + local, from = local; from < record.length; from += OVERFLOW_BYTES) {
      this.#view.setUint32(link, this.#pages);
      this.#links.push(link);
      link = this.#addPage();
      this.#bytes.set(record.subarray(from, from + OVERFLOW_BYTES), link + 4);
    }
  }

  #addPage(): number {
    this.#bytes = withCapacity(this.#bytes, ++this.#pages * PAGE_BYTES);
    if (this.#view.buffer !== this.#bytes.buffer) this.#view = viewOf(this.#bytes);
    const start = (this.#pages - 1) * PAGE_BYTES;
    this.#bytes.fill(0, start, start + Page.LeafCells);
    return start;
  }

  #endLeaf(): void {
    if (this.#leaves.length === 0) return;
    this.#bytes[this.#leaf] = PageKind.Leaf;
    this.#view.setUint16(this.#leaf + Page.CellCount, (this.#pointer - this.#leaf - Page.LeafCells) / 2);
    this.#view.setUint16(this.#leaf + Page.Content, this.#content - this.#leaf);
  }
}

/** SQLite itself keeps a whole real as an integer, where that is shorter. */
function serialOf(number: number, isReal: boolean): number {
  const whole = number | 0;
  if (whole === number) {
    if (whole === 0 || whole === 1) return Serial.Zero + whole;
    // The serial type is the number of bytes that the value and its sign bit need.
    return (40 - Math.clz32(whole ^ (whole >> 31))) >> 3;
  }
  if (Number.isNaN(number)) return Serial.Null;
  if (Math.abs(number) < 2 ** 47 && Number.isInteger(number)) return 5;
  return isReal ? Serial.Real : Serial.Long;
}

function lengthOfVarint(number: number): number {
  return number < 0x80 ? 1 : ((38 - Math.clz32(number)) / 7) | 0;
}

/** Returns the offset after the varint. */
function putVarint(bytes: Uint8Array, start: number, number: number): number {
  let at = start;
  for (let shift = number < 0x80 ? 0 : 7 * (lengthOfVarint(number) - 1); shift > 0; shift -= 7)
    bytes[at++] = 0x80 | (number >> shift);
  bytes[at] = number & 0x7f;
  return at + 1;
}

/** Always writes `ROWID_BYTES` bytes. SQLite accepts a varint that is longer than necessary. */
export function putRowid(bytes: Uint8Array, at: number, rowid: number): void {
  bytes[at] = 0x80 | (rowid / 2 ** 28);
  bytes[at + 1] = 0x80 | (rowid >>> 21);
  bytes[at + 2] = 0x80 | (rowid >>> 14);
  bytes[at + 3] = 0x80 | (rowid >>> 7);
  bytes[at + 4] = rowid & 0x7f;
}
