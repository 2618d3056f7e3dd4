/** Decodes row groups with hyparquet, on a thread of its own. decoder.ts says why. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { type ParquetParsers, parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { dateOf, textOf, timestampParser } from './parsers.js';

/** A row group's values, by field name and then by page. */
export type GroupColumns = Map<string, ArrayLike<unknown>[]>;

export interface GroupRequest {
  readonly first: number;
  readonly rows: number;
  readonly names: string[];
}

export type ToWorker = GroupRequest | { readonly id: number; readonly bytes: ArrayBuffer };
export type FromWorker =
  { readonly result: GroupColumns } | { readonly id: number; readonly start: number; readonly end: number };

const parsers: Partial<ParquetParsers> = {
  stringFromBytes: (bytes) => bytes && textOf(bytes),
  timestampFromMilliseconds: timestampParser(3),
  timestampFromMicroseconds: timestampParser(6),
  timestampFromNanoseconds: timestampParser(9),
  dateFromDays: dateOf,
};

const port = parentPort as MessagePort;
const send = (message: FromWorker): void => port.postMessage(message);
const awaited = new Map<number, (bytes: ArrayBuffer) => void>();
let requests = 0;

const file = {
  byteLength: workerData as number,
  slice: (start: number, end: number = workerData): Promise<ArrayBuffer> => {
    if (!(start >= 0 && end >= start)) throw new Error('an offset is outside the file');
    send({ id: ++requests, start, end });
    return new Promise((resolve) => awaited.set(requests, resolve));
  },
};

port.on('message', async (message: ToWorker) => {
  if ('names' in message) return send({ result: await readGroup(message) });
  awaited.get(message.id)?.(message.bytes);
  awaited.delete(message.id);
});

const reading = parquetMetadataAsync(file).then((metadata) => {
  // hyparquet would round a decimal to a real. Without the annotation, it returns the stored integer.
  for (const { element, children } of parquetSchema(metadata).children) {
    if (children.length === 0 && element.converted_type === 'DECIMAL' && element.type !== 'BYTE_ARRAY')
      element.converted_type = undefined;
  }
  // hyparquet rejects these types, so they are read as bytes.
  for (const element of metadata.schema) {
    if (element.converted_type === 'INTERVAL' || element.converted_type === 'BSON') element.converted_type = undefined;
  }
  return metadata;
});

async function readGroup({ first, rows, names }: GroupRequest): Promise<GroupColumns> {
  const metadata = await reading;
  const columns: GroupColumns = new Map(names.map((name) => [name, []]));
  if (names.length > 0)
    await parquetRead({
      ...{ file, metadata, compressors, parsers, columns: names, rowStart: first, rowEnd: first + rows },
      onChunk: ({ columnName, columnData }) => columns.get(columnName)?.push(columnData),
    });
  if ([...columns.values()].some((pages) => pages.reduce((sum, { length }) => sum + length, 0) !== rows))
    throw new Error('a column is not whole');
  return columns;
}
