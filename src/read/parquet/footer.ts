/** Reads a Parquet file's footer into plain data, which can be sent to a thread. */

import type { ColumnChunk, CompressionCodec, SchemaElement } from 'hyparquet';
import { parquetMetadata, parquetSchema } from '#vendor/unparquet';
import type { Input } from '../bytes/input.js';
import { startsWithStruct } from './thrift.js';

/** Where one column's pages of one row group are. */
export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly codec: CompressionCodec;
  /** The size without compression. */
  readonly bytes: number;
}

export interface RowGroup {
  /** The number of rows before it. */
  readonly first: number;
  readonly rows: number;
  readonly bytes: number;
}

/** A top-level field. */
export interface Field {
  readonly element: SchemaElement;
  readonly isNested: boolean;
  /** One for each row group. A nested field has none. */
  readonly chunks: readonly (Chunk | undefined)[];
}

export interface Footer {
  readonly fields: readonly Field[];
  readonly groups: readonly RowGroup[];
  readonly rows: number;
}

/** The footer's length and the magic number. */
const TRAILER_BYTES = 8;

export async function readFooter(input: Input): Promise<Footer> {
  const size = await input.size();
  const trailer = await input.read(Math.max(0, size - TRAILER_BYTES), TRAILER_BYTES);
  if (trailer.toString('latin1', 4) !== 'PAR1') throw new Error('it does not end in PAR1');
  const length = trailer.readUint32LE() + TRAILER_BYTES;
  const bytes = length <= size ? await input.read(size - length, length) : undefined;
  if (!bytes || !startsWithStruct(bytes)) throw new Error('its footer is not whole');
  const metadata = parquetMetadata(bytes);
  let rows = 0;
  const groups = metadata.row_groups.map((group) => {
    const first = rows;
    rows += Math.abs(Number(group.num_rows));
    return { first, rows: rows - first, bytes: Number(group.total_byte_size) };
  });
  if (rows !== Number(metadata.num_rows)) throw new Error('its row counts disagree');
  const fields = parquetSchema(metadata).children.map(({ element, children }, index) => ({
    element,
    isNested: children.length > 0,
    chunks: metadata.row_groups.map(({ columns }) => chunkOf(columns[index], element)),
  }));
  return { fields, groups, rows };
}

function chunkOf(column: ColumnChunk | undefined, { name, type }: SchemaElement): Chunk | undefined {
  const data = column?.meta_data;
  if (!data || column.file_path || data.type !== type || data.path_in_schema.join('.') !== name) return undefined;
  const start = Number(data.dictionary_page_offset || data.data_page_offset);
  const end = start + Number(data.total_compressed_size);
  return start > 0 ? { start, end, codec: data.codec, bytes: Number(data.total_uncompressed_size) } : undefined;
}

/** Returns the index of the row group that holds a row. */
export function groupOf(groups: readonly RowGroup[], row: number): number {
  let [low, high] = [0, groups.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((groups[middle] as RowGroup).first <= row) low = middle;
    else high = middle - 1;
  }
  return low;
}
