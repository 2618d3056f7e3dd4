/**
 * Three readers share a Parquet file, and give the same cells. The scan takes every row that it can. The first rows, and those at
 * which it stops, are decoded into values for the general reader. hyparquet decodes nested fields, rare types and unusual pages.
 */

import { KeyfoldError, messageOf } from '../../common/errors.js';
import { escapeControls, quote } from '../../common/wording.js';
import { foldName } from '../../plan/columns.js';
import { type Batch, badInput, type Format } from '../format.js';
import { isWanted } from '../options.js';
import { declaredType, valuesOf } from '../parquet/cells.js';
import type { Decoder } from '../parquet/decoder.js';
import { FlatColumns } from '../parquet/flat-columns.js';
import { groupOf, type RowGroup, readFooter } from '../parquet/footer.js';
import type { GroupColumns } from '../parquet/parquet-thread.js';
import { valueTypeOf } from '../parquet/types.js';
import { Flattener } from './flatten.js';

const ROWS_A_BATCH = 2000;
const EXACT_DECIMAL_DIGITS = 15;

export const parquet: Format = async (input, options, notes) => {
  const damaged = (error: unknown): never => {
    if (error instanceof KeyfoldError) throw error;
    throw badInput(
      input.name,
      `the Parquet file is damaged, or uses a feature that cannot be read (${escapeControls(messageOf(error))}).`,
    );
  };
  const size = await input.size();
  const footer = await readFooter(input).catch(damaged);
  const { fields, groups } = footer;
  const flat = fields.filter(({ isNested }) => !isNested).map(({ element }) => element);
  for (const { name, precision = 0, scale } of flat) {
    if (precision <= EXACT_DECIMAL_DIGITS || !scale) continue;
    notes.add(
      'numbers',
      `Column ${quote(name)} is a decimal of up to ${precision} digits. A real keeps ${EXACT_DECIMAL_DIGITS}, and text all.`,
      name,
    );
  }
  for (const { name } of flat.filter(
    (each) => each.type === 'BYTE_ARRAY' && !each.converted_type && !each.logical_type,
  ))
    notes.add(
      'text',
      `Column ${quote(name)} is binary. It is read as text, and as \\x and hex digits where it is not UTF-8.`,
      name,
    );
  const all = fields.map(({ element }) => element.name);
  // Only wanted columns are decoded. A nested field is always decoded, because its columns are not yet known.
  const names = fields.flatMap(({ element: { name }, isNested }) =>
    isNested ||
    isWanted(options, name.trim(), all) ||
    name.trim() === '' ||
    all.filter((each) => foldName(each) === foldName(name)).length > 1
      ? name
      : [],
  );
  const wanted = fields.filter(({ element }) => names.includes(element.name));
  const types = new Map(flat.map((element) => [element.name, declaredType(element)]));
  const isScanned =
    new Set(all).size === all.length && wanted.every(({ element, isNested }) => !isNested && valueTypeOf(element));
  const { thresholds } = options;

  return {
    unit: 'row',
    typed: true,
    isScanned,
    declared: (name) => types.get(name),
    async *batches(pass) {
      let line = 0;
      const flattener = new Flattener(input.name, pass.notes, () => `${input.name}, row ${line}`);
      // This fixes the file's column order, which objects do not keep and an empty file would not show.
      for (const { name } of flat) flattener.row({ [name]: null });
      // A query is planned from the first batch, so that one has rows where they are cheap to decode.
      if (!isScanned || footer.rows === 0 || wanted.length === 0) yield flattener.names.batch();

      /** Yields the rows up to `end`. The columns start at the row `first`. */
      function* batchesOf(columns: GroupColumns, first: number, end: number): Iterable<Batch> {
        const readers = wanted.map(
          ({ element }) => [element.name, valuesOf(columns.get(element.name) ?? [], element)] as const,
        );
        for (let row = first; row < line; row++) for (const [, values] of readers) values.next();
        while (line < end) {
          const rows = Array.from({ length: Math.min(end - line, ROWS_A_BATCH) }, () =>
            flattener.row(Object.fromEntries(readers.map(([name, values]) => [name, values.next().value]))),
          );
          yield flattener.names.batch({ rows, lines: rows.map(() => ++line) });
        }
      }

      const byPosition = new Map(
        wanted.map((field) => [flattener.root.children.get(field.element.name)?.position ?? -1, field]),
      );
      const own = isScanned ? await FlatColumns.open(input, footer, byPosition, thresholds) : undefined;
      let decoder: Decoder | undefined;
      try {
        while (line < footer.rows && fields.length > 0) {
          const request = pass.scanSpec?.();
          const range = request && (await own?.scan(line, request));
          if (range?.count) {
            await input.changes?.check();
            line = range.end;
            input.position = Math.floor((size * line) / footer.rows);
            yield { ...range, firstLine: range.start + 1 };
            continue;
          }
          const group = groups[groupOf(groups, line)] as RowGroup;
          const end = group.first + group.rows;
          const count = Math.min(end - line, thresholds.firstRows, ROWS_A_BATCH);
          const values = await own?.values(line, count);
          if (values) yield* batchesOf(values, line, line + count);
          else {
            decoder ??= new (await import('../parquet/decoder.js')).Decoder(input, size);
            yield* batchesOf(await decoder.decode(group, names).catch(damaged), group.first, end);
          }
        }
      } finally {
        await Promise.all([own?.close(line === footer.rows), decoder?.close()]);
      }
    },
  };
};
