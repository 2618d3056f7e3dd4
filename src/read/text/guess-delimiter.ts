import { KeyfoldError } from '../../common/errors.js';
import type { Cell } from '../format.js';
import { Notes } from '../notes.js';
import { splitFields } from './fields.js';
import { mostCommon } from './most-common.js';
import { RecordSplitter } from './records.js';

/** The earlier delimiter wins a tie. The comma is last, because it is the likeliest to be part of a value. */
const CANDIDATES = ['\t', ';', '|', ','];
const SAMPLE_ROWS = 100;

/** Returns the delimiter that gives the most even and cleanest rows. `usual` is the one the file's name implies. */
export function guessDelimiter(sample: string, usual: string): string {
  const lines = sample.split(/(?<=\n|\r(?!\n))/, SAMPLE_ROWS);
  const scores = CANDIDATES.map((delimiter) => (sample.includes(delimiter) ? score(lines, delimiter, usual) : 0));
  const best = Math.max(...scores);
  return CANDIDATES.find((_, index) => best > 0 && scores[index] === best) ?? usual;
}

function score(lines: readonly string[], delimiter: string, usual: string): number {
  const all = rowsOf(lines, delimiter);
  const rows = all.filter((row) => row.some((cell) => cell !== null));
  const widths = rows.map((row) => row.length);
  const width = mostCommon(widths.filter((count) => count > 1));
  if (width === undefined) return 0;
  const evenness = widths.reduce((sum, count) => sum + (count === width ? 1 : count > 1 ? 0.5 : 0), 0) / widths.length;
  if (widths[0] === 1 && delimiter !== usual) {
    // One word directly above the rows heads a single column, and a rare delimiter is part of its values.
    const isHeader =
      !/[\s`]/.test(String(rows[0]?.[0])) && all.indexOf(rows[1] ?? []) === all.indexOf(rows[0] ?? []) + 1;
    if (isHeader || evenness < 0.3) return 0;
  }
  const cells = rows.flat().flatMap((cell) => (cell === null ? [] : String(cell)));
  const isUnsplit = (cell: string): boolean => /[\t;|]/.test(cell) || /,\S/.test(cell.replace(/(?<=\d),(?=\d)/g, ''));
  return 1 + evenness - cells.filter(isUnsplit).length / cells.length / 2 + (widths[0] === width ? 0.25 : 0);
}

/** Returns the rows up to the first error, which a wrong delimiter often causes. */
function rowsOf(lines: readonly string[], delimiter: string): Cell[][] {
  const dialect = { delimiter, trim: true };
  const splitter = new RecordSplitter('', dialect, new Notes(''));
  const rows: Cell[][] = [];
  try {
    for (const [index, line] of [...lines, ''].entries())
      for (const records of splitter.split(line, index === lines.length))
        rows.push(...splitFields(records, dialect).rows);
  } catch (error) {
    if (!(error instanceof KeyfoldError)) throw error;
  }
  return rows;
}
