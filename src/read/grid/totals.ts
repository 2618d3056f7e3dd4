import { isMissingMarker } from '../cells/markers.js';
import { PLAIN_INTEGER, parseNumber, plainDecimals } from '../cells/numbers.js';
import type { Cell, Rows, Scanned } from '../format.js';
import type { DecimalMark } from '../options.js';
import { DECIMAL_MARKS } from '../options.js';
import { hasBareTotalLabel, hasTotalLabel, labelOf, statisticOf } from './labels.js';
import type { Row } from './rows.js';
import { isFigure, rowsBetween, valuesIn } from './rows.js';

/** Knows a total by its arithmetic. Its label only decides how much of that is needed, since 3 follows 1 and 2 by chance. */

/** Without a label, a sum must be of so many values, and no smaller than this. */
const [TELLING_COUNT, TELLING_SIZE] = [3, 20];
/** Round values, as 50, 25, 15 and 10, often add up by chance. Their sum must be so many times their common step. */
const [ROUND_STEP, TELLING_STEPS] = [5, 100];
/** The share of a sum that rounding may explain: under a plain label, and without one. */
const [MOST_ROUNDING, MOST_UNLABELLED_ROUNDING] = [0.02, 0.002];

/** `sure` is enough to set a row aside, and `likely` to name it. `perhaps` is so only with others of its kind. */
export const VERDICTS = ['sure', 'likely', 'perhaps', 'no'] as const;
export type Verdict = (typeof VERDICTS)[number];

export function amountOf(cell: Cell | undefined, mark: DecimalMark): number | undefined {
  if (typeof cell !== 'string') return typeof cell === 'number' || typeof cell === 'bigint' ? Number(cell) : undefined;
  const number = plainDecimals(cell) === PLAIN_INTEGER ? cell : parseNumber(cell, mark)?.value;
  return number === undefined ? undefined : Number(number);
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

interface Check {
  readonly position: number;
  readonly mark: DecimalMark;
  readonly expected: number;
  sum: number;
  count: number;
  last: number;
  /** Divides every value. */
  step: number;
}

const columnsOf = (checks: readonly Check[]): number => new Set(checks.map(({ position }) => position)).size;

/** Adds up rows, beside each amount of one that may be their total. */
export class Reckoning {
  readonly #total: Row;
  readonly #checks: Check[];

  constructor(total: Row, rows: readonly Row[] = []) {
    this.#total = total;
    // What stands before a label is a key, such as a year.
    const label = hasTotalLabel(total) ? total.indexOf(labelOf(total)) : 0;
    const first = total.slice(label).some(isAmount) ? label : 0;
    this.#checks = total.flatMap((cell, position) =>
      DECIMAL_MARKS.flatMap((mark) => {
        const expected = amountOf(cell, mark);
        return expected && position >= first ? [{ position, mark, expected, sum: 0, count: 0, last: 0, step: 0 }] : [];
      }),
    );
    for (const row of rows) this.add(row);
  }

  /** Whether the rows so far could be some of those that it totals. */
  get isPossible(): boolean {
    return this.#checks.some(
      ({ expected, sum, count }) => count > 1 && sum / expected > 0 && sum / expected < 1 + MOST_UNLABELLED_ROUNDING,
    );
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
    const isTelling = (checks: readonly Check[]): boolean =>
      2 * columnsOf(checks) >= all &&
      checks.some(
        ({ expected, count, last }) =>
          count + columnsOf(checks) > TELLING_COUNT && Math.abs(expected) >= TELLING_SIZE && 2 * last !== expected,
      );
    const isRound =
      columnsOf(met) === 1 &&
      met.every(({ expected, step }) => step >= ROUND_STEP && Math.abs(expected) < step * TELLING_STEPS);
    const isNameless = total[0] === null;
    if (isTelling(met) && hasShapeOfTotal(total) && (isNameless || !isRound)) return 'sure';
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
    for (const check of this.#checks) {
      const value = amountOf(row[check.position], check.mark);
      if (!value) continue;
      check.sum += value;
      check.count++;
      check.last = value;
      if (check.step !== 1) check.step = Number.isSafeInteger(value) ? commonStep(check.step, Math.abs(value)) : 1;
    }
  }
}

/** Whether a row that is kept is worth a note. */
export function isDoubtful(row: Row, verdict: Verdict | undefined): boolean {
  return verdict === 'likely' || (verdict === 'perhaps' && row[0] === null);
}

/** Worth reading the whole file again for, by its label or by the rows beside it. */
export function mayBeTotal(row: Row, neighbours: readonly Row[]): boolean {
  if (hasTotalLabel(row)) return true;
  const hasShape = hasShapeOfTotal(row) || (hasNames(row) && standsOut(row, neighbours, 1));
  return hasShape && new Reckoning(row, neighbours).isPossible;
}

/** Of the rows on those lines. Subtotals are left out of the sum, unless that spoils it, as a company named Total would. */
export async function reckon(
  total: Row,
  rows: AsyncIterable<Rows | Scanned>,
  from: number,
  to: number,
): Promise<Verdict> {
  const [labelled, unlabelled] = [new Reckoning(total), new Reckoning(total)];
  await rowsBetween(rows, from, to, (row) => (hasTotalLabel(row) || statisticOf(row) ? labelled : unlabelled).add(row));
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
