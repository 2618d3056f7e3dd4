/**
 * Subtotals are reported but never set aside, because in a large file their rows have already been written. The first
 * few candidates are verified by rereading the file up to them and summing their groups.
 */

import { isDigit } from '../../columnar/characters.js';
import { type Grid, NONE_WATCHED, type Watched } from './grid.js';
import { hasBareTotalLabel, hasTotalLabel, isTotalLabel, labelOf, subjectOf } from './labels.js';
import { reread } from './reread.js';
import { isBlank, isNumberOrDate, type PlacedRow, type Row } from './rows.js';
import { CONFIDENCES, type Confidence, hasShapeOfTotal, isAmount, isSmall, SumCheck, standsOut } from './totals.js';

export interface Candidate extends PlacedRow {
  /** The position of the label, or else of the empty key. The group is the rows since the last such row. */
  readonly position: number;
}

/** Where groups are short, nearly half of the rows are subtotals. */
const KEY_SHARE = 0.4;
/** The limit applies separately to rows with a label and rows with an empty key. */
const MAX_CANDIDATES = 8;
/** Past this line, a row justifies rereading the file only if its amounts stand out. */
const QUICK_LINES = 20_000;
/** Looking at each key slows a scan, and a report has shown its subtotals by this line. */
const LAST_WATCHED_LINE = 100_000;
/** This many labels such as `North Total` are no coincidence, even if their rows do not add up. */
const MIN_LABELS = 3;
/** A subtotal may stand above its rows, so the file is read this much further. */
const LINES_AHEAD = 500;
/** A labelled row may also be the sum of up to this many preceding rows. */
const MAX_LATEST = 200;

/** Returns the columns that have text in many of these rows. */
export function keysOf(rows: readonly Row[]): number[] {
  const hasText = (position: number): boolean =>
    rows.filter((row) => row[position] != null && !isAmount(row[position])).length > KEY_SHARE * rows.length;
  return [...(rows[0] ?? []).keys()].filter(hasText);
}

/** A subtotal has at most a label, and fewer keys than a record. */
export function minKeysOfRecord(keys: readonly number[]): number {
  return Math.min(2, keys.length);
}

const hasGap = ({ row, position }: Candidate): boolean => row[position] == null;
const isLabel = (cell: Row[number] | undefined): boolean =>
  typeof cell === 'string' && !isDigit(cell.charCodeAt(0)) && isTotalLabel(cell);

/** Returns the row without the keys before its label. */
function fromLabel(candidate: Candidate): Row {
  return hasGap(candidate) ? candidate.row : candidate.row.map((cell, at) => (at < candidate.position ? null : cell));
}

export class Subtotals {
  #watched: Watched;
  readonly #candidates: Candidate[] = [];
  /** The first row labelled just `Total`, and the first labelled like `North Total`, which may be a film. */
  #bare: PlacedRow | undefined;
  #longer: PlacedRow | undefined;
  readonly #labels = new Set<string>();
  readonly #seen = { keys: 0, labels: 0 };

  constructor(keys: readonly number[]) {
    this.#watched = { keys, labels: keys.slice(1) };
  }

  /** Returns what to watch for from that line on. The set only shrinks. */
  watchedAt(line: number): Watched {
    return line > LAST_WATCHED_LINE ? NONE_WATCHED : this.#watched;
  }

