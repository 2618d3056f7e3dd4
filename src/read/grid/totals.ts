import { isMissingMarker } from '../cells/markers.js';
import { PLAIN_INTEGER, parseNumber, plainDecimals } from '../cells/numbers.js';
import type { Cell } from '../format.js';
import type { DecimalMark } from '../options.js';
import { DECIMAL_MARKS } from '../options.js';
import {
  hasBareTotalLabel,
  hasTotalLabel,
  isNextCode,
  isSpeltAlike,
  labelOf,
  namesAggregate,
  statisticOf,
} from './labels.js';
import { type Amounts, type Place, reread, type Stretch } from './reread.js';
import { isFigure, type Row, valuesIn } from './rows.js';

/** Knows a total by its arithmetic. Its label only decides how much of that is needed, since 3 follows 1 and 2 by chance. */

/** Without a label, a sum must be of so many values, and no smaller than this. */
const [TELLING_COUNT, TELLING_SIZE] = [3, 20];
/** Round values, as 50, 25, 15 and 10, often add up by chance. Their sum must be so many times their common step. */
const [ROUND_STEP, TELLING_STEPS] = [5, 100];
/** Under a name like those beside it, one column must add up to at least so many of its last digit. */
const TELLING_SIZE_AMONG_NAMES = 10_000;
/** The share of a sum that rounding may explain: under a plain label, and without one. */
const [MOST_ROUNDING, MOST_UNLABELLED_ROUNDING] = [0.02, 0.002];

/** `sure` is enough to set a row aside, and `likely` to name it. `perhaps` is so only with others of its kind. */
export const VERDICTS = ['sure', 'likely', 'perhaps', 'no'] as const;
export type Verdict = (typeof VERDICTS)[number];

export function amountOf(cell: Cell | undefined, mark: DecimalMark): number | undefined {
  if (typeof cell !== 'string') return typeof cell === 'number' || typeof cell === 'bigint' ? Number(cell) : undefined;
  const decimals = plainDecimals(cell);
  const number = decimals === PLAIN_INTEGER || (decimals > 0 && mark === '.') ? cell : parseNumber(cell, mark)?.value;
  return number === undefined ? undefined : Number(number);
}

/** Where these rows have amounts. Of two marks that fit, it drops one that the neighbours rule out. */
export function placesOf(rows: readonly Row[], neighbours: readonly Row[]): Place[] {
  const width = Math.max(...rows.map(({ length }) => length));
  return Array.from({ length: width }, (_, position) => {
    const countIn = (some: readonly Row[], mark: DecimalMark): number =>
      some.filter((row) => amountOf(row[position], mark) !== undefined).length;
    const marks = DECIMAL_MARKS.filter((mark) => countIn(rows, mark) > 0);
    const counts = marks.map((mark) => countIn(neighbours, mark));
    return marks.filter((_, index) => counts[index] === Math.max(...counts)).map((mark) => ({ position, mark }));
  }).flat();
}

/** What 1 is worth in its last decimal. Three digits after a mark may as well be grouped. */
export function lastDigitOf(cell: Cell | undefined): number {
  const decimals = /[.,](\d+)\D*$/.exec(String(cell))?.[1]?.length ?? 0;
  return 10 ** -(decimals === 3 ? 0 : decimals) / (String(cell).includes('%') ? 100 : 1);
}

export const isAmount = (cell: Cell | undefined): boolean =>
  DECIMAL_MARKS.some((mark) => amountOf(cell, mark) !== undefined);

/** Its texts and dates. */
export const besideAmounts = (row: Row): Cell[] => valuesIn(row).filter((cell) => !isAmount(cell));

/** Amounts, and one label or a blank where that would be. A row with a date or a second text is a record. */
export function hasShapeOfTotal(row: Row): boolean {
  const values = valuesIn(row).filter((cell) => !isMissingMarker(String(cell)));
  const others = values.filter((cell) => !isAmount(cell));
  if (others.length === values.length) return false;
  return others.length === 0 ? row[0] === null : others.length === 1 && others[0] === values[0] && !isFigure(others[0]);
}

/** A row without a name, less the texts and dates that all others have too, as a report's period or its currency. */
export function withoutConstants(row: Row, others: readonly Row[]): Row {
  const own = row.map((cell, at) => (!isAmount(cell) && others.every((each) => each[at] === cell) ? null : cell));
  const isNameless = others.some((each) => each.some((cell, at) => row[at] == null && cell != null && !isAmount(cell)));
  return isNameless && besideAmounts(own).length === 0 ? own : row;
}

