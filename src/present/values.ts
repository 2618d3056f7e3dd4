/** Formats values as exact text. */

/** Large integers keep every digit. JSON has no infinities, so they are strings. */
export function jsonOf(value: unknown): string {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (Array.isArray(value)) return `[${value.map(jsonOf)}]`;
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

export function textOf(value: unknown): string {
  return typeof value === 'object' ? jsonOf(value) : String(value);
}

export const columnAt = (rows: readonly unknown[][], index: number): unknown[] => rows.map((row) => row[index]);
