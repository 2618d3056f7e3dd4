/** Reads one flat column, a page at a time. */

import type { Encoding, SchemaElement } from 'hyparquet';
import { parquetHeader } from '#vendor/unparquet';
import { viewOf, withCapacity } from '../../columnar/block.js';
import { decompress } from './codecs.js';
import {
  decodeBits,
  decodeRuns,
  decodeValues,
  isOneRunOfOnes,
  MAX_PAGE_BYTES,
  sizeOf,
  type Texts,
  type Values,
} from './encodings.js';
import { type Chunk, type Field, groupOf, type RowGroup } from './footer.js';
import { startsWithStruct } from './thrift.js';
import { type ValueType, valueTypeOf } from './types.js';
import { attempt, ensure } from './unreadable.js';

/** Returns fewer than `length` bytes only at the end of the file. */
export type Read = (position: number, length: number) => Promise<Buffer> | Buffer;

/** Some consecutive rows. Each has the index of its value, or `NO_VALUE`, so a dictionary's values are never repeated. */
export interface Coded {
  readonly values: Values;
  readonly codes: Int32Array;
  readonly isDictionary?: boolean;
  /** Whether the page has any row without a value. */
  readonly hasMissing: boolean;
}

type Header = ReturnType<typeof parquetHeader>;

export const NO_VALUE = -1;
const MAX_PAGE_ROWS = 2 ** 24;
/** A header is seldom longer than the first of these, but it may hold the least and the greatest text. */
const HEADER_BYTES = [2 ** 9, 2 ** 15, 2 ** 21];
const BOOLEANS: Texts = { bytes: Buffer.from('falsetrue'), starts: Int32Array.of(0, 5), ends: Int32Array.of(5, 9) };

export class ColumnReader {
  readonly element: SchemaElement;
  readonly type: ValueType;
  readonly #chunks: Field['chunks'];
  readonly #groups: readonly RowGroup[];
  readonly #read: Read;
  #group = -1;
  /** The offset and the first row of the next page. */
  #offset = 0;
  #next = 0;
  #dictionary: Values | undefined;
  #page: (Coded & { readonly first: number }) | undefined;
  /** These are reused from page to page. */
  #codes = new Int32Array();
  #levels = new Int32Array();

  /** Returns undefined for a field that only hyparquet can decode. */
  static of(field: Field, groups: readonly RowGroup[], read: Read): ColumnReader | undefined {
    const type = field.isNested ? undefined : valueTypeOf(field.element);
    return type && new ColumnReader(field, type, groups, read);
  }

  private constructor({ element, chunks }: Field, type: ValueType, groups: readonly RowGroup[], read: Read) {
    this.element = element;
    this.type = type;
    this.#chunks = chunks;
    this.#groups = groups;
    this.#read = read;
  }

