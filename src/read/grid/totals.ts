import { isMissingMarker } from '../cells/markers.js';
import { PLAIN_INTEGER, parseNumber, plainDecimals } from '../cells/numbers.js';
import type { Cell } from '../format.js';
import { DECIMAL_MARKS, type DecimalMark } from '../options.js';
import {
  hasBareTotalLabel,
  hasTotalLabel,
  isNextCode,
  isSpeltAlike,
  labelOf,
  namesAggregate,
  statisticOf,
} from './labels.js';
import { type AmountColumn, type Amounts, type LineRange, reread } from './reread.js';
import { isNumberOrDate, type Row, valuesIn } from './rows.js';

/** Recognizes a total by arithmetic. The label only decides how much proof is needed, as 3 may follow 1 and 2. */

/** A sum without a label needs at least this many values and this size. */
const [MIN_COUNT, MIN_SIZE] = [3, 20];
/** Round values, such as 50, 25, 15 and 10, often add up by chance. Their sum must be this many common steps. */
const [ROUND_STEP, MIN_STEPS] = [5, 100];
/** If the row's name resembles its neighbours', a single sum must be this many units of its last digit. */
const MIN_SIZE_AMONG_NAMES = 10_000;
/** Rounding may explain this share of a sum, with a plain label and without one. */
const [MAX_ROUNDING, MAX_UNLABELLED_ROUNDING] = [0.02, 0.002];

/** `sure` sets a row aside, and `likely` reports it. `perhaps` reports it only along with similar rows. */
export const CONFIDENCES = ['sure', 'likely', 'perhaps', 'no'] as const;
export type Confidence = (typeof CONFIDENCES)[number];

export function amountOf(cell: Cell | undefined, mark: DecimalMark): number | undefined {
  if (typeof cell !== 'string') return typeof cell === 'number' || typeof cell === 'bigint' ? Number(cell) : undefined;
  const decimals = plainDecimals(cell);
  const number = decimals === PLAIN_INTEGER || (decimals > 0 && mark === '.') ? cell : parseNumber(cell, mark)?.value;
  return number === undefined ? undefined : Number(number);
}

/** Returns the columns in which the rows have amounts. The neighbours decide between two decimal marks that fit. */
export function placesOf(rows: readonly Row[], neighbours: readonly Row[]): AmountColumn[] {
  const width = Math.max(...rows.map(({ length }) => length));
  return Array.from({ length: width }, (_, position) => {
    const countIn = (some: readonly Row[], mark: DecimalMark): number =>
      some.filter((row) => amountOf(row[position], mark) !== undefined).length;
    const marks = DECIMAL_MARKS.filter((mark) => countIn(rows, mark) > 0);
    const counts = marks.map((mark) => countIn(neighbours, mark));
    return marks.filter((_, index) => counts[index] === Math.max(...counts)).map((mark) => ({ position, mark }));
  }).flat();
}

/** Returns the value of one unit in the last decimal. Three digits after a mark may be a group, and do not count. */
export function lastDigitOf(cell: Cell | undefined): number {
  const decimals = /[.,](\d+)\D*$/.exec(String(cell))?.[1]?.length ?? 0;
  return 10 ** -(decimals === 3 ? 0 : decimals) / (String(cell).includes('%') ? 100 : 1);
}

export const isAmount = (cell: Cell | undefined): boolean =>
  DECIMAL_MARKS.some((mark) => amountOf(cell, mark) !== undefined);

/** Returns the row's texts and dates. */
export const besideAmounts = (row: Row): Cell[] => valuesIn(row).filter((cell) => !isAmount(cell));

/** A total has amounts, and one label or a blank in its place. A row with a date or a second text is a record. */
export function hasShapeOfTotal(row: Row): boolean {
  const values = valuesIn(row).filter((cell) => !isMissingMarker(String(cell)));
  const others = values.filter((cell) => !isAmount(cell));
  if (others.length === values.length) return false;
  return others.length === 0
    ? row[0] === null
    : others.length === 1 && others[0] === values[0] && !isNumberOrDate(others[0]);
}

