/**
 * Turns a column's cells into values, by sorting them into kinds. A kind is all the plain numbers of one shape, all other numbers of
 * one pattern, all the timestamps of one day and zone, or else all the cells that are equal.
 * Each `read` returns how many rows come before the first that does not fit.
 */
import { Fate, Key, Likeness, Start } from '../columnar/layouts';
import { addRest, findClock, foundHour, writeTime } from './clock';
import { addPattern, figureOf } from './figures';
import { learn } from './host';
import { find, KeyTable, newKeyTable } from './key-table';
import { addNumber, addText, endKey } from './keys';
import { Kind } from './kind';
import { allocate, allocateZeros, Run, setTextEnd, textEnd } from './memory';
import { isClock, readShortNumbers, Shape, startNumbers } from './numbers';
import { byteAt, copyText } from './text';

/** What `addRest` may add, besides the text. */
const MOST_KEY_EXTRA = 64 * Key.Unit;

@unmanaged
export class Column {
  id: i32;
  starts: Run<i32>;
  ends: Run<i32>;
  /** 1 for a number or a boolean of JSON's own. */
  natives: Run<u8>;
  numbers: Run<f64>;
  kindOfRow: Run<Kind>;
  /** Of an empty cell, and of text that teaches nothing. */
  empty: Kind;
  anyText: Kind;
  /** The kinds of plain numbers, and those of other cells, whose keys hold a kind's address in place of their number. */
  byShape: Run<Kind | null>;
  byKey: KeyTable;
}

/** Room for the key of the longest cell. */
let key: usize = 0;
/** Of the texts that mean missing: by first byte their lengths, as bits, and the numbers that they could spell. */
let nullLengths = changetype<Run<i32>>(0);
let nullNumbers = changetype<Run<f64>>(0);
let nullNumberCount = 0;

export function startColumns(longestCell: i32, lengths: Run<i32>, numbers: Run<f64>, count: i32): void {
  key = allocate(Key.Content + longestCell + MOST_KEY_EXTRA);
  startNumbers();
  nullLengths = lengths;
  nullNumbers = numbers;
  nullNumberCount = count;
}

export function newColumn(
  id: i32,
  starts: Run<i32>,
  ends: Run<i32>,
  natives: Run<u8>,
  numbers: Run<f64>,
  capacity: i32,
  empty: Kind,
  anyText: Kind,
  seed: f64,
): Column {
  const column = changetype<Column>(allocate(offsetof<Column>()));
  column.id = id;
  column.starts = starts;
  column.ends = ends;
  column.natives = natives;
  column.numbers = numbers;
  column.kindOfRow = changetype<Run<Kind>>(allocate(capacity * sizeof<Kind>()));
  column.empty = empty;
  column.anyText = anyText;
  column.byShape = changetype<Run<Kind | null>>(allocateZeros(2 * Shape.Native * sizeof<Kind>()));
  column.byKey = newKeyTable(0, seed);
  return column;
}

export function readCells(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) if (!readCell(column, row)) return row;
  return rows;
}

export function readTexts(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) {
    if (column.natives[row] === 0 && !mayBeMissing(column, row)) column.kindOfRow[row] = column.anyText;
    else if (!readCell(column, row)) return row;
  }
  return rows;
}

/** In a column of text, only for the sake of the evidence. */
export function readNumbers(column: Column, rows: i32, mark: i32, takesNatives: bool): i32 {
  const natives = column.natives;
  const byShape = column.byShape;
  const kindOfRow = column.kindOfRow;
  // Each row's shape stands where its kind will.
  const shapes = changetype<Run<i32>>(kindOfRow);
  readShortNumbers(column.starts, column.ends, rows, mark, column.numbers, shapes);
  for (let row = 0; row < rows; row++) {
    const kind = byShape[shapes[row] | (natives[row] * Shape.Native)];
    if (kind && !meansMissing(column.numbers[row])) kindOfRow[row] = kind;
    else if (!readOtherNumber(column, row, shapes[row], takesNatives)) return row;
  }
  return rows;
}

