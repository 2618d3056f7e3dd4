import { LINE_FEED } from '../columnar/characters.js';
import { LineWriter } from './line-writer.js';
import { textOf } from './values.js';

/** `protect` escapes a text cell for its destination. */
export function delimitedWriter(
  delimiter: string,
  protect: (text: string) => string,
): (rows: readonly (readonly unknown[])[]) => Uint8Array {
  // Quotes also keep an empty text from being missing, and its edges from being trimmed.
  const needsQuotes = new RegExp(`["\\r\\n${delimiter}]|^\\s|\\s$|^$`);
  const [writer, separator] = [new LineWriter(), delimiter.charCodeAt(0)];
  const addCell = (value: unknown): void => {
    if (typeof value === 'number') writer.addNumber(value);
    else if (value !== null && !(typeof value === 'string' && writer.addIfPlain(value))) {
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
  return (rows) => {
    for (const row of rows) addLine(row);
    return writer.take();
  };
}
