/** A Parquet file, written a row group at a time. */

import { ByteWriter, ParquetWriter } from '#vendor/parquet';
import { millisecondsOf } from '../plan/time.js';
import { isWhole } from '../plan/types.js';
import type { Batches, Heading } from './headings.js';
import { textOf } from './values.js';

type SchemaElement = ConstructorParameters<typeof ParquetWriter>[0]['schema'][number];

const CELLS_A_GROUP = 500_000;

/** Lists and a CombineFn's output are their JSON text. */
function storageOf(
  type: Heading['type'],
): [element: Omit<SchemaElement, 'name'>, convert: (value: unknown) => unknown] {
  if (isWhole(type)) return [{ type: 'INT64' }, (value) => BigInt(value as number)];
  if (type === 'real' || type === 'boolean')
    return [{ type: type === 'real' ? 'DOUBLE' : 'BOOLEAN' }, (value) => value];
  if (type === 'date')
    return [{ type: 'INT32', converted_type: 'DATE' }, (value) => millisecondsOf(String(value)) / 86_400_000];
  if (type === 'timestamp')
    return [
      { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' } },
      microsecondsOf,
    ];
  return [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, textOf];
}

function microsecondsOf(time: unknown): bigint {
  const [, whole = '', fraction = '', zone = ''] =
    /^(.*?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?$/.exec(String(time).replace(' ', 'T')) ?? [];
  return (
    BigInt(Date.parse(whole.length > 10 ? whole + (zone || 'Z') : whole)) * 1000n +
    BigInt(fraction.padEnd(6, '0').slice(0, 6))
  );
}

export async function* parquetOf(headings: readonly Heading[], batches: Batches): AsyncIterable<Uint8Array> {
  const columns = headings.map(({ name, type }) => {
    const [element, convert] = storageOf(type);
    return {
      name,
      convert,
      data: [] as unknown[],
      element: { name, repetition_type: 'OPTIONAL', ...element } satisfies SchemaElement,
    };
  });
  const writer = new ByteWriter();
  const schema = [{ name: 'root', num_children: columns.length }, ...columns.map(({ element }) => element)];
  const file = new ParquetWriter({ writer, schema });
  const written = (): Uint8Array => {
    const bytes = writer.getBytes().slice();
    writer.index = 0;
    return bytes;
  };
  const endGroup = (): unknown =>
    file.write({
      columnData: columns.map(({ name, data }) => ({ name, data: data.splice(0) })),
      rowGroupSize: CELLS_A_GROUP,
    });

  for await (const rows of batches) {
    for (const [index, { convert, data, element }] of columns.entries()) {
      for (const row of rows) data.push(row[index] === null ? null : convert(row[index]));
      // The schema is written last, by when a time with a zone has shown.
      if (element.logical_type?.type === 'TIMESTAMP')
        element.logical_type.isAdjustedToUTC ||= rows.some((row) => /(?:Z|[+-]\d\d:\d\d)$/.test(String(row[index])));
    }
    if ((columns[0]?.data.length ?? 0) * columns.length < CELLS_A_GROUP) continue;
    await endGroup();
    yield written();
  }
  await endGroup();
  await file.finish();
  yield written();
}