/** Blanks the texts and dates that a nameless row shares with all others, such as a report's period or currency. */
export function withoutConstants(row: Row, others: readonly Row[]): Row {
  const own = row.map((cell, at) => (!isAmount(cell) && others.every((each) => each[at] === cell) ? null : cell));
  const isNameless = others.some((each) => each.some((cell, at) => row[at] == null && cell != null && !isAmount(cell)));
  return isNameless && besideAmounts(own).length === 0 ? own : row;
}

export function isSmall(row: Row): boolean {
  return row.every((cell) => !isAmount(cell) || /^\d\d?$/.test(String(cell)));
}

/** A total may have several names, as a nation's row among its regions has a code and a name. */
function hasNames(row: Row): boolean {
  const others = besideAmounts(row);
  return others.length > 1 && !others.some(isNumberOrDate);
}

const commonStep = (a: number, b: number): number => (b === 0 ? a : commonStep(b, a % b));

interface Check extends AmountColumn {
  readonly expected: number;
  sum: number;
  count: number;
  last: number;
  /** The greatest common divisor of the values. */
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
  sum / expected > 0 && sum / expected < 1 + MAX_UNLABELLED_ROUNDING;

const columnsOf = (checks: readonly Check[]): number => new Set(checks.map(({ position }) => position)).size;

/** Sums rows, and compares the sums with the amounts of a possible total. */
export class SumCheck {
  readonly #total: Row;
  readonly #neighbours: readonly Row[];
  readonly #checks: Check[];

