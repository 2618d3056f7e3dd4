/** The scan's first stage finds where each cell of a block of bytes lies. It stops at the first row that is in any way unusual. */

const CELLS_A_BLOCK = 32_000;
/** Not a power of two, at which the fields' arrays would compete for the same lines of the processor's cache. */
const MOST_ROWS = 2040;

/** A cell's slot is its field times the capacity, plus its row. */
export class Cut {
  readonly width: number;
  readonly capacity: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** 1 for a number or a boolean of JSON's own. */
  readonly natives: Uint8Array;
  /** For each row, and for the end of the last: its place in the bytes, and how many lines come before it. */
  readonly offsets: Int32Array;
  readonly lines: Int32Array;

  constructor(width: number) {
    this.width = width;
    this.capacity = Math.min(MOST_ROWS, Math.ceil(CELLS_A_BLOCK / width));
    this.starts = new Int32Array(width * this.capacity);
    this.ends = new Int32Array(this.starts.length);
    this.natives = new Uint8Array(this.starts.length);
    this.offsets = new Int32Array(this.capacity + 1);
    this.lines = new Int32Array(this.capacity + 1);
  }
}

/** It may rewrite a cell in place, as it takes out its quotes and escapes. */
export interface Cutter {
  /** Cuts the rows that start before `limit`, and returns their number. The bytes are valid UTF-8, with a line feed just before `end`. */
  cut(limit: number, end: number): number;
}

/** In place of a position: the row is for the general path. */
export const UNUSUAL = -1;