  watch(placed: PlacedRow, neighbours: readonly Row[]): void {
    const { row } = placed;
    const { keys, labels } = this.watchedAt(placed.line);
    const first = labelOf(row);
    const position = isTotalLabel(first) ? row.indexOf(first) : labels.find((at) => isLabel(row[at]));
    if (position !== undefined) {
      const candidate = { ...placed, position };
      const total = fromLabel(candidate);
      // In a later key, `all` is an ordinary value.
      const isBare = hasBareTotalLabel(total) && (row[position] === first || subjectOf(labelOf(total)) === '');
      if (isBare) this.#bare ??= placed;
      else this.#longer ??= placed;
      if (this.#see('labels') && !isBare) this.#candidate(candidate, neighbours);
      if (this.#labels.size < MIN_LABELS && hasShapeOfTotal(row)) this.#labels.add(first);
    } else if (keys.filter((key) => row[key] != null).length < minKeysOfRecord(keys)) {
      this.#see('keys');
      const gap = keys.findLast((key) => row[key] == null) as number;
      if (row.some(isAmount)) this.#candidate({ ...placed, position: gap }, neighbours);
    }
  }

  /** Returns the first row that is labelled as a total, and the first subtotal without a label. */
  async finish(
    verify: (candidates: readonly Candidate[]) => Promise<Confidence[]>,
  ): Promise<Record<'labelled' | 'unlabelled', PlacedRow | undefined>> {
    const isProved = this.#labels.size >= MIN_LABELS;
    const candidates = this.#candidates.filter((each) => hasGap(each) || !isProved);
    const confidences = candidates.length > 0 ? await verify(candidates) : [];
    const sure = candidates.filter((_, index) => confidences[index] === 'sure' || confidences[index] === 'likely');
    const met = candidates.filter((each, index) => hasGap(each) && confidences[index] !== 'no');
    const longer = isProved ? this.#longer : sure.find((each) => !hasGap(each));
    return {
      labelled: longer && longer.line < (this.#bare?.line ?? Infinity) ? longer : this.#bare,
      unlabelled: met.length > 1 || sure.some(hasGap) ? met[0] : undefined,
    };
  }

  /** Counts a row, and returns whether it is among the first few of its kind. A scan does not stop for later ones. */
  #see(kind: 'keys' | 'labels'): boolean {
    if (++this.#seen[kind] === MAX_CANDIDATES) this.#watched = { ...this.#watched, [kind]: [] };
    return this.#seen[kind] <= MAX_CANDIDATES;
  }

  #candidate(candidate: Candidate, neighbours: readonly Row[]): void {
    if (candidate.line <= QUICK_LINES || standsOut(candidate.row, neighbours, 2)) this.#candidates.push(candidate);
  }
}

/** Returns the confidence that each candidate is the sum of its group. The table starts at line `from`. */
export async function verifyCandidates(
  candidates: readonly Candidate[],
  grid: Grid,
  from: number,
): Promise<Confidence[]> {
  const groups = candidates.map((candidate) => new Group(candidate));
  let latest: Row[] = [];
  await reread({ grid, from, to: (candidates.at(-1)?.line ?? 0) + LINES_AHEAD }, (row, line) => {
    if (isBlank(row)) return;
    for (const group of groups) {
      if (line === group.candidate.line) group.reach(latest);
      else group.add(row);
    }
    if (latest.push(row) > 2 * MAX_LATEST) latest = latest.slice(MAX_LATEST);
  });
  return groups.map(({ confidence }) => confidence);
}

/** The rows that a candidate may total: the run above it, the run below it, or those that it names (`Total EUR`). */
class Group {
  readonly candidate: Candidate;
  readonly #total: Row;
  readonly #names: readonly string[];
  readonly #named: SumCheck;
  #run: SumCheck;
  /** The results for the run above the candidate and then for the run below it. */
  readonly #confidences: Confidence[] = [];

  constructor(candidate: Candidate) {
    this.candidate = candidate;
    this.#total = fromLabel(candidate);
    this.#names = candidate.row.flatMap((cell) =>
      typeof cell === 'string' && /\p{L}/u.test(cell) && !isNumberOrDate(cell) ? subjectOf(cell) : [],
    );
    [this.#named, this.#run] = [new SumCheck(this.#total), new SumCheck(this.#total)];
  }

  add(row: Row): void {
    const cell = row[this.candidate.position];
    if (hasGap(this.candidate) ? cell == null : isLabel(cell) || hasTotalLabel(row)) {
      if (this.#confidences.length === 1) this.#confidences.push(this.#run.confidence);
      this.#run = new SumCheck(this.#total);
      return;
    }
    if (this.#confidences.length < 2) this.#run.add(row);
    if (this.#names.every((name) => row.includes(name))) this.#named.add(row);
  }

  /** Ends the run above, when the candidate's own line is reached. */
  reach(latest: readonly Row[]): void {
    const isSure = !hasGap(this.candidate) && sumsLastFew(this.#total, latest);
    this.#confidences.push(isSure ? 'sure' : this.#run.confidence);
    this.#run = new SumCheck(this.#total);
  }

  get confidence(): Confidence {
    const [above, below = this.#run.confidence] = this.#confidences;
    return CONFIDENCES.find((each) => [above, below, this.#named.confidence].includes(each)) as Confidence;
  }
}

/** Detects a compact pivot table, in which the first row is the sum of the next few, and so is the row after those. */
export function headsGroups(rows: readonly Row[]): boolean {
  const afterGroup = (start: number): number | undefined => {
    const head = rows[start];
    if (!head || !hasShapeOfTotal(head) || isSmall(head)) return undefined;
    const sums = new SumCheck(head);
    for (let index = start + 1; index < rows.length; index++) {
      sums.add(rows[index] as Row);
      if (index > start + 1 && !sums.isInReach) break;
      if (sums.isMet) return index + 1;
    }
    return undefined;
  };
  const second = afterGroup(0);
  return second !== undefined && afterGroup(second) !== undefined;
}

function sumsLastFew(row: Row, above: readonly Row[]): boolean {
  const sums = new SumCheck(row);
  return above
    .slice(-MAX_LATEST)
    .reverse()
    .some((each) => {
      sums.add(each);
      return sums.confidence === 'sure';
    });
}
