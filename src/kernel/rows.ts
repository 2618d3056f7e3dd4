/** The looks by which a row of cells may be something other than data. */
import { Edge, Start } from '../columnar/layouts';
import { isPlainEdge } from './cells';
import { isTotalLabel } from './host';
import { Run } from './memory';
import { trimmedStart } from './spaces';
import { byteAt, isDigitAt } from './text';

/** As the host's `Cut` has them. */
let starts = changetype<Run<i32>>(0);
let ends = changetype<Run<i32>>(0);
let capacity = 0;
let width = 0;
/** Where each field's name starts, and where the last one ends. */
let names = changetype<Run<i32>>(0);
let labelEdges = changetype<Run<u8>>(0);

export function startRows(
  cutStarts: Run<i32>,
  cutEnds: Run<i32>,
  rows: i32,
  fields: i32,
  header: Run<i32>,
  edges: Run<u8>,
): void {
  starts = cutStarts;
  ends = cutEnds;
  capacity = rows;
  width = fields;
  names = header;
  labelEdges = edges;
}

/**
 * By its first values, a row of data is not blank, nor the header again, nor perhaps a total. Returns how many rows come before the
 * first that is, or -1 where the first so many fields do not tell.
 */
export function rowsOfData(rows: i32, fieldsCut: i32): i32 {
  for (let row = 0; row < rows; row++) {
    let field = 0;
    let slot = row;
    for (; starts[slot] === Start.Missing; slot += capacity) if (++field === fieldsCut) return field < width ? -1 : row;
    const from = starts[slot];
    const to = ends[slot];
    if (to - from === names[field + 1] - names[field]) if (isName(field, from, to)) return row;
    if (!isPlainEdge(byteAt(from))) if (trimmedStart(from, to) === to) return row;
    for (; !isText(slot); slot += capacity) if (++field === fieldsCut) break;
    if (field < fieldsCut) {
      if (hasLabel(slot)) return row;
    } else if (field < width) return -1;
  }
  return rows;
}

/** How many rows come before the first with a total's label in that field. */
export function rowsBeforeLabel(field: i32, rows: i32): i32 {
  for (let row = 0, slot = field * capacity; row < rows; row++, slot++) if (isText(slot) && hasLabel(slot)) return row;
  return rows;
}

/** And before the first with fewer values than `least` in those fields. */
export function rowsBeforeLack(fields: Run<i32>, count: i32, least: i32, rows: i32): i32 {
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

/** Most texts can be told by their first and last three bytes, without the host. */
// @inline
function hasLabel(slot: i32): bool {
  const from = starts[slot];
  const to = ends[slot];
  if (to - from < 3) return false;
  return ((edgeAt(from) & Edge.Start) | (edgeAt(to - 3) & Edge.End)) !== 0 && isTotalLabel(from, to);
}

/** As `edgeOf` in `read/grid/labels.ts`. */
function edgeAt(at: i32): i32 {
  const word = load<i32>(at);
  return labelEdges[(word & 0x1f) | ((word >> 3) & 0x3e0) | ((word >> 6) & 0x7c00)];
}
