import Papa from 'papaparse';
import { type Cell, MISSING_VALUE, type Rows } from '../format.js';
import { type CsvDialect, mayBeSpace, type Records } from './records.js';

const MAY_BE_SPACE = /[^!-~]/;

export function splitFields({ texts, lines, padded }: Records, { delimiter, trim }: CsvDialect): Rows {
  // The last line end makes an empty record count, and adds one more that is dropped.
  const rows = Papa.parse<Cell[]>(`${texts.join('\n')}\n`, { delimiter, newline: '\n' }).data;
  rows.length = texts.length;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as Cell[];
    if (!row.includes('') && !(trim && MAY_BE_SPACE.test(texts[index] as string))) continue;
    if (texts[index] === '""') rows[index] = MISSING_VALUE;
    for (let position = 0; position < row.length; position++) {
      const cell = row[position] as string;
      if (cell === '') row[position] = null;
      else if (
        trim &&
        (mayBeSpace(cell, 0) || mayBeSpace(cell, cell.length - 1)) &&
        !padded.get(index)?.includes(cell)
      ) {
        row[position] = cell.trim() || null;
      }
    }
  }
  return { rows, lines };
}
