/** What people put below a table. */

import { parseNumber } from '../cells/numbers.js';
import type { Cell, Rows, Scanned } from '../format.js';
import { DECIMAL_MARKS } from '../options.js';
import { isFigure, lengthOf, type Row, valuesIn } from './rows.js';

const LONGEST_FOOTNOTE = 100_000;
const LABELLED_NOTE = /^(?:sources?|notes?|footnotes?)\s*:\s*\S/i;
const MARKED_NOTE = /^(?:\*+\s*\p{L}|#\s|†|©|```|\(\d+ rows?\b|(?:generated|exported) (?:on|at|by)\b)/iu;
const TOTAL = /^(?:(?:grand |sub-?)?totals?\b|(?:sum|summe|gesamt|totaal|totale|all|overall)\s*:?$)/i;
/** By their first two bytes, in lower case. */
const LABEL_STARTS = new Uint8Array(2 ** 16);
for (const start of ['gr', 'su', 'to', 'ge', 'al', 'ov']) LABEL_STARTS[Buffer.from(start).readUint16BE()] = 1;
const STATISTIC = /^(?:average|avg|mean|median|min|minimum|max|maximum|count)\s*:?$/i;

/** A footnote is only set aside where no row of data follows it. A lone key, as in `ZA,`, is data. */
export function mayBeFootnote(row: Row, width: number, isBelowGap: boolean): boolean {
  const [first, ...others] = valuesIn(row);
  if (typeof first !== 'string' || isFigure(first) || lengthOf(row) > LONGEST_FOOTNOTE) return false;
  if (width < 2) return first.startsWith('```');
  if (LABELLED_NOTE.test(first)) return others.length === 0 || isBelowGap;
  if (others.length > 0) return false;
  const words = first.split(/\s+/).length;
  return MARKED_NOTE.test(first) || (words >= 4 && (isBelowGap || row.length === 1));
}

function labelOf(row: Row): string {
  const label = row.find((cell) => cell !== null);
  return typeof label === 'string' && label.length < 40 ? label : '';
}

/** Every row is asked, and most can be told without making a string. */
export function mayStartLabel(bytes: Uint8Array, at: number): boolean {
  return LABEL_STARTS[((bytes[at] as number) << 8) | (bytes[at + 1] as number) | 0x2020] === 1;
}

export function isTotalLabel(cell: Cell): boolean {
  return typeof cell === 'string' && TOTAL.test(cell);
}

export function hasTotalLabel(row: Row): boolean {
  return isTotalLabel(labelOf(row));
}

/** Such as the average that follows a total. */
export function hasStatisticLabel(row: Row): boolean {
  return STATISTIC.test(labelOf(row));
}

/** Nothing but figures, and a blank where the label would be. It may as well be a row with a missing key. */
export function mayBeBareTotal(row: Row): boolean {
  return row[0] === null && valuesIn(row).every(isFigure);
}

/** Total is also a company's name, so a row counts as the total only if one of its numbers is its column's sum. */
export async function addsUp(
  total: Row,
  rows: AsyncIterable<Rows | Scanned>,
  from: number,
  to: number,
): Promise<boolean> {
  const checks = total.flatMap((cell, position) =>
    DECIMAL_MARKS.flatMap((mark) => {
      const read = (each: Cell | undefined): number =>
        Number((typeof each === 'string' ? parseNumber(each, mark)?.value : each) ?? 0);
      return read(cell) === 0 ? [] : [{ position, read, expected: read(cell), sum: 0, count: 0 }];
    }),
  );
  for await (const batch of rows) {
    if ('product' in batch) continue;
    for (const [index, row] of batch.rows.entries()) {
      const line = batch.lines[index] as number;
      if (line < from || line >= to) continue;
      for (const check of checks) {
        const value = check.read(row[check.position]);
        check.sum += value;
        if (value !== 0) check.count++;
      }
    }
  }
  return checks.some(
    ({ expected, sum, count }) => count > 1 && Math.abs(sum - expected) <= Math.abs(expected) * 1e-6 + 0.005,
  );
}
