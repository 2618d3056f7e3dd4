import {
  type FileMetaData,
  type ParquetParsers,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  type SchemaElement,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { KeyfoldError, messageOf } from '../../plan/errors.js';
import type { ScalarType } from '../../plan/types.js';
import { escapeControls, quote } from '../../plan/wording.js';
import { badInput, type Format } from '../format.js';
import { Flattener } from './flatten.js';

const ROWS_A_BATCH = 2000;
const MILLISECONDS_A_DAY = 86_400_000;
const EXACT_DECIMAL_DIGITS = 15;

/** hyparquet's own parsers give Dates, which drop what is finer than a millisecond. */
function timestampParser(digits: number): (ticks: bigint) => string {
  const perSecond = 10n ** BigInt(digits);
  return (ticks) => {
    const fraction = ((BigInt(ticks) % perSecond) + perSecond) % perSecond;
    const whole = new Date(Number((BigInt(ticks) - fraction) / perSecond) * 1000).toISOString().slice(0, -5);
    return `${whole}.${String(fraction)
      .padStart(digits, '0')
      .replace(/(?<=\d{3})(?:000)+$/, '')}Z`;
  };
}

const parsers: Partial<ParquetParsers> = {
  timestampFromMilliseconds: timestampParser(3),
  timestampFromMicroseconds: timestampParser(6),
  timestampFromNanoseconds: timestampParser(9),
  dateFromDays: (days) => new Date(days * MILLISECONDS_A_DAY).toISOString().slice(0, 10),
};

export const parquet: Format = async (input, _options, notes) => {
  const byteLength = await input.size();
  const file = {
    byteLength,
    slice: async (start: number, end = byteLength): Promise<ArrayBuffer> =>
      new Uint8Array(await input.read(start, end - start)).buffer,
  };
  const attempt = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error) => {
      if (error instanceof KeyfoldError) throw error;
      throw badInput(
        input.name,
        `the Parquet file is damaged, or uses a feature that cannot be read (${escapeControls(messageOf(error))}).`,
      );
    });
  const metadata: FileMetaData = await attempt(parquetMetadataAsync(file));
  const fields = await attempt((async () => parquetSchema(metadata).children)());
  const flat = fields.filter(({ children }) => children.length === 0).map(({ element }) => element);
  const unzoned = flat.filter(({ logical_type: type }) => type?.type === 'TIMESTAMP' && !type.isAdjustedToUTC);
  for (const { name, precision = 0 } of flat) {
    if (precision <= EXACT_DECIMAL_DIGITS) continue;
    notes.add(
      'numbers',
      `Column ${quote(name)} is a decimal of up to ${precision} digits. A real keeps ${EXACT_DECIMAL_DIGITS}.`,
      name,
    );
  }
  const types = new Map(flat.map((element) => [element.name, declaredType(element)]));

  return {
    unit: 'row',
    typed: true,
    declared: (name) => types.get(name),
    async *batches(pass) {
      let line = 0;
      const flattener = new Flattener(input.name, pass.notes, () => `${input.name}, row ${line}`);
      // The file's own order of columns, which objects do not keep and an empty file would not show.
      for (const { name } of flat) flattener.row({ [name]: null });
      yield flattener.names.batch();
      for (const group of metadata.row_groups) {
        const range = { rowStart: line, rowEnd: line + Number(group.num_rows) };
        const records = await attempt(parquetReadObjects({ file, metadata, compressors, parsers, ...range }));
        for (let start = 0; start < records.length; start += ROWS_A_BATCH) {
          const some = records.slice(start, start + ROWS_A_BATCH);
          for (const { name } of unzoned) for (const record of some) record[name] = record[name]?.replace('Z', '');
          const rows = some.map((record) => flattener.row(record));
          yield flattener.names.batch({ rows, lines: rows.map(() => ++line) });
        }
      }
    },
  };
};

/** Only where the values would not show it: whole doubles are real, and strings are text whatever they spell. */
function declaredType({
  type,
  converted_type: converted,
  logical_type: logical,
}: SchemaElement): ScalarType | undefined {
  if (type === 'DOUBLE' || type === 'FLOAT' || converted === 'DECIMAL') return 'real';
  return converted === 'UTF8' || logical?.type === 'STRING' ? 'text' : undefined;
}
