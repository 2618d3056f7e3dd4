/** Formats values as exact text. */

/** Large integers keep every digit. JSON has no infinities, so they are strings. */
export function jsonOf(value: unknown): string {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (Array.isArray(value)) return `[${value.map(jsonOf)}]`;
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

/** Text that stands in a cell of any type, such as "Total" in a column of dates. */
export class Label {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export function textOf(value: unknown): string {
  if (value instanceof Label) return value.text;
  return typeof value === 'object' ? jsonOf(value) : String(value);
}

export const columnAt = (rows: readonly unknown[][], index: number): unknown[] => rows.map((row) => row[index]);
