import { LINE_FEED } from '../../bulk/characters.js';
import type { Batches, Heading } from '../../present/headings.js';
import { textOf } from '../../present/values.js';
import { LineWriter } from './line-writer.js';

export interface DelimitedOptions {
  readonly delimiter: string;
  /** Makes a text cell safe where it is going. */
  protect(text: string): string;
}

export async function* delimitedLines(
  headings: readonly Heading[],
  batches: Batches,
  { delimiter, protect }: DelimitedOptions,
): AsyncIterable<Uint8Array> {
  // Quotes also keep an empty text from being missing, and its edges from being trimmed.
  const needsQuotes = new RegExp(`["\\r\\n${delimiter}]|^\\s|\\s$|^$`);
  const [writer, separator] = [new LineWriter(), delimiter.charCodeAt(0)];
  const addCell = (value: unknown): void => {
    if (typeof value === 'number') writer.addNumber(value);
    else if (value !== null && !(typeof value === 'string' && writer.addIfHarmless(value))) {
      const text = typeof value === 'string' ? protect(value) : textOf(value);
      writer.addText(needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    }
  };
  const addLine = (row: readonly unknown[]): void => {
    for (let index = 0; index < row.length; index++) {
      if (index > 0) writer.addByte(separator);
      addCell(row[index]);
    }
    if (row.length === 1 && row[0] === null) writer.addText('""');
    writer.addByte(LINE_FEED);
  };
  // The header waits for the first batch, so that a query that fails at once prints nothing.
  addLine(headings.map(({ name }) => name));
  for await (const rows of batches) {
    for (const row of rows) addLine(row);
    yield writer.take();
  }
}