export function isSmall(row: Row): boolean {
  return row.every((cell) => !isAmount(cell) || /^\d\d?$/.test(String(cell)));
}

/** As a nation's row among its regions, with a code and a name. */
function hasNames(row: Row): boolean {
  const others = besideAmounts(row);
  return others.length > 1 && !others.some(isFigure);
}

const commonStep = (a: number, b: number): number => (b === 0 ? a : commonStep(b, a % b));

interface Check extends Place {
  readonly expected: number;
  sum: number;
  count: number;
  last: number;
  /** Divides every value. */
  step: number;
}

function addTo(check: Check, value: number | undefined): void {
  if (!value) return;
  check.sum += value;
  check.count++;
  check.last = value;
  if (check.step !== 1) check.step = Number.isSafeInteger(value) ? commonStep(check.step, Math.abs(value)) : 1;
}

const isInReach = ({ expected, sum }: Check): boolean =>
  sum / expected > 0 && sum / expected < 1 + MOST_UNLABELLED_ROUNDING;

const columnsOf = (checks: readonly Check[]): number => new Set(checks.map(({ position }) => position)).size;

/** Adds up rows, beside each amount of one that may be their total. */
export class Reckoning {
  readonly #total: Row;
  readonly #neighbours: readonly Row[];
  readonly #checks: Check[];

