/**
 * keyfold decodes the usual types of a flat file by itself: into blocks, on every core, or into values for the general reader.
 * Range boundaries depend only on the file, so no result depends on the number of cores.
 */

import { endianness } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { NoKernel } from '../../columnar/kernel.js';
import type { Thresholds } from '../../common/thresholds.js';
import type { Input } from '../bytes/input.js';
import type { ScanSpec } from '../format.js';
import type { Extent, Job } from '../scan/range.js';
import { rangeBytesFor } from '../scan/scan.js';
import type { Threads } from '../scan/threads.js';
import { ColumnReader, NO_VALUE } from './column-reader.js';
import type { ColumnsWork } from './columns-thread.js';
import type { Values } from './encodings.js';
import { type Field, type Footer, groupOf, type RowGroup } from './footer.js';
import type { GroupColumns } from './parquet-thread.js';
import { dateOf, textOf, timestampParser } from './parsers.js';
import { type Readers, scanRows, unlessUnreadable } from './scan.js';
import type { ValueType } from './types.js';

/** A value takes about this much in a block, however well it is encoded. */
const VALUE_BYTES = 8;

export class FlatColumns {
  readonly #input: Input;
  readonly #footer: Footer;
  readonly #thresholds: Thresholds;
  readonly #readers: Readers;
  /** The estimated size of a decoded row. */
  readonly #rowBytes: number;
  #threads: Threads<ScanSpec, Extent> | undefined;
  #hasKernel = true;

  /** `fields` are by their positions in the file's rows. Returns undefined if one of them needs hyparquet. */
  static async open(
    input: Input,
    footer: Footer,
    fields: ColumnsWork['fields'],
    thresholds: Thresholds,
  ): Promise<FlatColumns | undefined> {
    const readers = new Map<number, ColumnReader>();
    for (const [position, field] of fields) {
      const reader = ColumnReader.of(field, footer.groups, (start, length) => input.read(start, length));
      if (!reader || endianness() === 'BE') return undefined;
      readers.set(position, reader);
    }
    const columns = new FlatColumns(input, footer, thresholds, readers, [...fields.values()]);
    await columns.#startThreads(fields);
    return columns;
  }

  private constructor(input: Input, footer: Footer, thresholds: Thresholds, readers: Readers, fields: Field[]) {
    this.#input = input;
    this.#footer = footer;
    this.#thresholds = thresholds;
    this.#readers = readers;
    const sizes = fields.map(({ chunks }) => chunks.reduce((sum, chunk) => sum + (chunk?.bytes || 0), 0) / footer.rows);
    this.#rowBytes = sizes.reduce((sum, size) => sum + Math.max(VALUE_BYTES, size || 0), 1);
  }

  /** The workers start while the first rows are being read. */
  async #startThreads(fields: ColumnsWork['fields']): Promise<void> {
    const [{ descriptor }, { groups, rows }, thresholds] = [this.#input, this.#footer, this.#thresholds];
    if (descriptor === undefined || thresholds.threads < 2 || rows * this.#rowBytes < thresholds.parallelFileBytes)
      return;
    const [{ Threads }, { code }] = await Promise.all([import('../scan/threads.js'), import('#threads/columns')]);
    const scan = (job: Job<ScanSpec>): Promise<Extent> => scanRows(job, this.#readers, setImmediate);
    const data: ColumnsWork = { descriptor, groups, fields };
    this.#threads = new Threads({ task: { code, data }, scan, speculate: scan }, thresholds);
  }

  /** Scans the rows from `start` to the end of their range, or as many as it can. */
  async scan(start: number, { finisher, ...request }: ScanSpec): Promise<Extent | undefined> {
    // The scan would not notice the first value of a column that has none yet.
    if (!this.#hasKernel || request.empty.length > 0) return undefined;
    const bytes = rangeBytesFor(request, this.#thresholds, this.#footer.rows * this.#rowBytes);
    const limitAfter = (row: number): number => this.#boundaryAfter(row, Math.ceil(bytes / this.#rowBytes));
    const job = { request, start, limit: limitAfter(start), blockBytes: this.#thresholds.blockBytes };
    await setImmediate();
    try {
      // JavaScript values take longer to move between threads than to make.
      return await (this.#threads && request.spec?.kind !== 'values'
        ? this.#threads.scan(job, limitAfter, finisher)
        : scanRows(job, this.#readers, setImmediate));
    } catch (error) {
      if (!(error instanceof NoKernel)) throw error;
      this.#hasKernel = false;
      return undefined;
    }
  }

  /** Returns each column's values as hyparquet would, for `count` rows. It returns undefined at an unreadable page. */
  async values(start: number, count: number): Promise<GroupColumns | undefined> {
    const columns: GroupColumns = new Map();
    for (const reader of this.#readers.values()) {
      const [parse, column] = [parserOf(reader.type), [] as unknown[]];
      while (column.length < count) {
        const coded = await reader.from(start + column.length).catch(unlessUnreadable);
        if (!coded) return undefined;
        for (const code of coded.codes.subarray(0, count - column.length))
          column.push(code === NO_VALUE ? null : parse(valueAt(coded.values, code)));
      }
      columns.set(reader.element.name, [column]);
    }
    return columns;
  }

  async close(isDone: boolean): Promise<void> {
    await this.#threads?.close(isDone);
  }

  /** A range of about `size` rows ends with a row group where that is near, so that two threads do not decode one page. */
  #boundaryAfter(row: number, size: number): number {
    const { groups, rows } = this.#footer;
    for (let boundary = row - (row % size); boundary < rows; boundary += size) {
      const { first, rows: length } = groups[groupOf(groups, boundary)] as RowGroup;
      const moved = length <= size ? first : boundary;
      if (moved > row) return moved;
    }
    return rows;
  }
}

type Value = number | bigint | Buffer;

function valueAt(values: Values, code: number): Value {
  return 'starts' in values ? values.bytes.subarray(values.starts[code], values.ends[code]) : (values[code] as Value);
}

function parserOf(type: ValueType): (value: Value) => unknown {
  if (type.kind === 'text') return (bytes) => textOf(bytes as Buffer);
  if (type.kind === 'boolean') return (bytes) => String(bytes) === 'true';
  if (type.kind === 'date') return (days) => dateOf(Number(days));
  if (type.kind === 'timestamp') return timestampParser(type.digits) as (value: Value) => string;
  return (value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value);
}
