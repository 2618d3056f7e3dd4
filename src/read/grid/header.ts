/** Finds the header among a grid's first rows. When in doubt, the first row is the header. */

import { isMissingMarker } from '../cells/markers.js';
import { UNIT_LABELS } from '../conventions/labels.js';
import type { Cell } from '../format.js';
import { mostCommon } from '../text/most-common.js';
import { hasNumbersOrDates, isBlank, isNumberOrDate, type Row, valuesIn, widthOf } from './rows.js';
import { isAmount } from './totals.js';

const LONGEST_SUMMARY = 20;
/** Matches an index base such as `2015=100`, with or without a word or brackets. */
const BASE_YEAR = /^[^\d=]*\d{4}(?:[/-]\w+| Q\d)? ?= ?100(?:[.,]0)?\)?$/;
/** Matches a power of a thousand beside a word or a sign, such as `EUR 1000`, `1,000 t` or `£'000`. */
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
  return row.every((cell, position) => !isNumberOrDate(cell) || (position > 0 && isYear(cell)));
}

/** Returns the indexes of the header's first and last rows, and its names. */
export function headerIn(rows: readonly Row[]): { index: number; last: number; header: Row } {
  const found = findHeader(rows);
  const own = rows[found] as Row;
  // Names that are all present and distinct need no groups above them.
  const needsGroups = new Set(valuesIn(own)).size < own.length;
  for (const index of needsGroups && found > 0 ? [found - 1, found] : [found]) {
    const header = joinedHeader(rows[index] as Row, rows[index + 1] ?? [], rows.slice(index + 2));
    if (!header) continue;
    // A data frame puts the name of its index in a third row.
    const third = rows[index + 2] ?? [];
    const isIndexName = header[0] === null && widthOf(third) === 1 && rows[index]?.lastIndexOf(null) === 0;
    if (isIndexName) return { index, last: index + 2, header: [...third.slice(0, 1), ...header.slice(1)] };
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

/** Finds a header that follows a short block and a gap, and has at least as many rows of numbers or dates. */
function tableBelowSummary(rows: readonly Row[], start: number): number | undefined {
  for (let index = start + 2; index <= start + LONGEST_SUMMARY && index < rows.length; index++) {
    const row = rows[index] as Row;
    if (!isBlank(rows[index - 1] as Row) || isBlank(row)) continue;
    const gap = rows.findIndex((each, at) => at > index && isBlank(each));
    const body = rows.slice(index + 1, gap < 0 ? undefined : gap);
    const block = rows.slice(start, index).filter((each) => !isBlank(each));
    const isRagged = new Set(block.map(widthOf)).size > 1 || widthOf(row) > widthOf(block[0] as Row);
    const isWhole = valuesIn(row).length === widthOf(row) && widthOf(row) >= Math.max(2, ...body.map(widthOf));
    const isOther = String(row) !== String(rows[start]) && row.every((cell) => !isNumberOrDate(cell));
    const isLonger =
      body.length >= block.length ||
      ((isRagged || !couldBeNames(block[0] as Row)) && body.length > 0 && widthOf(row) >= widthOf(block[0] as Row));
    if (isWhole && isOther && isLonger && headsValues(row, body)) return index;
  }
  return undefined;
}

function headsValues(row: Row, body: readonly Row[]): boolean {
  return row.some(
    (cell, position) => cell !== null && !isMissingMarker(String(cell)) && hasNumbersOrDates(body, position),
  );
}

/** In a short table, a numeric column may hold only missing-value markers. */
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
    const isBelowGap =
      index > first && isBlank(rows[index - 1] as Row) && !isNumberOrDate(valuesIn(rows[index] as Row)[0]);
    return index === first || isBelowGap || isHeaderBelowTitle(rows, first, index) ? index : first;
  }
  return first;
}