  constructor(total: Row, neighbours: readonly Row[] = []) {
    this.#total = total;
    this.#neighbours = neighbours;
    // What stands before a label is a key, such as a year.
    const label = hasTotalLabel(total) ? total.indexOf(labelOf(total)) : 0;
    const first = total.slice(label).some(isAmount) ? label : 0;
    this.#checks = placesOf([total], neighbours).flatMap(({ position, mark }) => {
      const expected = amountOf(total[position], mark);
      return expected && position >= first ? [{ position, mark, expected, sum: 0, count: 0, last: 0, step: 0 }] : [];
    });
  }

  /** Whether these could be some of the rows that it totals. */
  static isPossible(total: Row, rows: readonly Row[]): boolean {
    const reckoning = new Reckoning(total, rows);
    for (const row of rows) reckoning.add(row);
    const tried = reckoning.#checks.filter(({ count }) => count > 1);
    const isNameless = total[0] === null;
    const possible = tried.filter((check) => {
      const { position, mark, expected, sum } = check;
      const values = rows.map((row) => amountOf(row[position], mark) ?? 0);
      if (!values.some((value) => value < 0) || !values.some((value) => value > 0)) return isInReach(check);
      // Where signs differ, the sum of some rows says nothing about that of all.
      const isLargest = values.every((value) => Math.abs(value) < Math.abs(expected));
      return isNameless || isLargest || Math.abs(sum / expected - 1) < MOST_UNLABELLED_ROUNDING;
    });
    const ruledOut = columnsOf(tried) - columnsOf(possible);
    return possible.length > 0 && (isNameless || 2 * ruledOut <= columnsOf(reckoning.#checks));
  }

  /** Whether the rows so far have not gone past it. */
  get isInReach(): boolean {
    return this.#checks.some((check) => check.count > 1 && isInReach(check));
  }

  /** For the rows that the scan reads. */
  get amounts(): Amounts<Check> {
    return { width: this.#total.length, places: this.#checks, add: addTo };
  }

  /** Exactly, in most columns. */
  get isMet(): boolean {
    const met = this.#checks.filter(({ expected, sum, count }) => count > 1 && Math.abs(sum / expected - 1) < 1e-12);
    return 2 * columnsOf(met) > columnsOf(this.#checks);
  }

  get verdict(): Verdict {
    const total = this.#total;
    const [isLabelled, isBare] = [hasTotalLabel(total), hasBareTotalLabel(total)];
    // Each value and the total may have been rounded apart.
    const metWithin = (share: number): Check[] =>
      this.#checks.filter(({ position, expected, sum, count }) => {
        const size = Math.abs(expected);
        const rounding = Math.min(((count + 1) * lastDigitOf(total[position])) / 2, size * share);
        const slack = Math.max(rounding, isLabelled ? size * 1e-6 + 0.005 : size * 1e-12);
        return count > (isBare ? 0 : 1) && Math.abs(sum - expected) <= slack;
      });
    const all = columnsOf(this.#checks);
    const met = metWithin(isBare ? MOST_ROUNDING : 0);
    if (isLabelled) return met.length > 0 && (isBare || 2 * columnsOf(met) > all) ? 'sure' : 'no';

    // In 1, 1, 2, 4, 8 each is the sum of those before it.
    const isTelling = (checks: readonly Check[]): boolean => {
      const columns = columnsOf(checks);
      return (
        2 * columns >= all &&
        checks.some(
          ({ expected, count, last }) =>
            count + columns > TELLING_COUNT && Math.abs(expected) >= TELLING_SIZE && 2 * last !== expected,
        )
      );
    };
    if (isTelling(met) && hasShapeOfTotal(total) && (total[0] === null || !this.#mayBeChance(met))) return 'sure';
    if (isTelling(metWithin(MOST_UNLABELLED_ROUNDING))) return 'likely';
    return met.length > 0 ? 'perhaps' : 'no';
  }

  /** With the rows of another for the same total. */
  plus(other: Reckoning): this {
    for (const [index, check] of this.#checks.entries()) {
      check.sum += other.#checks[index]?.sum ?? 0;
      check.count += other.#checks[index]?.count ?? 0;
    }
    return this;
  }

  add(row: Row): void {
    for (const check of this.#checks) addTo(check, amountOf(row[check.position], check.mark));
  }

  /** Whether a row with a name may be an ordinary one, although these columns add up to it. */
  #mayBeChance(met: readonly Check[]): boolean {
    const [name, names] = [labelOf(this.#total), this.#neighbours.map(labelOf).filter(Boolean)];
    if (isNextCode(name, names)) return true;
    const isRound = ({ expected, step }: Check): boolean =>
      step >= ROUND_STEP && Math.abs(expected) < step * TELLING_STEPS;
    const isLow = ({ expected, position }: Check): boolean =>
      Math.abs(expected) < TELLING_SIZE_AMONG_NAMES * lastDigitOf(this.#total[position]);
    return columnsOf(met) === 1 && (met.every(isRound) || (met.every(isLow) && isSpeltAlike(name, names)));
  }
}

/** A query's result has no total, and its missing key looks like one. So there arithmetic alone sets no row aside. */
export function underHeader(verdict: Verdict | undefined, row: Row, header: Row): Verdict | undefined {
  const isUnlabelled = verdict === 'sure' && !hasTotalLabel(row) && !statisticOf(row);
  return isUnlabelled && namesAggregate(header) ? 'likely' : verdict;
}

/** Whether a row that is kept is worth a note. */
export function isDoubtful(row: Row, verdict: Verdict | undefined): boolean {
  return verdict === 'likely' || (verdict === 'perhaps' && row[0] === null);
}

/** Worth reading the whole file again for, by its label or by the rows beside it. */
export function mayBeTotal(row: Row, neighbours: readonly Row[]): boolean {
  if (hasTotalLabel(row)) return true;
  const hasShape = hasShapeOfTotal(row) || (hasNames(row) && standsOut(row, neighbours, 1));
  return hasShape && Reckoning.isPossible(row, neighbours);
}

/** Of the rows on those lines. Subtotals are left out of the sum, unless that spoils it, as a company named Total would. */
export async function reckon(total: Row, neighbours: readonly Row[], stretch: Stretch): Promise<Verdict> {
  const [labelled, unlabelled] = [new Reckoning(total, neighbours), new Reckoning(total, neighbours)];
  const add = (row: Row): void => (hasTotalLabel(row) || statisticOf(row) ? labelled : unlabelled).add(row);
  await reread(stretch, add, unlabelled.amounts);
  return (unlabelled.verdict === 'no' ? unlabelled.plus(labelled) : unlabelled).verdict;
}

/** Whether most of its amounts are over so many times any near it, as the sum of many rows is, whatever their signs. */
export function standsOut(row: Row, neighbours: readonly Row[], times: number): boolean {
  const sizeOf = (cell: Cell | undefined): number => Math.abs(amountOf(cell, '.') ?? amountOf(cell, ',') ?? 0);
  const amounts = [...row.keys()].filter((position) => sizeOf(row[position]) > 0);
  const large = amounts.filter((position) =>
    neighbours.every((each) => times * sizeOf(each[position]) < sizeOf(row[position])),
  );
  return 2 * large.length > amounts.length;
}
