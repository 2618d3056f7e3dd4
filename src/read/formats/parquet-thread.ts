/** Decodes a Parquet file on a thread of its own. parquet.ts says why. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { type ParquetParsers, parquetMetadataAsync, parquetRead, parquetSchema, type SchemaElement } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';

export interface Outline {
  /** The top-level fields. */
  readonly fields: readonly { readonly element: SchemaElement; readonly isNested: boolean }[];
  readonly groups: readonly { readonly rows: number; readonly bytes: number }[];
}

/** A row group's values, by field and then by chunk. */
export type GroupColumns = ArrayLike<unknown>[][];

export type ToWorker =
  { readonly group: number; readonly names: string[] } | { readonly id: number; readonly bytes: ArrayBuffer };
export type FromWorker =
  { readonly result: Outline | GroupColumns } | { readonly id: number; readonly start: number; readonly end: number };

const MILLISECONDS_A_DAY = 86_400_000;

/** Databases write the largest value for an infinite date. */
function isoOf(milliseconds: number): string {
  return new Date(milliseconds).toJSON() ?? (milliseconds > 0 ? 'infinity' : '-infinity');
}

/** hyparquet's own parsers give Dates, which drop what is finer than a millisecond. */
function timestampParser(digits: number): (ticks: bigint) => string {
  const perSecond = 10n ** BigInt(digits);
  return (ticks) => {
    const fraction = ((BigInt(ticks) % perSecond) + perSecond) % perSecond;
    const decimals = String(fraction)
      .padStart(digits, '0')
      .replace(/(?<=\d{3})(?:000)+$/, '');
    return isoOf(Number((BigInt(ticks) - fraction) / perSecond) * 1000).replace('.000Z', `.${decimals}Z`);
  };
}

const STRICT = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Old writers do not mark text, so valid UTF-8 is read as text. Other bytes become hex, to stay distinct. */
function textOf(bytes: Uint8Array): string {
  try {
    return STRICT.decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    return `\\x${Buffer.from(bytes).toString('hex')}`;
  }
}

const parsers: Partial<ParquetParsers> = {
  stringFromBytes: (bytes) => bytes && textOf(bytes),
  timestampFromMilliseconds: timestampParser(3),
  timestampFromMicroseconds: timestampParser(6),
  timestampFromNanoseconds: timestampParser(9),
  dateFromDays: (days) => isoOf(days * MILLISECONDS_A_DAY).replace(/T.*/, ''),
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
  if ('group' in message) return send({ result: await readGroup(message.group, message.names) });
  awaited.get(message.id)?.(message.bytes);
  awaited.delete(message.id);
});

const outlined = parquetMetadataAsync(file).then((metadata) => {
  const fields = parquetSchema(metadata).children.map(({ element, children }) => ({
    element,
    isNested: children.length > 0,
  }));
  const groups = metadata.row_groups.map((group) => ({
    rows: Number(group.num_rows),
    bytes: Number(group.total_byte_size),
  }));
  if (groups.reduce((sum, { rows }) => sum + rows, 0) !== Number(metadata.num_rows))
    throw new Error('its row counts disagree');
  send({ result: { fields, groups } });
  // hyparquet would round a decimal to a real. Without the annotation, it returns the stored integer.
  for (const { element, isNested } of fields) {
    if (!isNested && element.converted_type === 'DECIMAL' && element.type !== 'BYTE_ARRAY')
      element.converted_type = undefined;
  }
  // hyparquet rejects these types, so they are read as bytes.
  for (const element of metadata.schema) {
    if (element.converted_type === 'INTERVAL' || element.converted_type === 'BSON') element.converted_type = undefined;
  }
  return { metadata, fields, groups };
});

async function readGroup(index: number, names: string[]): Promise<GroupColumns> {
  const { metadata, fields, groups } = await outlined;
  const rowStart = groups.slice(0, index).reduce((sum, { rows }) => sum + rows, 0);
  const rows = groups[index]?.rows ?? 0;
  const chunks = new Map<string, ArrayLike<unknown>[]>(fields.map(({ element }) => [element.name, []]));
  if (names.length > 0)
    await parquetRead({
      ...{ file, metadata, compressors, parsers, columns: names, rowStart, rowEnd: rowStart + rows },
      onChunk: ({ columnName, columnData }) => chunks.get(columnName)?.push(columnData),
    });
  const columns = fields.map(({ element }) => chunks.get(element.name) ?? []);
  if (names.some((name) => chunks.get(name)?.reduce((sum, chunk) => sum + chunk.length, 0) !== rows))
    throw new Error('a column is not whole');
  return columns;
}