  /** Returns the rows from this one to the end of its page, which are valid until the next call. It may throw `Unreadable`. */
  async from(row: number): Promise<Coded> {
    if (!this.#page || row < this.#page.first || row >= this.#next) {
      // After an error, there is no page, and the chunk is read from its start.
      const isAhead = this.#page !== undefined && row >= this.#next;
      this.#page = undefined;
      this.#page = await this.#find(row, isAhead);
    }
    const { values, codes, first, hasMissing } = this.#page;
    return { values, codes: codes.subarray(row - first), hasMissing, isDictionary: values === this.#dictionary };
  }

  async #find(row: number, isAhead: boolean): Promise<Coded & { readonly first: number }> {
    const index = groupOf(this.#groups, row);
    const [group, chunk] = [this.#groups[index], this.#chunks[index]];
    ensure(group && chunk);
    if (index !== this.#group || !isAhead)
      [this.#group, this.#offset, this.#next, this.#dictionary] = [index, chunk.start, group.first, undefined];
    for (;;) {
      const header = await this.#readHeader(chunk);
      const [start, first] = [this.#offset - header.compressed_page_size, this.#next];
      const { dictionary_page_header: dictionary, data_page_header: v1, data_page_header_v2: v2 } = header;
      const count = (dictionary ?? v1 ?? v2)?.num_values ?? -1;
      ensure(count >= 0 && count <= MAX_PAGE_ROWS);
      if (!dictionary) this.#next += count;
      ensure(this.#next <= group.first + group.rows);
      if (!dictionary && this.#next <= row) continue;
      const bytes = await this.#read(start, header.compressed_page_size);
      ensure(bytes.length === header.compressed_page_size);
      if (!dictionary) return { first, ...this.#decodePage(bytes, header, chunk, count) };
      const page = decompress(chunk.codec, bytes, header.uncompressed_page_size);
      const values = decodeValues(page, count, 'PLAIN', this.element);
      // With spare bytes, even the last text can be copied in whole words.
      this.#dictionary = 'starts' in values ? { ...values, bytes: Buffer.concat([page], page.length + 8) } : values;
    }
  }

  /** Moves the offset past the whole page. */
  async #readHeader({ end }: Chunk): Promise<Header> {
    let bytes: Buffer | undefined;
    for (let tried = 0; !bytes || !startsWithStruct(bytes); tried++) {
      ensure(tried < HEADER_BYTES.length && this.#offset < Math.min(end, Number.MAX_SAFE_INTEGER));
      bytes = await this.#read(this.#offset, HEADER_BYTES[tried] as number);
    }
    const reader = { view: viewOf(bytes), offset: 0 };
    const header = attempt(() => parquetHeader(reader));
    const { data_page_header: v1, data_page_header_v2: v2, dictionary_page_header: dictionary } = header;
    const sizes = [header.compressed_page_size, header.uncompressed_page_size, (dictionary ?? v1 ?? v2)?.num_values];
    if (v2) sizes.push(v2.definition_levels_byte_length);
    ensure(sizes.every((size) => Number.isInteger(size) && Number(size) >= 0 && Number(size) <= MAX_PAGE_BYTES));
    this.#offset += reader.offset + header.compressed_page_size;
    return header;
  }

  #decodePage(stored: Buffer, header: Header, { codec }: Chunk, count: number): Coded {
    const { data_page_header: v1, data_page_header_v2: v2, uncompressed_page_size: size } = header;
    const isOptional = this.element.repetition_type !== 'REQUIRED';
    if (v1) {
      const page = decompress(codec, stored, size);
      if (!isOptional) return this.#decodeRows(undefined, page, v1.encoding, count);
      ensure(v1.definition_level_encoding === 'RLE' && page.length >= 4);
      const end = 4 + page.readUint32LE();
      return this.#decodeRows(page.subarray(4, end), page.subarray(end), v1.encoding, count);
    }
    ensure(v2 && v2.repetition_levels_byte_length === 0);
    // In the second version of pages, the levels are not compressed.
    const end = v2.definition_levels_byte_length;
    const page = decompress(v2.is_compressed === false ? 'UNCOMPRESSED' : codec, stored.subarray(end), size - end);
    return this.#decodeRows(isOptional ? stored.subarray(0, end) : undefined, page, v2.encoding, count);
  }

  #decodeRows(levelBytes: Buffer | undefined, bytes: Buffer, encoding: Encoding, count: number): Coded {
    this.#codes = withCapacity(this.#codes, count);
    const codes = this.#codes.subarray(0, count);
    if (!levelBytes || isOneRunOfOnes(levelBytes, count))
      return { values: this.#decode(bytes, encoding, codes), codes, hasMissing: false };
    this.#levels = withCapacity(this.#levels, count);
    const levels = decodeRuns(levelBytes, 1, this.#levels.subarray(0, count));
    const present = sumOf(levels);
    const values = this.#decode(bytes, encoding, codes.subarray(0, present));
    if (present < count) spread(codes, present, levels);
    return { values, codes, hasMissing: present < count };
  }

  /** Fills `codes`, and returns the values that they refer to. */
  #decode(bytes: Buffer, encoding: Encoding, codes: Int32Array): Values {
    if (this.type.kind === 'boolean') {
      ensure(encoding === 'RLE' || encoding === 'PLAIN');
      if (encoding === 'RLE') decodeRuns(bytes.subarray(4), 1, codes);
      else decodeBits(bytes, codes);
      return BOOLEANS;
    }
    if (codes.length === 0 || (encoding !== 'PLAIN_DICTIONARY' && encoding !== 'RLE_DICTIONARY')) {
      countUp(codes);
      return decodeValues(bytes, codes.length, encoding, this.element);
    }
    const values = this.#dictionary;
    ensure(values && bytes.length > 0);
    const [width, size] = [bytes[0] as number, sizeOf(values)];
    ensure(size > 0);
    if (width === 0) codes.fill(0);
    else decodeRuns(bytes.subarray(1), width, codes, size);
    return values;
  }
}

function sumOf(numbers: Int32Array): number {
  let sum = 0;
  for (let index = 0; index < numbers.length; index++) sum += numbers[index] as number;
  return sum;
}

function countUp(codes: Int32Array): void {
  for (let index = 0; index < codes.length; index++) codes[index] = index;
}

/** Moves the first `present` codes to the rows that have a value. */
function spread(codes: Int32Array, present: number, levels: Int32Array): void {
  for (let row = codes.length - 1, left = present; row >= 0; row--)
    codes[row] = levels[row] === 0 ? NO_VALUE : (codes[--left] as number);
}
