/** Detects rows that may not be data. */
import { Edge, Start } from '../columnar/layouts';
import { isPlainEdge } from './cells';
import { isTotalLabel } from './host';
import { Pointer } from './memory';
import { trimmedStart } from './spaces';
import { byteAt, isDigitAt } from './text';

/** These mirror the host's `CellIndex`. */
let starts = changetype<Pointer<i32>>(0);
let ends = changetype<Pointer<i32>>(0);
let capacity = 0;
let width = 0;
/** Where each field's name starts, and where the last one ends. */
let names = changetype<Pointer<i32>>(0);
let labelEdges = changetype<Pointer<u8>>(0);

export function startRows(
  cellStarts: Pointer<i32>,
  cellEnds: Pointer<i32>,
  rows: i32,
  fields: i32,
  header: Pointer<i32>,
  edges: Pointer<u8>,
): void {
  starts = cellStarts;
  ends = cellEnds;
  capacity = rows;
  width = fields;
  names = header;
  labelEdges = edges;
}

/**
 * Returns the number of rows before the first that may be blank, a repeated header or a total. Returns -1 if the first
 * `extracted` fields are not enough to tell.
 */
export function rowsOfData(rows: i32, extracted: i32): i32 {
  for (let row = 0; row < rows; row++) {
    let field = 0;
    let slot = row;
    for (; starts[slot] === Start.Missing; slot += capacity) if (++field === extracted) return field < width ? -1 : row;
    const from = starts[slot];
    const to = ends[slot];
    if (to - from === names[field + 1] - names[field]) if (isName(field, from, to)) return row;
    if (!isPlainEdge(byteAt(from))) if (trimmedStart(from, to) === to) return row;
    for (; !isText(slot); slot += capacity) if (++field === extracted) break;
    if (field < extracted) {
      if (hasLabel(slot)) return row;
    } else if (field < width) return -1;
  }
  return rows;
}

/** Returns the number of rows before the first with a total's label in that field. */
export function rowsBeforeLabel(field: i32, rows: i32): i32 {
  for (let row = 0, slot = field * capacity; row < rows; row++, slot++) if (isText(slot) && hasLabel(slot)) return row;
  return rows;
}

/** Returns the number of rows before the first with fewer than `least` values in those fields. */
export function rowsBeforeGap(fields: Pointer<i32>, count: i32, least: i32, rows: i32): i32 {
  for (let row = 0; row < rows; row++) {
    let present = 0;
    for (let index = 0; index < count && present < least; index++)
      present += i32(starts[fields[index] * capacity + row] !== Start.Missing);
    if (present < least) return row;
  }
  return rows;
}

function isText(slot: i32): bool {
  return starts[slot] !== Start.Missing && !isDigitAt(starts[slot]);
}

function isName(field: i32, from: i32, to: i32): bool {
  let at = from;
  while (at < to && byteAt(at) === byteAt(names[field] + at - from)) at++;
  return at === to;
}

/** The first four and the last three bytes rule out most texts without a call to the host. */
// @inline
function hasLabel(slot: i32): bool {
  const from = starts[slot];
  const to = ends[slot];
  if (to - from < 3) return false;
  const mayStart = (edgeAt(from) & Edge.Start) !== 0 && (edgeAt(from + 1) & Edge.Second) !== 0;
  return (mayStart || (edgeAt(to - 3) & Edge.End) !== 0) && isTotalLabel(from, to);
}

/** This must match `edgeOf` in `read/grid/labels.ts`. */
function edgeAt(at: i32): i32 {
  const word = load<i32>(at);
  return labelEdges[(word & 0x1f) | ((word >> 3) & 0x3e0) | ((word >> 6) & 0x7c00)];
}
