/**
 * Subtotals within a table are named, and never set aside, since in a large file the rows above them have gone their way.
 * The first few rows that may be such are suspects, and the file is read again as far as those, to add up their groups.
 */

import { isDigit } from '../../columnar/characters.js';
import { type Grid, NONE_WATCHED, type Watched } from './grid.js';
import { hasBareTotalLabel, hasTotalLabel, isTotalLabel, labelOf, subjectOf } from './labels.js';
import { reread } from './reread.js';
import { isBlank, isFigure, type PlacedRow, type Row } from './rows.js';
import { hasShapeOfTotal, isAmount, isSmall, Reckoning, standsOut, VERDICTS, type Verdict } from './totals.js';

export interface Suspect extends PlacedRow {
  /** Where it has its label, or else the key that it leaves empty. Its group is the rows since the last that did the same. */
  readonly position: number;
}

/** Where groups are short, nearly half of the rows are subtotals. */
const KEY_SHARE = 0.4;
/** Of each kind: with a label, and with a gap. */
const MOST_SUSPECTS = 8;
/** Further down, a row is worth reading the file again for only if its amounts stand out. */
const QUICK_LINES = 20_000;
/** Looking at each key slows a scan, and a report has shown its subtotals by this line. */
const LAST_WATCHED_LINE = 100_000;
/** So many labels such as `North Total` are no coincidence, even where their rows do not add up. */
const TELLING_LABELS = 3;
/** A subtotal may stand above its rows, so the file is read this much further. */
const LINES_AHEAD = 500;
/** A labelled row may also be the sum of the last few, up to so many. */
const MOST_LATEST = 200;

/** The columns that have text in many of these rows. */
export function keysOf(rows: readonly Row[]): number[] {
  const hasText = (position: number): boolean =>
    rows.filter((row) => row[position] != null && !isAmount(row[position])).length > KEY_SHARE * rows.length;
  return [...(rows[0] ?? []).keys()].filter(hasText);
}

/** A subtotal has at most a label, and fewer keys than a record. */
export function leastKeysOfRecord(keys: readonly number[]): number {
  return Math.min(2, keys.length);
}

const hasGap = ({ row, position }: Suspect): boolean => row[position] == null;
const isLabel = (cell: Row[number] | undefined): boolean =>
  typeof cell === 'string' && !isDigit(cell.charCodeAt(0)) && isTotalLabel(cell);

/** Without the keys before its label. */
function fromLabel(suspect: Suspect): Row {
  return hasGap(suspect) ? suspect.row : suspect.row.map((cell, at) => (at < suspect.position ? null : cell));
}

export class Subtotals {
  #watched: Watched;
  readonly #suspects: Suspect[] = [];
  /** The first that is called just `Total`, and the first such as `North Total`, which may be a film. */
  #bare: PlacedRow | undefined;
  #longer: PlacedRow | undefined;
  readonly #labels = new Set<string>();
  readonly #seen = { keys: 0, labels: 0 };

  constructor(keys: readonly number[]) {
    this.#watched = { keys, labels: keys.slice(1) };
  }

  /** From that line on. It only ever shrinks. */
  watchedAt(line: number): Watched {
    return line > LAST_WATCHED_LINE ? NONE_WATCHED : this.#watched;
  }

