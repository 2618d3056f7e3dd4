/** Finds the header among a grid's first rows. When in doubt, the first row is the header. */

import { isMissingMarker } from '../cells/markers.js';
import { UNIT_LABELS } from '../conventions/labels.js';
import type { Cell } from '../format.js';
import { mostCommon } from '../text/most-common.js';
import { holdsFigures, isBlank, isFigure, type Row, valuesIn, widthOf } from './rows.js';
import { isAmount } from './totals.js';

const LONGEST_SUMMARY = 20;
/** As `2015=100`, also with a word or in brackets. */
const BASE_YEAR = /^[^\d=]*\d{4}(?:[/-]\w+| Q\d)? ?= ?100(?:[.,]0)?\)?$/;
/** A power of a thousand beside a word or a sign, as `EUR 1000`, `1,000 t` or `£'000`. */
const SCALE = /^(?=.*[^\d\s.,-])[^\d-]*(?:1(?:[ .,'’]?000)+|000)(?![\d.,])\D*$/;
const UNIT = new RegExp(`^[([].*[)\\]]$|^(?:${UNIT_LABELS.join('|')}|-+):?$`, 'i');
const UNIT_SIGNS = /^\D{1,5}$|[/°%²³µ]/;

function isYear(cell: Cell | undefined): boolean {
  return /^(?:19|20)\d\d(?:-\d\d-\d\d)?$/.test(String(cell));
}

function hasAmounts(rows: readonly Row[], position: number): boolean {
  return rows.some((row) => isAmount(row[position]));
}

function couldBeNames(row: Row): boolean {
  return row.every((cell, position) => !isFigure(cell) || (position > 0 && isYear(cell)));
}

/** The header's first and its last row, and its names. */
export function headerIn(rows: readonly Row[]): { index: number; last: number; header: Row } {
  const found = findHeader(rows);
  const own = rows[found] as Row;
  // Names that are whole and distinct need no groups above them.
  const needsGroups = new Set(valuesIn(own)).size < own.length;
  for (const index of needsGroups && found > 0 ? [found - 1, found] : [found]) {
    const header = joinedHeader(rows[index] as Row, rows[index + 1] ?? [], rows.slice(index + 2));
    if (!header) continue;
    // A data frame puts the name of its index in a third row.
    const third = rows[index + 2] ?? [];
    const isIndexName = header[0] === null && widthOf(third) === 1 && rows[index]?.lastIndexOf(null) === 0;
    if (isIndexName) return { index, last: index + 2, header: header.with(0, third[0] as Cell) };
    return { index, last: index + 1, header };
  }
  return { index: found, last: found, header: own };
}

/** The header's position among `rows`, which hold at least one that is not blank. */
function findHeader(rows: readonly Row[]): number {
  const found = belowTitles(rows);
  const next = tableBelowSummary(rows, found);
  return next === undefined ? found : next + findHeader(rows.slice(next));
}

/** A short block, a gap, and then other names above columns of figures, with at least as many rows. */
function tableBelowSummary(rows: readonly Row[], start: number): number | undefined {
  for (let index = start + 2; index <= start + LONGEST_SUMMARY && index < rows.length; index++) {
    const row = rows[index] as Row;
    if (!isBlank(rows[index - 1] as Row) || isBlank(row)) continue;
    const gap = rows.findIndex((each, at) => at > index && isBlank(each));
    const body = rows.slice(index + 1, gap < 0 ? undefined : gap);
    const block = rows.slice(start, index).filter((each) => !isBlank(each));
    const isRagged = new Set(block.map(widthOf)).size > 1 || widthOf(row) > widthOf(block[0] as Row);
    const isWhole = valuesIn(row).length === widthOf(row) && widthOf(row) >= Math.max(2, ...body.map(widthOf));
    const isOther = String(row) !== String(rows[start]) && row.every((cell) => !isFigure(cell));
    const isLonger =
      body.length >= block.length ||
      ((isRagged || !couldBeNames(block[0] as Row)) && body.length > 0 && widthOf(row) >= widthOf(block[0] as Row));
    if (isWhole && isOther && isLonger && namesFigures(row, body)) return index;
  }
  return undefined;
}

function namesFigures(row: Row, body: readonly Row[]): boolean {
  return row.some((cell, position) => cell !== null && !isMissingMarker(String(cell)) && holdsFigures(body, position));
}

/** A short table may have a column of figures with none yet. */
function holdsOnlyMarkers(rows: readonly Row[], position: number): boolean {
  const cells = valuesIn(rows.map((row) => row[position] ?? null));
  return cells.length > 0 && cells.every((cell) => isMissingMarker(String(cell)));
}

function belowTitles(rows: readonly Row[]): number {
  const filled = [...rows.keys()].filter((index) => !isBlank(rows[index] as Row));
  const first = filled[0] as number;
  const width = mostCommon(filled.map((index) => widthOf(rows[index] as Row)).filter((count) => count > 1)) ?? 1;

  for (const index of filled) {
    if (isPreamble(rows, index, width)) continue;
    const isBelowGap = index > first && isBlank(rows[index - 1] as Row) && !isFigure(valuesIn(rows[index] as Row)[0]);
    return index === first || isBelowGap || isHeaderBelowTitle(rows, first, index) ? index : first;
  }
  return first;
}

/** A title, a comment, a line of export details, or a row of group names. */
function isPreamble(rows: readonly Row[], index: number, width: number): boolean {
  const row = rows[index] as Row;
  const values = valuesIn(row);
  const below = rows.slice(index + 1);
  const next = below.find((candidate) => !isBlank(candidate));
  if (/^(?:#\s|```)|:$/.test(String(values[0])) && values.length <= 2) return true;
  if (!next) return false;
  // Data frames leave only the name of their index blank.
  if (row[0] === null && values.length === width - 1 && widthOf(row) === width && next[0] !== null) return false;
  // Statistics leave the names of their keys blank, and may put units below the others.
  const hasUnits = isUnitsRow(next, below.slice(1)) && next[0] === null;
  const body = hasUnits ? below.slice(1) : below;
  const endsRow =
    (values.length > 1 || (hasUnits && valuesIn(next).length === 1)) &&
    row.slice(width - values.length, width).every((cell) => cell !== null);
  const fits = (cell: Cell, position: number): boolean =>
    cell === null || holdsFigures(body, position) || holdsOnlyMarkers(body, position);
  if (endsRow && couldBeNames(row) && row.every(fits)) return false;
  if (values.length * 2 <= width) return true;

  // Pairs such as "Exported,2024-01-31" stand in a block of their own, above a wider table.
  const gap = below.findIndex(isBlank);
  const header = gap < 0 ? undefined : below.slice(gap).find((candidate) => !isBlank(candidate));
  const isPairs = [row, ...below.slice(0, gap)].every((each) => widthOf(each) <= 2);
  return header !== undefined && isPairs && widthOf(header) > 2 && couldBeNames(header);
}

/** With no blank line between, a lone word above rows of text may as well be the header of ragged rows. */
function isHeaderBelowTitle(rows: readonly Row[], first: number, index: number): boolean {
  const row = rows[index] as Row;
  if (!couldBeNames(row)) return false;
  const isSentence = /[\s`]/.test(valuesIn(rows[first] as Row).join(''));
  const below = rows.slice(index + 1);
  return isSentence || namesFigures(row, below) || (below[0]?.[0] === null && isUnitsRow(below[0], below.slice(1)));
}

/** Whether the header holds a figure wherever its column does, as the first row of a file without one would. */
export function looksLikeData(header: Row, body: readonly Row[]): boolean {
  const over = [...header.keys()].filter((position) => header[position] !== null && holdsFigures(body, position));
  // Months head columns of amounts.
  const isLike = (at: number): boolean => isFigure(header[at]) && (isAmount(header[at]) || !hasAmounts(body, at));
  return over.length > 0 && over.every(isLike) && !over.every((position) => isYear(header[position]));
}

/** Whether every row has one field more than the header and starts with a name of its own, as R's `write.table` writes them. */
export function hasRowNames(header: Row, body: readonly Row[]): boolean {
  const isLonger = (row: Row): boolean => row[0] !== null && widthOf(row) === header.length + 1;
  return body.length > 1 && body.every(isLonger) && new Set(body.map(([name]) => name)).size === body.length;
}

/** Whether the first row has text in every column that further down holds figures alone, as a survey's questions do. */
export function continuesHeader(rows: readonly Row[]): boolean {
  const [first = [], last = []] = [rows[0], rows.at(-1)];
  const columns = [...last.keys()].filter((position) => isFigure(last[position]));
  const isText = (cell: Cell | undefined): boolean => cell != null && !isFigure(cell) && !isMissingMarker(String(cell));
  if (columns.length === 0 || first.some(isFigure) || !columns.every((position) => isText(first[position])))
    return false;
  const start = rows.findIndex((row) => columns.every((position) => isFigure(row[position])));
  // One row of text is as likely a record with stray values, and one of figures a trailer.
  return start > 1 && start < rows.length - 1 && columns.some((position) => holdsFigures(rows.slice(start), position));
}

/** Words above columns of figures, and nothing above the others but blanks or more units. */
export function isUnitsRow(row: Row, body: readonly Row[]): boolean {
  const cells = row.flatMap((cell, position) =>
    cell === null ? [] : [{ text: String(cell), overFigures: holdsFigures(body, position), position }],
  );
  const units = cells.filter(({ text, overFigures }) => overFigures && !isMissingMarker(text));
  // Among amounts that have a currency too, `EUR 1000` is one of them.
  const isScale = (text: string, position: number): boolean =>
    SCALE.test(text) &&
    body.every(
      (each) => /^[\d\s.,'’()+−-]*$/.test(String(each[position] ?? '')) || isMissingMarker(String(each[position])),
    );
  const telling = units.filter(({ text, position }) => BASE_YEAR.test(text) || isScale(text, position));
  if (
    units.length === 0 ||
    units.some((unit) => !telling.includes(unit) && (isFigure(unit.text) || /^\d/.test(unit.text)))
  )
    return false;
  // Nothing but units is written so, whatever stands beside it.
  if (units.some(({ text }) => BASE_YEAR.test(text))) return true;
  if (
    cells.some(
      ({ text, overFigures, position }) =>
        !overFigures && !UNIT.test(text) && !(row[0] === null && holdsOnlyMarkers(body, position)),
    )
  )
    return false;
  return (
    units.length > 1 ||
    telling.length > 0 ||
    units.some(({ text }) => UNIT.test(text) || (row.length > 1 && UNIT_SIGNS.test(text)))
  );
}

/**
 * The names of a header of two rows, as `2023 Units`. A group's name stands above its first column, or above each, and a column without a group
 * has its name in either row, or in both.
 */
function joinedHeader(above: Row, lower: Row, body: readonly Row[]): Row | undefined {
  const upper = above.map((cell, position) => (position > 0 && cell === above[position - 1] ? null : cell));
  const own = Array.from(lower, (cell, position) => (cell === upper[position] ? null : (cell ?? null)));
  const isInGroup = (position: number): boolean => position > 0 && upper[position] == null && own[position] != null;
  const startsGroup = (position: number): boolean =>
    upper[position] != null && own[position] != null && isInGroup(position + 1);
  const groups = [...own.keys()].filter(startsGroup);
  const hasYears = own.some(isFigure);
  if (!groups.some((position) => position > 0 && holdsFigures(body, position + 1))) return undefined;
  // Years and days head columns of amounts.
  if (own.some((cell, at) => isFigure(cell) && !isAmount(cell) && !hasAmounts(body, at))) return undefined;
  const withoutDays = own.map((cell) => (isAmount(cell) ? cell : null));
  if (!couldBeNames(upper) || !couldBeNames(withoutDays) || (hasYears && own[0] !== null)) return undefined;
  if (own.some((cell) => cell !== null && isMissingMarker(String(cell)))) return undefined;
  let group: Cell = null;
  return Array.from({ length: Math.max(upper.length, lower.length) }, (_, position) => {
    group = isInGroup(position) ? group : (upper[position] ?? null);
    return valuesIn([group, own[position] ?? null]).join(' ') || null;
  });
}
