/** Turns one file's cells into the values of the table's columns. */

import type { Scalar } from '../../plan/types.js';
import { type Converter, converterFor } from '../cells/convert.js';
import type { ColumnStats } from '../cells/statistics.js';
import type { Cell, CellFormat, Rows, Scanned } from '../format.js';
import { formatOf, type TableColumn } from './layout.js';

/** A column of the table, and how one file fills it, if it does. */
export interface Field {
  readonly column: TableColumn;
  /** The position in the file's rows, or -1. */
  readonly position: number;
  readonly format: CellFormat | undefined;
  readonly stats: ColumnStats | undefined;
  readonly convert: Converter;
}

export type OnViolation = (field: Field, cell: Cell, line: number, row: readonly Cell[]) => void;

export function fieldsOf(layout: readonly TableColumn[], fileIndex: number, nulls?: readonly string[]): Field[] {
  return layout.map((column) => {
    const own = column.inFiles[fileIndex];
    const format = own && formatOf(column, own);
    const convert = format ? converterFor(format, nulls) : String;
    return { column, position: own?.position ?? -1, format, stats: own?.stats, convert };
  });
}

/** Reports and leaves out each row that has a type violation. */
export function convertRows({ rows, lines }: Rows, fields: readonly Field[], onViolation: OnViolation): Scalar[] {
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
        onViolation(field, cell, lines[index] as number, row);
        break;
      }
      values[end + slot] = value;
    }
    if (slot === width) end += width;
  }
  values.length = end;
  return values;
}

export function observeScanned({ columns, firstLine }: Scanned, fields: readonly Field[]): void {
  for (const [slot, { samples }] of columns.entries()) {
    for (const { cell, line, frequency } of samples) fields[slot]?.stats?.observe(cell, firstLine + line, frequency);
  }
}