/** Returns whether the row is a title, a comment, a line of export details or a row of group names. */
function isPreamble(rows: readonly Row[], index: number, width: number): boolean {
  const row = rows[index] as Row;
  const values = valuesIn(row);
  const below = rows.slice(index + 1);
  const next = below.find((candidate) => !isBlank(candidate));
  if (/^(?:#\s|```)|:$/.test(String(values[0])) && values.length <= 2) return true;
  if (!next) return false;
  // Data frames leave only the name of their index blank.
  if (row[0] === null && values.length === width - 1 && widthOf(row) === width && next[0] !== null) return false;
  // Statistical tables leave the names of their keys blank, and may put units below the other names.
  const hasUnits = isUnitsRow(next, below.slice(1)) && next[0] === null;
  const body = hasUnits ? below.slice(1) : below;
  const endsRow =
    (values.length > 1 || (hasUnits && valuesIn(next).length === 1)) &&
    row.slice(width - values.length, width).every((cell) => cell !== null);
  const fits = (cell: Cell, position: number): boolean =>
    cell === null || hasNumbersOrDates(body, position) || holdsOnlyMarkers(body, position);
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
  return isSentence || headsValues(row, below) || (below[0]?.[0] === null && isUnitsRow(below[0], below.slice(1)));
}

/** Returns whether the header has a number or date wherever its column does, as a row of data would. */
export function looksLikeData(header: Row, body: readonly Row[]): boolean {
  const over = [...header.keys()].filter((position) => header[position] !== null && hasNumbersOrDates(body, position));
  // Dates above columns of amounts are names.
  const isLike = (at: number): boolean => isNumberOrDate(header[at]) && (isAmount(header[at]) || !hasAmounts(body, at));
  return over.length > 0 && over.every(isLike) && !over.every((position) => isYear(header[position]));
}

/** Returns whether every row has one extra field and starts with a unique name, as R's `write.table` writes. */
export function hasRowNames(header: Row, body: readonly Row[]): boolean {
  const isLonger = (row: Row): boolean => row[0] !== null && widthOf(row) === header.length + 1;
  return body.length > 1 && body.every(isLonger) && new Set(body.map(([name]) => name)).size === body.length;
}

/** Returns whether the first row has text above every column of numbers or dates, as a survey's questions do. */
export function continuesHeader(rows: readonly Row[]): boolean {
  const [first = [], last = []] = [rows[0], rows.at(-1)];
  const columns = [...last.keys()].filter((position) => isNumberOrDate(last[position]));
  const isText = (cell: Cell | undefined): boolean =>
    cell != null && !isNumberOrDate(cell) && !isMissingMarker(String(cell));
  if (columns.length === 0 || first.some(isNumberOrDate) || !columns.every((position) => isText(first[position])))
    return false;
  const start = rows.findIndex((row) => columns.every((position) => isNumberOrDate(row[position])));
  // A single text row may be a record with stray values, and a single numeric row may be a trailer.
  return (
    start > 1 && start < rows.length - 1 && columns.some((position) => hasNumbersOrDates(rows.slice(start), position))
  );
}

/** A row of units has words above columns of numbers, and only blanks or more units above the other columns. */
export function isUnitsRow(row: Row, body: readonly Row[]): boolean {
  const cells = row.flatMap((cell, position) =>
    cell === null ? [] : [{ text: String(cell), overValues: hasNumbersOrDates(body, position), position }],
  );
  const units = cells.filter(({ text, overValues }) => overValues && !isMissingMarker(text));
  // Among amounts that have a currency too, `EUR 1000` is one of them.
  const isScale = (text: string, position: number): boolean =>
    SCALE.test(text) &&
    body.every(
      (each) => /^[\d\s.,'’()+−-]*$/.test(String(each[position] ?? '')) || isMissingMarker(String(each[position])),
    );
  const telling = units.filter(({ text, position }) => BASE_YEAR.test(text) || isScale(text, position));
  if (
    units.length === 0 ||
    units.some((unit) => !telling.includes(unit) && (isNumberOrDate(unit.text) || /^\d/.test(unit.text)))
  )
    return false;
  // An index base is always a unit, whatever else is in the row.
  if (units.some(({ text }) => BASE_YEAR.test(text))) return true;
  if (
    cells.some(
      ({ text, overValues, position }) =>
        !overValues && !UNIT.test(text) && !(row[0] === null && holdsOnlyMarkers(body, position)),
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
 * Joins a two-row header into names such as `2023 Units`. A group's name is above its first column or above each. A
 * column without a group has its name in either row or in both.
 */
function joinedHeader(above: Row, lower: Row, body: readonly Row[]): Row | undefined {
  const upper = above.map((cell, position) => (position > 0 && cell === above[position - 1] ? null : cell));
  const own = Array.from(lower, (cell, position) => (cell === upper[position] ? null : (cell ?? null)));
  const isInGroup = (position: number): boolean => position > 0 && upper[position] == null && own[position] != null;
  const startsGroup = (position: number): boolean =>
    upper[position] != null && own[position] != null && isInGroup(position + 1);
  const groups = [...own.keys()].filter(startsGroup);
  const hasYears = own.some(isNumberOrDate);
  if (!groups.some((position) => position > 0 && hasNumbersOrDates(body, position + 1))) return undefined;
  // Years and dates can be names above columns of amounts.
  if (own.some((cell, at) => isNumberOrDate(cell) && !isAmount(cell) && !hasAmounts(body, at))) return undefined;
  const withoutDays = own.map((cell) => (isAmount(cell) ? cell : null));
  if (!couldBeNames(upper) || !couldBeNames(withoutDays) || (hasYears && own[0] !== null)) return undefined;
  if (own.some((cell) => cell !== null && isMissingMarker(String(cell)))) return undefined;
  let group: Cell = null;
  return Array.from({ length: Math.max(upper.length, lower.length) }, (_, position) => {
    group = isInGroup(position) ? group : (upper[position] ?? null);
    return valuesIn([group, own[position] ?? null]).join(' ') || null;
  });
}
