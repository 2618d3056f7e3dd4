/** Programs end a file with a record that counts the others, as `Record count,2`. */

import { hasCountLabel } from './labels.js';
import { isNumberOrDate, type Row, valuesIn } from './rows.js';

function numbersIn(row: Row): number[] {
  const wholes = valuesIn(row).flatMap(
    (cell) => String(cell).match(/(?<![\d.,/:-])\d+(?:[.,]\d{3})*(?![\d.,/:-]\d|\d)/g) ?? [],
  );
  return wholes.map((digits) => Number(digits.replace(/\D/g, '')));
}

/** Some also count the header, and the trailer itself. */
function counts(row: Row, rowsAbove: number): boolean {
  return numbersIn(row).some((number) => number >= rowsAbove && number <= rowsAbove + 2);
}

export function isTrailer(row: Row, rowsAbove: number): boolean {
  return hasCountLabel(row) && counts(row, rowsAbove);
}

/** Returns a warning if the last row was kept but may be a trailer. `above` holds the rows just before it. */
export function lastRowWarning(row: Row, above: readonly Row[], rowsAbove: number): string | undefined {
  const previous = above.at(-1);
  if (!previous || hasCountLabel(previous) || numbersIn(row).length === 0) return undefined;
  if (hasCountLabel(row) && !counts(row, rowsAbove))
    return `though it looks like a count of the rows, of which there are ${rowsAbove}. The file may be incomplete`;
  // An example is `T` below records that all start with `D`.
  const isOfOtherKind = row[0] !== previous[0] && above.length > 1 && above.every((each) => each[0] === previous[0]);
  const isShort = row.length < previous.length && !isNumberOrDate(row[0]);
  const numbers = new Set(numbersIn(row));
  const isInSeries = numbersIn(previous).some((number) => numbers.has(number + 1));
  const isOdd = isShort || (isOfOtherKind && /^[A-Z]{1,3}$|^9+$/.test(String(row[0])) && rowsAbove > 2);
  const mayBeCount = hasCountLabel(row) || (isOdd && !isInSeries);
  return mayBeCount && counts(row, rowsAbove) ? 'though it may be a count of the rows above' : undefined;
}
