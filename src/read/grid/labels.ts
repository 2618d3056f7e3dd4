import { COLON, isDigit } from '../../columnar/characters.js';
import { Edge } from '../../columnar/layouts.js';
import {
  AFTER_COUNTS,
  AGGREGATE_NAME,
  BALANCES,
  BARE_TOTALS,
  COUNTS,
  ENDS,
  NOTES,
  STATISTICS,
  TOTALS,
} from '../conventions/labels.js';
import { type Row, valuesIn } from './rows.js';

/** Matches cells against the labels of `conventions/`. */

const anyOf = (words: readonly string[]): string => `(?:${words.join('|').replaceAll('.', '\\.')})`;
const TOTAL_ALONE = new RegExp(`^${anyOf([...TOTALS, ...BARE_TOTALS])}\\s*:?$`, 'iu');
const TOTAL_AT_AN_END = new RegExp(`^${anyOf(TOTALS)}(?![\\p{L}\\d])|\\s${anyOf(TOTALS)}\\s*:?$`, 'iu');
const KINDS = Object.keys(STATISTICS) as (keyof typeof STATISTICS)[];
const STATISTIC = new Map(KINDS.flatMap((kind) => STATISTICS[kind].map((word) => [word, kind])));
const BALANCE = new RegExp(`^${anyOf(BALANCES)}(?!\\p{L})`, 'iu');
export const LABELLED_NOTE = new RegExp(`^${anyOf(NOTES)}\\s*:\\s*\\S`, 'iu');
const COUNT = new RegExp(`^[\\W\\d]*${anyOf(COUNTS)}(?: ${anyOf(AFTER_COUNTS)})?[\\W\\d]*$`, 'i');
export const END_MARK = new RegExp(`^\\W*${anyOf(ENDS)}\\W*$`, 'i');
const LONGEST_LABEL = 60;

const edgeOf = (word: number): number => (word & 0x1f) | ((word >> 3) & 0x3e0) | ((word >> 6) & 0x7c00);

/** Builds a table of the three-byte sequences, in any case, that start or end a label. Any may end with a colon. */
function edgesOf(labels: readonly string[]): Uint8Array {
  const edges = new Uint8Array(2 ** 15).fill(Edge.End, edgeOf(COLON << 16), edgeOf((COLON + 1) << 16));
  for (const word of labels) {
    for (const spelt of new Set([word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)])) {
      const bytes = Buffer.from(spelt);
      (edges[edgeOf(bytes.readUIntLE(0, 3))] as number) |= Edge.Start;
      // Three bytes would not tell the code `SKU-1` from `skupaj`. Anything may follow a short word, or a statistic's stem.
      const isOpen = bytes.length === 3 || STATISTIC.has(word);
      for (const fourth of isOpen ? Array(32).keys() : [bytes[3] as number])
        (edges[edgeOf(bytes.readUInt16LE(1) | (fourth << 16))] as number) |= Edge.Second;
      (edges[edgeOf(bytes.readUIntLE(bytes.length - 3, 3))] as number) |= Edge.End;
    }
  }
  return edges;
}

export const LABEL_EDGES = edgesOf([...TOTALS, ...BARE_TOTALS]);
export const edgesWithStatistics = (): Uint8Array => edgesOf([...TOTALS, ...BARE_TOTALS, ...STATISTIC.keys()]);

/** The patterns are slow to compile, so an ASCII label is first tested by its edges. */
export function isTotalLabel(label: string): boolean {
  if (label.length >= LONGEST_LABEL) return false;
  const edgeAt = (at: number): number =>
    LABEL_EDGES[
      edgeOf(label.charCodeAt(at) | (label.charCodeAt(at + 1) << 8) | (label.charCodeAt(at + 2) << 16))
    ] as number;
  const mayStart = edgeAt(0) & Edge.Start && edgeAt(1) & Edge.Second;
  const mayBe = Boolean(mayStart || edgeAt(label.length - 3) & Edge.End) || /[^ -~]/.test(label);
  return mayBe && (TOTAL_ALONE.test(label) || TOTAL_AT_AN_END.test(label));
}

/** A row's first text that does not start as a number or a date does. */
export function labelOf(row: Row): string {
  const label = row.find((cell) => typeof cell === 'string' && !isDigit(cell.charCodeAt(0)));
  return typeof label === 'string' ? label : '';
}

const patternOf = (label: string): string =>
  label
    .slice(0, LONGEST_LABEL)
    .replace(/\p{Lu}/gu, 'A')
    .replace(/[\p{Ll}\p{Lo}]/gu, 'a')
    .replace(/\d+/g, '0');

/** Returns whether all share one pattern of letters and digits, as `D` does after `A`, or `p10` after `p9`. */
export const isNextCode = (label: string, others: readonly string[]): boolean =>
  others.length > 0 && others.every((other) => patternOf(other) === patternOf(label));

/** Returns whether the label starts in the same letter case as another, or follows them all in sorted order. */
export function isSpeltAlike(label: string, others: readonly string[]): boolean {
  const isSorted = [...others, label].every((each, index) => index === 0 || (others[index - 1] as string) < each);
  return (others.length > 0 && isSorted) || others.some((other) => patternOf(other)[0] === patternOf(label)[0]);
}

export const namesAggregate = (header: Row): boolean => header.some((name) => AGGREGATE_NAME.test(String(name)));
export const hasTotalLabel = (row: Row): boolean => isTotalLabel(labelOf(row));
/** The word must be the whole label, because a longer label may be a film's title. */
export const hasBareTotalLabel = (row: Row): boolean => hasTotalLabel(row) && TOTAL_ALONE.test(labelOf(row));
export function hasCountLabel(row: Row): boolean {
  const [first = '', ...others] = valuesIn(row).map(String);
  const label = others.length === 1 && /^\d+$/.test(first) ? `${first} ${others[0]}` : first;
  if (label.length >= LONGEST_LABEL) return false;
  // `Total: 3` is a count if the row has nothing else.
  if (others.length === 0 && /: ?\d+$/.test(first) && TOTAL_ALONE.test(first.replace(/ ?\d+$/, ''))) return true;
  return COUNT.test(label.replace('(s)', 's').replace(/_|(?<=[a-z])(?=[A-Z])/g, ' '));
}
export const statisticOf = (row: Row): keyof typeof STATISTICS | undefined =>
  STATISTIC.get(
    labelOf(row)
      .slice(0, LONGEST_LABEL)
      .toLowerCase()
      .replace(/\s*[:.]$/, ''),
  );
/** Returns the `North` of `North Total`. */
export const subjectOf = (label: string): string =>
  label.replace(TOTAL_AT_AN_END, '').replace(/^[\s:(-]+|[\s:)]+$/g, '');
export const hasBalanceLabel = (row: Row): boolean =>
  row.some((cell) => typeof cell === 'string' && BALANCE.test(cell));
