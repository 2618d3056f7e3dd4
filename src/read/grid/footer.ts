import {
  END_MARK,
  hasBalanceLabel,
  hasTotalLabel,
  LABELLED_NOTE,
  labelOf,
  namesAggregate,
  statisticOf,
} from './labels.js';
import { isNumberOrDate, isRule, lengthOf, type PlacedRow, type Row, valuesIn } from './rows.js';
import { mayBeTotal, withoutConstants } from './totals.js';
import { isTrailer } from './trailer.js';

/** What people put below a table: a total and statistics, a balance, a trailer, and footnotes, in that order. */

export interface Footer {
  /** The last row that is not a statistic, and any statistics above it. `checkTotal` has yet to examine them. */
  readonly unchecked: PlacedRow[];
  readonly summary: PlacedRow[];
  readonly balances: PlacedRow[];
  readonly trailer: PlacedRow[];
  readonly footnotes: PlacedRow[];
}

export const NO_FOOTER: Footer = { unchecked: [], summary: [], balances: [], trailer: [], footnotes: [] };

const MAX_ROWS = 100;
export const NEIGHBOURS = 50;
const LONGEST_FOOTNOTE = 100_000;
const LIST_MARK = /^(\*+|\d\d?\)|#)\s*\p{L}/u;
const MARKED_NOTE = /^(?:\*+\s*\p{L}|\d\d?\) \p{L}|#\s|†|©|```|\(\d+ rows?\b|(?:generated|exported) (?:on|at|by)\b)/iu;

/** Removes the rows that would be the footer if the file ended here. `above` ends the `count` earlier rows. */
export function takeFooter(
  rows: PlacedRow[],
  above: readonly Row[],
  count: number,
  header: Row,
  width: number,
): Footer {
  const startOf = (test: (placed: PlacedRow) => boolean, end = rows.length): number => {
    let start = end;
    while (start > 0 && rows.length - start < MAX_ROWS && test(rows[start - 1] as PlacedRow)) start--;
    return start;
  };
  // A note's later rows need not look like one.
  const start = startOf(
    ({ row }) => mayBeFootnote(row, width, true) || isLoneText(row, String(row[0]).endsWith('.') ? 1 : 2),
  );
  const isBelowGap = (index: number): boolean => rows.slice(start, index + 1).some((placed) => placed.isBelowGap);
  const isItem = (index: number): boolean =>
    !isBelowGap(index) &&
    isListItem((rows[index] as PlacedRow).row, width, [
      ...above,
      ...rows.slice(0, index).map(({ row }) => row),
      header,
    ]);
  let first = rows.findIndex(
    ({ row }, index) => index >= start && startsNotes(row, width, isBelowGap(index)) && !isItem(index),
  );
  // Notes may have a heading of one word.
  const heading = rows[first - 1];
  if (
    width > 1 &&
    heading?.isBelowGap &&
    heading.row.length === 1 &&
    !isNumberOrDate(heading.row[0]) &&
    !rows[first]?.isBelowGap
  )
    first--;
  const footnotes = rows.splice(first < 0 ? rows.length : first);
  const last = rows.at(-1)?.row;
  const isCount = last && isTrailer(last, count + rows.length - 1 - Number(hasTotalLabel(rows.at(-2)?.row ?? [])));
  // In a query's result, `records` is a key like any other.
  const trailer = rows.splice(isCount && !(last.length === width && namesAggregate(header)) ? -1 : rows.length);
  if (width < 2) return { ...NO_FOOTER, trailer, footnotes };

  const balances = rows.splice(startOf(({ row }) => hasBalanceLabel(row)));
  // A label such as `max` is a key if it repeats.
  const near = [...above.slice(-NEIGHBOURS), ...rows.slice(-NEIGHBOURS).map(({ row }) => row)];
  const isStatistic = ({ row }: PlacedRow): boolean =>
    statisticOf(row) !== undefined && near.filter((each) => labelOf(each) === labelOf(row)).length === 1;
  const summary = rows.splice(startOf(isStatistic));
  const unchecked = rows.splice(startOf(isStatistic, Math.max(0, rows.length - 1)));
  return { unchecked, summary, balances, trailer, footnotes };
}

/** Moves the unchecked rows into the summary if the last may be a total. Otherwise it returns them as data. */
export function checkTotal({ unchecked, summary }: Footer, above: readonly Row[]): PlacedRow[] {
  const rows = unchecked.splice(0);
  const neighbours = [...above.slice(-NEIGHBOURS), ...rows.map(({ row }) => row)];
  const candidate = rows.length > 0 && neighbours.pop();
  if (!candidate || !mayBeTotal(withoutConstants(candidate, neighbours), neighbours)) return rows;
  summary.unshift(...rows);
  return [];
}

/** A full-width row of a few words after a bullet or a number is data, unless a cell above refers to that mark. */
function isListItem(row: Row, width: number, above: readonly Row[]): boolean {
  const [, mark] = LIST_MARK.exec(String(row[0])) ?? [];
  if (!mark || row.length < width) return false;
  const near = above.slice(-NEIGHBOURS);
  if (near.some((each) => valuesIn(each).length > 1 && LIST_MARK.test(String(each[0])))) return true;
  return !isLoneText(row, 4) && !near.some((each) => each.some((cell) => String(cell).endsWith(mark)));
}

function startsNotes(row: Row, width: number, isBelowGap: boolean): boolean {
  const isFull = width > 1 && row[1] !== null && row.length >= width && !isBelowGap;
  return !isFull && mayBeFootnote(row, width, isBelowGap);
}

/** A lone key, as in `ZA,`, is data. */
function mayBeFootnote(row: Row, width: number, isBelowGap: boolean): boolean {
  const [first, ...others] = valuesIn(row);
  if (typeof first !== 'string' || isNumberOrDate(first) || lengthOf(row) > LONGEST_FOOTNOTE) return false;
  if (width < 2) return first.startsWith('```');
  if (LABELLED_NOTE.test(first)) return others.length === 0 || isBelowGap;
  return (
    others.length === 0 &&
    (MARKED_NOTE.test(first) ||
      END_MARK.test(first) ||
      isRule(row) ||
      (isLoneText(row, 4) && (isBelowGap || row.length === 1)))
  );
}

function isLoneText(row: Row, minWords: number): boolean {
  const [first, ...others] = valuesIn(row);
  return (
    typeof first === 'string' &&
    others.length === 0 &&
    first.length <= LONGEST_FOOTNOTE &&
    first.trim().split(/\s+/).length >= minWords
  );
}
