/**
 * Converts a column's cells by sorting them into classes. A class is all plain numbers of one shape, all other numbers
 * of one pattern, all timestamps of one day and zone, or else all equal cells. The functions that read a whole column
 * return the number of rows before the first type violation.
 */
import { ClassBy, Key, Outcome, Start } from '../columnar/layouts';
import { CellClass } from './cell-class';
import { addRest, findClock, foundHour, writeTime } from './clock';
import { classify } from './host';
import { find, KeyTable, newKeyTable } from './key-table';
import { addNumber, addText, endKey } from './keys';
import { allocate, allocateZeros, Pointer, setTextEnd, textEnd } from './memory';
import { isClock, readShortNumbers, Shape, startNumbers } from './numbers';
import { addPattern, patternValue } from './patterns';
import { byteAt, copyText } from './text';

/** The most that `addRest` adds to a key besides the text. */
const MAX_KEY_EXTRA = 64 * Key.Unit;

@unmanaged
export class Column {
  id: i32;
  starts: Pointer<i32>;
  ends: Pointer<i32>;
  /** The flag is 1 for a JSON number or boolean. */
  natives: Pointer<u8>;
  numbers: Pointer<f64>;
  classOfRow: Pointer<CellClass>;
  /** The classes of empty cells, and of text that does not affect the statistics. */
  empty: CellClass;
  anyText: CellClass;
  /** Plain numbers are classed by shape and other cells by key. A key's number field holds its class's address. */
  byShape: Pointer<CellClass | null>;
  byKey: KeyTable;
}

/** A buffer that fits the key of the longest cell. */
let key: usize = 0;
/** These describe the null markers: a bit mask of lengths by first byte, and the numbers that they could spell. */
let nullLengths = changetype<Pointer<i32>>(0);
let nullNumbers = changetype<Pointer<f64>>(0);
let nullNumberCount = 0;

export function startColumns(longestCell: i32, lengths: Pointer<i32>, numbers: Pointer<f64>, count: i32): void {
  key = allocate(Key.Content + longestCell + MAX_KEY_EXTRA);
  startNumbers();
  nullLengths = lengths;
  nullNumbers = numbers;
  nullNumberCount = count;
}

export function newColumn(
  id: i32,
  starts: Pointer<i32>,
  ends: Pointer<i32>,
  natives: Pointer<u8>,
  numbers: Pointer<f64>,
  capacity: i32,
  empty: CellClass,
  anyText: CellClass,
  seed: f64,
): Column {
  const column = changetype<Column>(allocate(offsetof<Column>()));
  column.id = id;
  column.starts = starts;
  column.ends = ends;
  column.natives = natives;
  column.numbers = numbers;
  column.classOfRow = changetype<Pointer<CellClass>>(allocate(capacity * sizeof<CellClass>()));
  column.empty = empty;
  column.anyText = anyText;
  column.byShape = changetype<Pointer<CellClass | null>>(allocateZeros(2 * Shape.Native * sizeof<CellClass>()));
  column.byKey = newKeyTable(0, seed);
  return column;
}

export function readCells(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) if (!readCell(column, row)) return row;
  return rows;
}

export function readTexts(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) {
    if (column.natives[row] === 0 && !mayBeMissing(column, row)) column.classOfRow[row] = column.anyText;
    else if (!readCell(column, row)) return row;
  }
  return rows;
}

/** A text column is read this way only to collect its statistics. */
export function readNumbers(column: Column, rows: i32, mark: i32, takesNatives: bool): i32 {
  const natives = column.natives;
  const byShape = column.byShape;
  const classOfRow = column.classOfRow;
  // Each row's shape is stored in the slot that its class will overwrite.
  const shapes = changetype<Pointer<i32>>(classOfRow);
  readShortNumbers(column.starts, column.ends, rows, mark, column.numbers, shapes);
  for (let row = 0; row < rows; row++) {
    const cellClass = byShape[shapes[row] | (natives[row] * Shape.Native)];
    if (cellClass && !meansMissing(column.numbers[row])) classOfRow[row] = cellClass;
    else if (!readOtherNumber(column, row, shapes[row], takesNatives)) return row;
  }
  return rows;
}

