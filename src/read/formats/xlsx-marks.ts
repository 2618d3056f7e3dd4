import type { Cell } from '../format.js';
import { hasTotalLabel, statisticOf } from '../grid/labels.js';
import { isFigure, type Row } from '../grid/rows.js';
import { besideAmounts } from '../grid/totals.js';
import { LIMITS } from '../limits.js';
import type { Archive } from './xlsx-archive.js';
import { relationsOf } from './xlsx-workbook.js';

/** What a sheet says about its cells only after the last of them, or in other parts. */

/** From and to, in rows from 1 and columns from 0. */
export interface Area {
  readonly rows: readonly [number, number];
  readonly columns: readonly [number, number];
}

export interface Marks {
  /** Those that span rows, by their first. */
  readonly merged: ReadonlyMap<number, readonly Area[]>;
  /** The rows that a table has as its totals. */
  readonly totals: ReadonlySet<number>;
  /** Whether there are formulas, and each has 0 as its result, as libraries write in place of one. */
  readonly hasOnlyZeros: boolean;
}

const MARKS =
  /<(?:\w+:)?mergeCell ref=["']([A-Z\d:]+)["']|(?:<\/(?:\w+:)?f>|<(?:\w+:)?f [^<>]{0,120}\/>)\s{0,20}<(?:\w+:)?v>([^<]{2}|[^<]<)/g;
const REFERENCE = /^\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?$/;
const STATISTIC = /\b(?:AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV(?:\.[SP]|P)?)\(/;
const SUMMING = new RegExp(`(?:\\bSUM\\(|\\bSUBTOTAL\\(\\d+,|${STATISTIC.source})([^()]*)\\)`, 'g');
const MOST_MERGED = 1_000_000;

export async function marksOf(archive: Archive, sheet: string): Promise<Marks> {
  const [merged, totals] = [new Map<number, Area[]>(), new Set<number>()];
  let [zeros, others, count] = [0, 0, 0];
  for await (const [, reference, result] of archive.search(sheet, MARKS)) {
    const area = reference && count++ < MOST_MERGED ? areaOf(reference) : undefined;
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

/** The cells of its own column that a formula does nothing but sum up, if it is such a one. */
export function summedRows(formula: string, position: number): Area['rows'][] | undefined {
  const terms = formula.replace(/^\+/, '').replace(SUMMING, '$1').split(/[+,]/);
  const isOwn = (term: string): boolean =>
    REFERENCE.test(term) && areaOf(term).columns.every((column) => column === position);
  // One cell is a copy, and `B3+$B$1` is a step in a series.
  const isSum = formula.includes(':') || (terms.length > 1 && !formula.includes('$') && !STATISTIC.test(formula));
  return isSum && terms.every(isOwn) ? terms.map((term) => areaOf(term).rows) : undefined;
}

/** A row with a date of its own is a record, as a forecast is. So may be one that adds up a few records, as a bundle's price does. */
export function isSurelyTotal(row: Row, summed: readonly Area['rows'][], totals: ReadonlySet<number>): boolean {
  if (hasTotalLabel(row) || statisticOf(row)) return true;
  const others = besideAmounts(row);
  if (others.some(isFigure)) return false;
  return others.length === 0 ? row[0] == null : summed.some(([from, to]) => from < to || totals.has(from));
}

/** Gives a merged cell's value to each of its rows. An amount would then be added up several times, so of numbers only years and a first column's integers are. */
export class MergedCells {
  readonly #merged: Marks['merged'];
  /** By column. */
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