  constructor(total: Row, neighbours: readonly Row[] = []) {
    this.#total = total;
    this.#neighbours = neighbours;
    // A number before the label is a key, such as a year.
    const label = hasTotalLabel(total) ? total.indexOf(labelOf(total)) : 0;
    const first = total.slice(label).some(isAmount) ? label : 0;
    this.#checks = placesOf([total], neighbours).flatMap(({ position, mark }) => {
      const expected = amountOf(total[position], mark);
      return expected && position >= first ? [{ position, mark, expected, sum: 0, count: 0, last: 0, step: 0 }] : [];
    });
  }

  /** Returns whether `rows` could be some of the rows that `total` sums. */
  static isPossible(total: Row, rows: readonly Row[]): boolean {
    const sums = new SumCheck(total, rows);
    for (const row of rows) sums.add(row);
    const tried = sums.#checks.filter(({ count }) => count > 1);
    const isNameless = total[0] === null;
    const possible = tried.filter((check) => {
      const { position, mark, expected, sum } = check;
      const values = rows.map((row) => amountOf(row[position], mark) ?? 0);
      if (!values.some((value) => value < 0) || !values.some((value) => value > 0)) return isInReach(check);
      // Where signs differ, the sum of some rows says nothing about that of all.
      const isLargest = values.every((value) => Math.abs(value) < Math.abs(expected));
      return isNameless || isLargest || Math.abs(sum / expected - 1) < MAX_UNLABELLED_ROUNDING;
    });
    const ruledOut = columnsOf(tried) - columnsOf(possible);
    return possible.length > 0 && (isNameless || 2 * ruledOut <= columnsOf(sums.#checks));
  }

  /** Whether some sum has not yet exceeded the total. */
  get isInReach(): boolean {
    return this.#checks.some((check) => check.count > 1 && isInReach(check));
  }

  /** The receiver for scanned rows. */
  get amounts(): Amounts<Check> {
    return { width: this.#total.length, places: this.#checks, add: addTo };
  }

  /** Whether most columns add up exactly. */
  get isMet(): boolean {
    const met = this.#checks.filter(({ expected, sum, count }) => count > 1 && Math.abs(sum / expected - 1) < 1e-12);
    return 2 * columnsOf(met) > columnsOf(this.#checks);
  }

  get confidence(): Confidence {
    const total = this.#total;
    const [isLabelled, isBare] = [hasTotalLabel(total), hasBareTotalLabel(total)];
    // Each value and the total may have been rounded separately.
    const metWithin = (share: number): Check[] =>
      this.#checks.filter(({ position, expected, sum, count }) => {
        const size = Math.abs(expected);
        const rounding = Math.min(((count + 1) * lastDigitOf(total[position])) / 2, size * share);
        const slack = Math.max(rounding, isLabelled ? size * 1e-6 + 0.005 : size * 1e-12);
        return count > (isBare ? 0 : 1) && Math.abs(sum - expected) <= slack;
      });
    const all = columnsOf(this.#checks);
    const met = metWithin(isBare ? MAX_ROUNDING : 0);
    if (isLabelled) return met.length > 0 && (isBare || 2 * columnsOf(met) > all) ? 'sure' : 'no';

    // In 1, 1, 2, 4, 8 each is the sum of those before it.
    const isConclusive = (checks: readonly Check[]): boolean => {
      const columns = columnsOf(checks);
      return (
        2 * columns >= all &&
        checks.some(
          ({ expected, count, last }) =>
            count + columns > MIN_COUNT && Math.abs(expected) >= MIN_SIZE && 2 * last !== expected,
        )
      );
    };
    if (isConclusive(met) && hasShapeOfTotal(total) && (total[0] === null || !this.#mayBeChance(met))) return 'sure';
    if (isConclusive(metWithin(MAX_UNLABELLED_ROUNDING))) return 'likely';
    return met.length > 0 ? 'perhaps' : 'no';
  }

  /** Adds the sums of another check of the same total. */
  plus(other: SumCheck): this {
    for (const [index, check] of this.#checks.entries()) {
      check.sum += other.#checks[index]?.sum ?? 0;
      check.count += other.#checks[index]?.count ?? 0;
    }
    return this;
  }

  add(row: Row): void {
    for (const check of this.#checks) addTo(check, amountOf(row[check.position], check.mark));
  }

  /** Returns whether a named row may be ordinary data, although these columns add up to it. */
  #mayBeChance(met: readonly Check[]): boolean {
    const [name, names] = [labelOf(this.#total), this.#neighbours.map(labelOf).filter(Boolean)];
    if (isNextCode(name, names)) return true;
    const isRound = ({ expected, step }: Check): boolean => step >= ROUND_STEP && Math.abs(expected) < step * MIN_STEPS;
    const isLow = ({ expected, position }: Check): boolean =>
      Math.abs(expected) < MIN_SIZE_AMONG_NAMES * lastDigitOf(this.#total[position]);
    return columnsOf(met) === 1 && (met.every(isRound) || (met.every(isLow) && isSpeltAlike(name, names)));
  }
}

/** In a query's result, a row with a missing key looks like a total, so arithmetic alone does not set it aside. */
export function underHeader(confidence: Confidence | undefined, row: Row, header: Row): Confidence | undefined {
  const isUnlabelled = confidence === 'sure' && !hasTotalLabel(row) && !statisticOf(row);
  return isUnlabelled && namesAggregate(header) ? 'likely' : confidence;
}

/** Whether a row that is kept is worth a note. */
export function isUncertain(row: Row, confidence: Confidence | undefined): boolean {
  return confidence === 'likely' || (confidence === 'perhaps' && row[0] === null);
}

/** Returns whether the row's label or its neighbours justify rereading the whole file. */
export function mayBeTotal(row: Row, neighbours: readonly Row[]): boolean {
  if (hasTotalLabel(row)) return true;
  const hasShape = hasShapeOfTotal(row) || (hasNames(row) && standsOut(row, neighbours, 1));
  return hasShape && SumCheck.isPossible(row, neighbours);
}

/** Verifies a total over a range. Subtotals are left out unless the sum then fails, as with a company named Total. */
export async function verifyTotal(total: Row, neighbours: readonly Row[], range: LineRange): Promise<Confidence> {
  const [labelled, unlabelled] = [new SumCheck(total, neighbours), new SumCheck(total, neighbours)];
  const add = (row: Row): void => (hasTotalLabel(row) || statisticOf(row) ? labelled : unlabelled).add(row);
  await reread(range, add, unlabelled.amounts);
  return (unlabelled.confidence === 'no' ? unlabelled.plus(labelled) : unlabelled).confidence;
}

/** Returns whether most amounts exceed `times` every neighbour's in absolute value, as a sum of many rows does. */
export function standsOut(row: Row, neighbours: readonly Row[], times: number): boolean {
  const sizeOf = (cell: Cell | undefined): number => Math.abs(amountOf(cell, '.') ?? amountOf(cell, ',') ?? 0);
  const amounts = [...row.keys()].filter((position) => sizeOf(row[position]) > 0);
  const large = amounts.filter((position) =>
    neighbours.every((each) => times * sizeOf(each[position]) < sizeOf(row[position])),
  );
  return 2 * large.length > amounts.length;
}
