/** Turns one file's cells into the values of the table's columns. */
import type { Scalar } from '../plan/types.js';
import { type Converter, converterFor, type Reading } from './cells/convert.js';
import type { Evidence } from './cells/evidence.js';
import type { Cell, PlainRows, PlainShape, Rows } from './format.js';
import { readingOf, type TableColumn } from './layout.js';

/** A column of the table, and how one file fills it, if it does. */
export interface Field {
  readonly column: TableColumn;
  /** In the file's rows, or -1. */
  readonly position: number;
  readonly reading: Reading | undefined;
  readonly evidence: Evidence | undefined;
  readonly convert: Converter;
}

export type OnMisfit = (field: Field, cell: Cell, line: number, row: readonly Cell[]) => void;

export function fieldsOf(layout: readonly TableColumn[], fileIndex: number): Field[] {
  return layout.map((column) => {
    const own = column.inFiles[fileIndex];
    const reading = own && readingOf(column, own);
    return {
      column,
      position: own?.position ?? -1,
      reading,
      evidence: own?.evidence,
      convert: reading ? converterFor(reading) : String,
    };
  });
}

/** Leaves out each row that has a misfit, and reports it. */
export function convertRows({ rows, lines }: Rows, fields: readonly Field[], onMisfit: OnMisfit): Scalar[] {
  const width = fields.length;
  const values: Scalar[] = new Array(rows.length * width);
  let end = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as Cell[];
    let slot = 0;
    for (; slot < width; slot++) {
      const field = fields[slot] as Field;
      const cell = field.position < 0 ? null : (row[field.position] ?? null);
      const value = cell === null ? null : field.convert(cell);
      if (value === undefined) {
        onMisfit(field, cell, lines[index] as number, row);
        break;
      }
      values[end + slot] = value;
    }
    if (slot === width) end += width;
  }
  values.length = end;
  return values;
}

/** A number is read in place only where it can teach the column's evidence nothing new. */
export function plainShapeOf(fields: readonly Field[], fileWidth: number): PlainShape {
  const shape: PlainShape['fields'][number][] = Array(fileWidth).fill({ slot: -1, reads: 'text' });
  for (const [slot, { position, reading, evidence }] of fields.entries()) {
    if (!reading || !evidence) continue;
    const { type, mark } = reading;
    const takesIntegers = (type === 'integer' || type === 'real' || type === 'bigint') && evidence.expectsIntegers;
    const takesDecimals = type === 'real' && mark === '.' && evidence.expectsDecimals;
    shape[position] = { slot, reads: takesDecimals ? 'decimals' : takesIntegers ? 'integers' : 'text' };
  }
  return { fields: shape, width: fields.length };
}

export function observePlainRows({ cells, count, firstLine, onlyNumbers }: PlainRows, fields: readonly Field[]): void {
  const width = fields.length;
  for (const [slot, { evidence }] of fields.entries()) {
    if (!evidence || evidence.isSettledText) continue;
    let numbers = onlyNumbers[slot] ? count : 0;
    for (let index = slot; index < cells.length && !onlyNumbers[slot]; index += width) {
      const cell = cells[index] ?? null;
      if (typeof cell === 'number') numbers++;
      else if (cell !== null) evidence.observe(cell, firstLine + (index - slot) / width);
    }
    evidence.addExpectedNumbers(numbers);
  }
}

/** In place. */
export function convertPlainRows(
  { cells, firstLine, onlyNumbers }: PlainRows,
  fields: readonly Field[],
  onMisfit: OnMisfit,
): Scalar[] {
  const width = fields.length;
  for (const [slot, field] of fields.entries()) {
    if (field.reading?.type === 'text' || onlyNumbers[slot]) continue;
    for (let index = slot; index < cells.length; index += width) {
      const cell = cells[index] ?? null;
      if (typeof cell === 'number') continue;
      const value = cell === null ? null : field.convert(cell);
      if (value === undefined) onMisfit(field, cell, firstLine + (index - slot) / width, []);
      cells[index] = value ?? null;
    }
  }
  return cells;
}