function readOtherNumber(column: Column, row: i32, short: Shape, takesNatives: bool): bool {
  const isNative = column.natives[row] !== 0;
  if (column.starts[row] === Start.Missing || (isNative && !takesNatives)) return readCell(column, row);
  const shape = short === Shape.None && isClock(column.starts[row], column.ends[row]) ? Shape.Clock : short;
  if (shape === Shape.None) return readFigure(column, row);
  if (shape === Shape.Clock ? mayBeMissing(column, row) : meansMissing(column.numbers[row]))
    return readCell(column, row);
  const slot = isNative ? shape | Shape.Native : shape;
  let kind = column.byShape[slot];
  if (!kind) kind = changetype<Kind>(learn(column.id, row, Likeness.Value));
  if (kind.fate === Fate.Misfit) return false;
  column.byShape[slot] = column.kindOfRow[row] = kind;
  return true;
}

export function readFigures(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) if (!readFigure(column, row)) return row;
  return rows;
}

/** A pattern that is a misfit only means that its cells are read one by one. */
function readFigure(column: Column, row: i32): bool {
  const end: usize = mayBeMissing(column, row)
    ? 0
    : addPattern(key + Key.Content, column.starts[row], column.ends[row]);
  if (end === 0) return readCell(column, row);
  const kind = kindOfKey(column, addNumber(end, column.natives[row]), row, Likeness.Pattern);
  const number = kind.fate === Fate.Misfit ? f64.NaN : figureOf(kind);
  column.numbers[row] = number;
  return Number.isNaN(number) || meansMissing(number) ? readCell(column, row) : true;
}

export function readTimes(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) {
    const from = column.starts[row];
    const to = column.ends[row];
    if (mayBeMissing(column, row) || !findClock(from, to)) {
      if (!readCell(column, row)) return row;
      continue;
    }
    const kind = kindOfKey(column, addRest(key + Key.Content, from, to), row, foundHour());
    if (kind.fate === Fate.Misfit) return row;
    if (kind.fate !== Fate.Missing) putCell(column, row, writeTime(kind, textEnd()));
  }
  return rows;
}

/** Counts the rows that fit every column. */
export function tally(column: Column, rows: i32): void {
  const kindOfRow = column.kindOfRow;
  for (let row = 0; row < rows; row++) kindOfRow[row].times++;
}

// @inline
function mayBeMissing(column: Column, row: i32): bool {
  const from = column.starts[row];
  if (from === Start.Missing) return true;
  const length = column.ends[row] - from;
  return (nullLengths[length > 0 ? byteAt(from) : 0] & (1 << length)) !== 0;
}

function meansMissing(number: f64): bool {
  for (let index = 0; index < nullNumberCount; index++) if (nullNumbers[index] === number) return true;
  return false;
}

/** Returns whether it fits. */
function readCell(column: Column, row: i32): bool {
  const from = column.starts[row];
  let kind = column.empty;
  if (from === Start.Missing) column.kindOfRow[row] = kind;
  else {
    // The number keeps the key apart from that of a day, and `1` from `"1"`.
    const end = addNumber(addText(key + Key.Content, from, column.ends[row]), column.natives[row]);
    kind = kindOfKey(column, end, row, Likeness.Value);
  }
  column.numbers[row] = kind.number;
  if (kind.fate === Fate.Missing) column.starts[row] = Start.Missing;
  else if (kind.fate === Fate.Rewritten) putCell(column, row, copyText(textEnd(), kind.text, kind.length));
  return kind.fate !== Fate.Misfit;
}

/** It has been written at the end of the text. */
// @inline
export function putCell(column: Column, row: i32, end: i32): void {
  column.starts[row] = textEnd();
  column.ends[row] = end;
  setTextEnd(end);
}

// @inline
function kindOfKey(column: Column, keyEnd: usize, row: i32, likeness: Likeness): Kind {
  endKey(key, keyEnd);
  const count = column.byKey.count;
  const entry = find(column.byKey, key);
  if (column.byKey.count > count) store<usize>(entry + Key.Number, learn(column.id, row, likeness));
  const kind = load<Kind>(entry + Key.Number);
  column.kindOfRow[row] = kind;
  return kind;
}
