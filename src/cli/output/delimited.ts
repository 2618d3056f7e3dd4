import type { Batches, Heading } from './look.js';
import { textOf } from './values.js';

/** Most cells, which need no quotes and no protection. */
const HARMLESS = /^\w[\w .:-]*\w$/;

export interface DelimitedOptions {
  readonly delimiter: string;
  /** Makes a text cell safe where it is going. */
  protect(text: string): string;
}

export async function* delimitedLines(
  headings: readonly Heading[],
  batches: Batches,
  { delimiter, protect }: DelimitedOptions,
): AsyncIterable<string> {
  // Quotes also keep an empty text from being missing, and its edges from being trimmed.
  const needsQuotes = new RegExp(`["\\r\\n${delimiter}]|^\\s|\\s$|^$`);
  const cellOf = (value: unknown): string => {
    if (typeof value === 'number') return String(value);
    if (value === null) return '';
    if (typeof value === 'string' && HARMLESS.test(value)) return value;
    const text = typeof value === 'string' ? protect(value) : textOf(value);
    return needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lineOf = (row: readonly unknown[]): string => {
    let line = cellOf(row[0]);
    for (let index = 1; index < row.length; index++) line += delimiter + cellOf(row[index]);
    return `${line || '""'}\n`;
  };
  // The header waits for the first batch, so that a query that fails at once prints nothing.
  let text = lineOf(headings.map(({ name }) => name));
  for await (const rows of batches) {
    for (const row of rows) text += lineOf(row);
    yield text;
    text = '';
  }
}
