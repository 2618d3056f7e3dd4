/** Writes a Parquet file, one row group at a time. */

import { ByteWriter, ParquetWriter } from '#vendor/parquet';
import { KeyfoldError } from '../common/errors.js';
import { type Instant, instantOf } from '../common/time.js';
import { quote } from '../common/wording.js';
import { isWhole } from '../plan/types.js';
import type { Batches, Heading } from './headings.js';
import { textOf } from './values.js';

type SchemaElement = ConstructorParameters<typeof ParquetWriter>[0]['schema'][number];

const CELLS_A_GROUP = 500_000;

/** Lists and a CombineFn's output are stored as JSON. Older readers need the converted type beside the logical one. */
function storageOf({
  name,
  type,
}: Heading): [element: Omit<SchemaElement, 'name'>, convert: (value: unknown) => unknown] {
  if (isWhole(type)) return [{ type: 'INT64' }, (value) => BigInt(value as number)];
  if (type === 'real' || type === 'boolean')
    return [{ type: type === 'real' ? 'DOUBLE' : 'BOOLEAN' }, (value) => value];
  if (type === 'date')
    return [
      { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
      (value) => Math.floor(instantIn(name, value).seconds / 86_400),
    ];
  if (type !== 'timestamp')
    return [{ type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } }, textOf];
  const logical: SchemaElement['logical_type'] = { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' };
  const microsecondsOf = (value: unknown): bigint => {
    const { seconds, fraction, isZoned } = instantIn(name, value);
    // The schema is written last, so it can still record that some time had a zone.
    logical.isAdjustedToUTC ||= isZoned;
    return BigInt(seconds) * 1_000_000n + BigInt(fraction.slice(0, 6).padEnd(6, '0'));
  };
  return [{ type: 'INT64', converted_type: 'TIMESTAMP_MICROS', logical_type: logical }, microsecondsOf];
}

function instantIn(column: string, value: unknown): Instant {
  const instant = instantOf(String(value));
  if (instant) return instant;
  throw new KeyfoldError(
    'TYPE_MISMATCH',
    `Column ${quote(column)} has ${quote(value)}, which is no time of the years 0 to 9999. Filter it out, or write CSV.`,
  );
}

export async function* parquetOf(headings: readonly Heading[], batches: Batches): AsyncIterable<Uint8Array> {
  const columns = headings.map(({ name, type }) => {
    const [element, convert] = storageOf({ name, type });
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
    for (const [index, { convert, data }] of columns.entries()) {
      for (const row of rows) data.push(row[index] === null ? null : convert(row[index]));
    }
    if ((columns[0]?.data.length ?? 0) * columns.length < CELLS_A_GROUP) continue;
    await endGroup();
    yield written();
  }
  await endGroup();
  await file.finish();
  yield written();
}
