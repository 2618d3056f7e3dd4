import type { Cell } from '../format.js';
import { hasTotalLabel, statisticOf } from '../grid/labels.js';
import { isNumberOrDate, type Row } from '../grid/rows.js';
import { besideAmounts } from '../grid/totals.js';
import { LIMITS } from '../limits.js';
import type { Archive } from './xlsx-archive.js';
import { relationsOf } from './xlsx-workbook.js';

/** Reads the sheet metadata that comes after the cells or in other parts. */

/** An inclusive range of cells. Rows count from 1 and columns from 0. */
export interface Area {
  readonly rows: readonly [number, number];
  readonly columns: readonly [number, number];
}

export interface Marks {
  /** The merged areas that span rows, by their first row. */
  readonly merged: ReadonlyMap<number, readonly Area[]>;
  /** The rows that a table declares as its totals. */
  readonly totals: ReadonlySet<number>;
  /** Whether there are formulas and every saved result is 0, which libraries write as a placeholder. */
  readonly hasOnlyZeros: boolean;
}

const MARKS =
  /<(?:\w+:)?mergeCell ref=["']([A-Z\d:]+)["']|(?:<\/(?:\w+:)?f>|<(?:\w+:)?f [^<>]{0,120}\/>)\s{0,20}<(?:\w+:)?v>([^<]{2}|[^<]<)/g;
const REFERENCE = /^\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?$/;
const STATISTIC = /\b(?:AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV(?:\.[SP]|P)?)\(/;
const SUMMING = new RegExp(`(?:\\bSUM\\(|\\bSUBTOTAL\\(\\d+,|${STATISTIC.source})([^()]*)\\)`, 'g');
const MAX_MERGED = 1_000_000;

export async function marksOf(archive: Archive, sheet: string): Promise<Marks> {
  const [merged, totals] = [new Map<number, Area[]>(), new Set<number>()];
  let [zeros, others, count] = [0, 0, 0];
  for await (const [, reference, result] of archive.search(sheet, MARKS)) {
    const area = reference && count++ < MAX_MERGED ? areaOf(reference) : undefined;
    if (area && area.rows[1] > area.rows[0] && area.columns[0] < LIMITS.columns) {
      const starting = merged.get(area.rows[0]) ?? [];
      if (starting.length < LIMITS.columns) merged.set(area.rows[0], [...starting, area]);
    }
    if (result === '0<') zeros++;
    else if (result) others++;
  }
  for (const { path } of (await relationsOf(archive, sheet)).filter(({ kind }) => kind === 'table')) {
    await archive.parse(path, {
      open: (tag, { ref = '', totalsRowCount }) =>
        void (tag === 'table' && Number(totalsRowCount) > 0 && totals.add(areaOf(ref).rows[1])),
    });
  }
  return { merged, totals, hasOnlyZeros: zeros > 0 && others === 0 };
}

/** `AB12` is column 27, counting from 0. */
export function columnOf(address: string): number {
  return [...address.replace(/[^A-Z]/g, '')].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

function areaOf(reference: string): Area {
  const [from = '', to = from] = reference.split(':');
  return {
    rows: [Number(from.replace(/\D/g, '')), Number(to.replace(/\D/g, ''))],
    columns: [columnOf(from), columnOf(to)],
  };
}

/** Returns the row ranges that a formula sums, if it does nothing but sum cells of its own column. */
export function summedRows(formula: string, position: number): Area['rows'][] | undefined {
  const terms = formula.replace(/^\+/, '').replace(SUMMING, '$1').split(/[+,]/);
  const isOwn = (term: string): boolean =>
    REFERENCE.test(term) && areaOf(term).columns.every((column) => column === position);
  // One cell is a copy, and `B3+$B$1` is a step in a series.
  const isSum = formula.includes(':') || (terms.length > 1 && !formula.includes('$') && !STATISTIC.test(formula));
  return isSum && terms.every(isOwn) ? terms.map((term) => areaOf(term).rows) : undefined;
}

/** A row with its own date is a record, such as a forecast. So may be a sum of a few records, such as a bundle. */
export function isSurelyTotal(row: Row, summed: readonly Area['rows'][], totals: ReadonlySet<number>): boolean {
  if (hasTotalLabel(row) || statisticOf(row)) return true;
  const others = besideAmounts(row);
  if (others.some(isNumberOrDate)) return false;
  return others.length === 0 ? row[0] == null : summed.some(([from, to]) => from < to || totals.has(from));
}

/** Copies a merged cell to each of its rows. Amounts would count twice, so a number must look like a key. */
export class MergedCells {
  readonly #merged: Marks['merged'];
  /** The merged cells that are still being filled, by column. */
  readonly #open = new Map<number, { readonly value: Cell; readonly last: number }>();

  constructor(merged: Marks['merged']) {
    this.#merged = merged;
  }

  /** Returns whether it changed the row. */
  fill(row: Cell[], line: number): boolean {
    const hasOwn = row.length > 0;
    let isFilled = false;
    for (const [position, { value, last }] of this.#open) {
      if (line > last) this.#open.delete(position);
      if (line > last || !hasOwn || row[position] != null) continue;
      while (row.length < position) row.push(null);
      [row[position], isFilled] = [value, true];
    }
    for (const {
      rows,
      columns: [position],
    } of this.#merged.get(line) ?? []) {
      const value = row[position] ?? null;
      const isFirst = row.slice(0, position).every((cell) => cell === null);
      const isKey =
        typeof value === 'string' || (Number.isInteger(value) && (isFirst || /^(?:19|20)\d\d$/.test(String(value))));
      if (value !== null && isKey) this.#open.set(position, { value, last: rows[1] });
    }
    return isFilled;
  }
}
