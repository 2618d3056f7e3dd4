/** Scans ranges of a Parquet file's rows on a worker. */
import { readSync } from 'node:fs';
import type { Stage } from '../../threads/pool.js';
import type { ScanSpec } from '../format.js';
import type { Extent, Job } from '../scan/range.js';
import { ColumnReader } from './column-reader.js';
import type { Field, RowGroup } from './footer.js';
import { scanRows } from './scan.js';

export interface ColumnsWork {
  readonly descriptor: number;
  readonly groups: readonly RowGroup[];
  /** The fields to decode, by their positions in the file's rows. */
  readonly fields: ReadonlyMap<number, Field>;
}

export default function scanning({ descriptor, groups, fields }: ColumnsWork): Stage<Job<ScanSpec>, Extent> {
  const read = (position: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
  };
  const readers = new Map(
    [...fields].map(([position, field]) => [position, ColumnReader.of(field, groups, read) as ColumnReader]),
  );
  return { run: (job) => scanRows(job, readers) };
}
