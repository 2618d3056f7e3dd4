/** Tests on rows that the layout heuristics share. */
import { quote } from '../../common/wording.js';
import { parseDate } from '../cells/dates.js';
import { isMissingMarker } from '../cells/markers.js';
import { parseNumber } from '../cells/numbers.js';
import type { Cell } from '../format.js';

export type Row = readonly Cell[];

export interface PlacedRow {
  readonly row: Cell[];
  readonly line: number;
  readonly isBelowGap: boolean;
}

export function valuesIn(row: Row): Exclude<Cell, null>[] {
  return row.filter((cell) => cell !== null);
}

export function isBlank(row: Row): boolean {
  return row.every((cell) => cell === null || (typeof cell === 'string' && cell.trim() === ''));
}

/** Returns whether the row is a line drawn in text, as below the names in a terminal's table. */
export function isRule(row: Row): boolean {
  return !isBlank(row) && valuesIn(row).every((cell) => /^[+:]?[-=_]{3}[-=_+: ]*$/.test(String(cell)));
}

/** Returns the width up to the last filled cell. */
export function widthOf(row: Row): number {
  return row.findLastIndex((cell) => cell !== null) + 1;
}

export function lengthOf(row: Row): number {
  return row.reduce<number>((sum, cell) => sum + (typeof cell === 'string' ? cell.length : 1), 0);
}

export function isNumberOrDate(cell: Cell | undefined): boolean {
  if (typeof cell !== 'string') return typeof cell === 'number' || typeof cell === 'bigint';
  return Boolean(parseNumber(cell, '.') ?? parseNumber(cell, ',') ?? parseDate(cell, 'dmy') ?? parseDate(cell, 'mdy'));
}

/** Missing values are ignored, but at least one value must be present. */
export function hasNumbersOrDates(rows: readonly Row[], position: number): boolean {
  const cells = rows
    .map((row) => row[position] ?? null)
    .filter((cell) => cell !== null && !isMissingMarker(String(cell)));
  return cells.length > 0 && cells.every(isNumberOrDate);
}

export function quoteRow(row: Row): string {
  return quote(valuesIn(row).join(', '));
}

export function describeRow(unit: string, { row, line }: { readonly row: Row; readonly line: number }): string {
  return `${unit} ${line}, ${quoteRow(row)}`;
}

export const IF_TOTAL = 'If it is a total, it is counted twice, unless --where leaves it out.';
export const IF_SUBTOTALS = 'Sums include such subtotals, unless --where leaves them out.';
export const TO_KEEP = 'To keep it, pass --keep-rows.';