  watch(placed: PlacedRow, neighbours: readonly Row[]): void {
    const { row } = placed;
    const { keys, labels } = this.watchedAt(placed.line);
    const first = labelOf(row);
    const position = isTotalLabel(first) ? row.indexOf(first) : labels.find((at) => isLabel(row[at]));
    if (position !== undefined) {
      const suspect = { ...placed, position };
      const total = fromLabel(suspect);
      // In a later key, `all` is an ordinary value.
      const isBare = hasBareTotalLabel(total) && (row[position] === first || subjectOf(labelOf(total)) === '');
      if (isBare) this.#bare ??= placed;
      else this.#longer ??= placed;
      if (this.#see('labels') && !isBare) this.#suspect(suspect, neighbours);
      if (this.#labels.size < TELLING_LABELS && hasShapeOfTotal(row)) this.#labels.add(first);
    } else if (keys.filter((key) => row[key] != null).length < leastKeysOfRecord(keys)) {
      this.#see('keys');
      const gap = keys.findLast((key) => row[key] == null) as number;
      if (row.some(isAmount)) this.#suspect({ ...placed, position: gap }, neighbours);
    }
  }

  /** The first row that is labelled as a total, and the first subtotal without a label. */
  async finish(
    judge: (suspects: readonly Suspect[]) => Promise<Verdict[]>,
  ): Promise<Record<'labelled' | 'unlabelled', PlacedRow | undefined>> {
    const isProved = this.#labels.size >= TELLING_LABELS;
    const suspects = this.#suspects.filter((each) => hasGap(each) || !isProved);
    const verdicts = suspects.length > 0 ? await judge(suspects) : [];
    const sure = suspects.filter((_, index) => verdicts[index] === 'sure' || verdicts[index] === 'likely');
    const met = suspects.filter((each, index) => hasGap(each) && verdicts[index] !== 'no');
    const longer = isProved ? this.#longer : sure.find((each) => !hasGap(each));
    return {
      labelled: longer && longer.line < (this.#bare?.line ?? Infinity) ? longer : this.#bare,
      unlabelled: met.length > 1 || sure.some(hasGap) ? met[0] : undefined,
    };
  }

  /** Returns whether it is one of the first few of its kind, after which a scan need not stop for more. */
  #see(kind: 'keys' | 'labels'): boolean {
    if (++this.#seen[kind] === MOST_SUSPECTS) this.#watched = { ...this.#watched, [kind]: [] };
    return this.#seen[kind] <= MOST_SUSPECTS;
  }

  #suspect(suspect: Suspect, neighbours: readonly Row[]): void {
    if (suspect.line <= QUICK_LINES || standsOut(suspect.row, neighbours, 2)) this.#suspects.push(suspect);
  }
}

/** How surely each is the sum of its group, among the rows from that line on. */
export async function judgeSuspects(suspects: readonly Suspect[], grid: Grid, from: number): Promise<Verdict[]> {
  const groups = suspects.map((suspect) => new Group(suspect));
  let latest: Row[] = [];
  await reread({ grid, from, to: (suspects.at(-1)?.line ?? 0) + LINES_AHEAD }, (row, line) => {
    if (isBlank(row)) return;
    for (const group of groups) {
      if (line === group.suspect.line) group.reach(latest);
      else group.add(row);
    }
    if (latest.push(row) > 2 * MOST_LATEST) latest = latest.slice(MOST_LATEST);
  });
  return groups.map(({ verdict }) => verdict);
}

/** The rows that a suspect may be the sum of: those up to the last or the next of its kind, or those that it names, as `Total EUR` does. */
class Group {
  readonly suspect: Suspect;
  readonly #total: Row;
  readonly #names: readonly string[];
  readonly #named: Reckoning;
  #run: Reckoning;
  /** Of the run above it, and then of that below. */
  readonly #verdicts: Verdict[] = [];

  constructor(suspect: Suspect) {
    this.suspect = suspect;
    this.#total = fromLabel(suspect);
    this.#names = suspect.row.flatMap((cell) =>
      typeof cell === 'string' && /\p{L}/u.test(cell) && !isFigure(cell) ? subjectOf(cell) : [],
    );
    [this.#named, this.#run] = [new Reckoning(this.#total), new Reckoning(this.#total)];
  }

  add(row: Row): void {
    const cell = row[this.suspect.position];
    if (hasGap(this.suspect) ? cell == null : isLabel(cell) || hasTotalLabel(row)) {
      if (this.#verdicts.length === 1) this.#verdicts.push(this.#run.verdict);
      this.#run = new Reckoning(this.#total);
      return;
    }
    if (this.#verdicts.length < 2) this.#run.add(row);
    if (this.#names.every((name) => row.includes(name))) this.#named.add(row);
  }

  /** At the suspect's own line. */
  reach(latest: readonly Row[]): void {
    const isSure = !hasGap(this.suspect) && sumsLastFew(this.#total, latest);
    this.#verdicts.push(isSure ? 'sure' : this.#run.verdict);
    this.#run = new Reckoning(this.#total);
  }

  get verdict(): Verdict {
    const [above, below = this.#run.verdict] = this.#verdicts;
    return VERDICTS.find((each) => [above, below, this.#named.verdict].includes(each)) as Verdict;
  }
}

/** As in a pivot table's compact form: the first row is the sum of the next few, and so is the row after those. */
export function headsGroups(rows: readonly Row[]): boolean {
  const afterGroup = (start: number): number | undefined => {
    const head = rows[start];
    if (!head || !hasShapeOfTotal(head) || isSmall(head)) return undefined;
    const reckoning = new Reckoning(head);
    for (let index = start + 1; index < rows.length; index++) {
      reckoning.add(rows[index] as Row);
      if (index > start + 1 && !reckoning.isInReach) break;
      if (reckoning.isMet) return index + 1;
    }
    return undefined;
  };
  const second = afterGroup(0);
  return second !== undefined && afterGroup(second) !== undefined;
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