function readOtherNumber(column: Column, row: i32, short: Shape, takesNatives: bool): bool {
  const isNative = column.natives[row] !== 0;
  if (column.starts[row] === Start.Missing || (isNative && !takesNatives)) return readCell(column, row);
  const shape = short === Shape.None && isClock(column.starts[row], column.ends[row]) ? Shape.Clock : short;
  if (shape === Shape.None) return readPattern(column, row);
  if (shape === Shape.Clock ? mayBeMissing(column, row) : meansMissing(column.numbers[row]))
    return readCell(column, row);
  const slot = isNative ? shape | Shape.Native : shape;
  let cellClass = column.byShape[slot];
  if (!cellClass) cellClass = changetype<CellClass>(classify(column.id, row, ClassBy.Value));
  if (cellClass.outcome === Outcome.Violation) return false;
  column.byShape[slot] = column.classOfRow[row] = cellClass;
  return true;
}

export function readPatterns(column: Column, rows: i32): i32 {
  for (let row = 0; row < rows; row++) if (!readPattern(column, row)) return row;
  return rows;
}

/** If the host rejects a pattern, its cells are read one by one. */
function readPattern(column: Column, row: i32): bool {
  const end: usize = mayBeMissing(column, row)
    ? 0
    : addPattern(key + Key.Content, column.starts[row], column.ends[row]);
  if (end === 0) return readCell(column, row);
  const cellClass = classOfKey(column, addNumber(end, column.natives[row]), row, ClassBy.Pattern);
  const number = cellClass.outcome === Outcome.Violation ? f64.NaN : patternValue(cellClass);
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
    const cellClass = classOfKey(column, addRest(key + Key.Content, from, to), row, foundHour());
    if (cellClass.outcome === Outcome.Violation) return row;
    if (cellClass.outcome !== Outcome.Missing) putCell(column, row, writeTime(cellClass, textEnd()));
  }
  return rows;
}

/** Adds the rows that fit every column to the frequencies of their classes. */
export function tally(column: Column, rows: i32): void {
  const classOfRow = column.classOfRow;
  for (let row = 0; row < rows; row++) classOfRow[row].frequency++;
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

/** Returns whether the cell fits the column's type. */
function readCell(column: Column, row: i32): bool {
  const from = column.starts[row];
  let cellClass = column.empty;
  if (from === Start.Missing) column.classOfRow[row] = cellClass;
  else {
    // The number distinguishes the key from a day's key, and `1` from `"1"`.
    const end = addNumber(addText(key + Key.Content, from, column.ends[row]), column.natives[row]);
    cellClass = classOfKey(column, end, row, ClassBy.Value);
  }
  column.numbers[row] = cellClass.number;
  if (cellClass.outcome === Outcome.Missing) column.starts[row] = Start.Missing;
  else if (cellClass.outcome === Outcome.Rewritten)
    putCell(column, row, copyText(textEnd(), cellClass.text, cellClass.length));
  return cellClass.outcome !== Outcome.Violation;
}

/** Points the cell at the text that was just written after the end of the block. */
// @inline
export function putCell(column: Column, row: i32, end: i32): void {
  column.starts[row] = textEnd();
  column.ends[row] = end;
  setTextEnd(end);
}

// @inline
function classOfKey(column: Column, keyEnd: usize, row: i32, classBy: ClassBy): CellClass {
  endKey(key, keyEnd);
  const count = column.byKey.count;
  const entry = find(column.byKey, key);
  if (column.byKey.count > count) store<usize>(entry + Key.Number, classify(column.id, row, classBy));
  const cellClass = load<CellClass>(entry + Key.Number);
  column.classOfRow[row] = cellClass;
  return cellClass;
}
