/**
 * Subtotals within a table are named, and never set aside, since in a large file the rows above them have gone their way.
 * The first few rows that may be such are suspects, and the file is read again as far as those, to add up their groups.
 */

import type { Rows, Scanned } from '../format.js';
import { hasBareTotalLabel, hasTotalLabel, labelOf } from './labels.js';
import { isBlank, type PlacedRow, type Row, rowsBetween } from './rows.js';
import { hasShapeOfTotal, isAmount, Reckoning, standsOut, type Verdict } from './totals.js';

export interface Suspect extends PlacedRow {
  /** The key that it leaves empty, where it has no label. Its group is the rows since the last that did. */
  readonly gap: number | undefined;
}

/** Of each kind: with a label, and with a gap. */
const MOST_SUSPECTS = 8;
/** Further down, a row is worth reading the file again for only if its amounts stand out. */
const QUICK_LINES = 20_000;
/** So many labels such as `North Total` are no coincidence, even where their rows do not add up. */
const TELLING_LABELS = 3;
/** A labelled row may also be the sum of the last few, up to so many. */
const MOST_LATEST = 200;

/** The columns that have text in most of these rows. */
export function keysOf(rows: readonly Row[]): number[] {
  const hasText = (position: number): boolean =>
    2 * rows.filter((row) => row[position] != null && !isAmount(row[position])).length > rows.length;
  return [...(rows[0] ?? []).keys()].filter(hasText);
}

/** A subtotal has at most a label, and fewer keys than a record. */
export function lacksKeys(present: number, keys: readonly number[]): boolean {
  return present < Math.min(2, keys.length);
}

interface Tally {
  count: number;
  first?: PlacedRow;
}

export class Subtotals {
  readonly #keys: readonly number[];
  readonly #suspects: Suspect[] = [];
  /** Those that are called just `Total`, and those such as `North Total`, which may be a film. */
  readonly #bare: Tally = { count: 0 };
  readonly #longer: Tally = { count: 0 };
  readonly #labels = new Set<string>();
  #gaps = 0;

  constructor(keys: readonly number[]) {
    this.#keys = keys;
  }

  /** The keys, while it wants to see each row that lacks them. */
  get watched(): readonly number[] {
    return this.#gaps < MOST_SUSPECTS ? this.#keys : [];
  }

  watch(placed: PlacedRow, neighbours: readonly Row[]): void {
    const { row, line } = placed;
    const keys = this.watched;
    const suspect = (gap: number | undefined): void => {
      if (line <= QUICK_LINES || standsOut(row, neighbours)) this.#suspects.push({ ...placed, gap });
    };
    if (hasTotalLabel(row)) {
      const tally = hasBareTotalLabel(row) ? this.#bare : this.#longer;
      tally.first ??= placed;
      if (++tally.count <= MOST_SUSPECTS && tally === this.#longer) suspect(undefined);
      if (this.#labels.size < TELLING_LABELS && hasShapeOfTotal(row)) this.#labels.add(labelOf(row));
    } else if (keys.length > 0 && lacksKeys(keys.filter((key) => row[key] != null).length, keys)) {
      this.#gaps++;
      if (hasShapeOfTotal(row)) suspect(keys.findLast((key) => row[key] == null));
    }
  }

  /** The rows that are labelled as totals, and the first subtotal without a label. */
  async finish(
    judge: (suspects: readonly Suspect[]) => Promise<Verdict[]>,
  ): Promise<{ labelled: Tally; unlabelled: PlacedRow | undefined }> {
    const isProved = this.#labels.size >= TELLING_LABELS;
    const suspects = this.#suspects.filter(({ gap }) => gap !== undefined || !isProved);
    const verdicts = suspects.length > 0 ? await judge(suspects) : [];
    const isSure = (hasGap: boolean): boolean =>
      suspects.some(({ gap }, index) => (gap !== undefined) === hasGap && verdicts[index] === 'sure');
    const met = suspects.filter(({ gap }, index) => gap !== undefined && verdicts[index] !== 'no');
    const tallies = [this.#bare, ...(isProved || isSure(false) ? [this.#longer] : [])];
    const [first] = tallies.flatMap((each) => each.first ?? []).sort((a, b) => a.line - b.line);
    return {
      labelled: { first, count: tallies.reduce((sum, { count }) => sum + count, 0) },
      unlabelled: met.length > 1 || isSure(true) ? met[0] : undefined,
    };
  }
}

/** How surely each is the sum of its group, among the rows from that line on. */
export async function judgeSuspects(
  suspects: readonly Suspect[],
  batches: AsyncIterable<Rows | Scanned>,
  from: number,
): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  const groups = suspects.map(({ row }) => new Reckoning(row));
  let latest: Row[] = [];
  await rowsBetween(batches, from, (suspects.at(-1)?.line ?? 0) + 1, (row, line) => {
    if (isBlank(row)) return;
    for (const [index, suspect] of suspects.entries()) {
      const { gap } = suspect;
      if (line === suspect.line)
        verdicts[index] = gap === undefined && sumsLastFew(row, latest) ? 'sure' : (groups[index] as Reckoning).verdict;
      else if (line > suspect.line) continue;
      else if (gap === undefined ? hasTotalLabel(row) : row[gap] == null) groups[index] = new Reckoning(suspect.row);
      else groups[index]?.add(row);
    }
    if (latest.push(row) > 2 * MOST_LATEST) latest = latest.slice(MOST_LATEST);
  });
  return verdicts;
}

function sumsLastFew(row: Row, above: readonly Row[]): boolean {
  const reckoning = new Reckoning(row);
  return above
    .slice(-MOST_LATEST)
    .reverse()
    .some((each) => {
      reckoning.add(each);
      return reckoning.verdict === 'sure';
    });
}
