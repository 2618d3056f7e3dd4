/** The scan's first stage finds where each cell of a block of bytes lies. It stops at the first row that is in any way unusual. */

import type { Kernel } from '../../columnar/kernel.js';
import { Start } from '../../columnar/layouts.js';

/** Of a stored timestamp, and of a number as text. */
export const LONGEST_VALUE = 32;
const CELLS_A_BLOCK = 32_000;
/** Not a power of two, at which the fields' arrays would compete for the same lines of the processor's cache. */
const MOST_ROWS = 2040;

/** A cell's slot is its field times the capacity, plus its row. */
export class Cut {
  readonly width: number;
  readonly capacity: number;
  /** The block, and after it room for the texts that differ from their cells. */
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** 1 for a number or a boolean of JSON's own. */
  readonly natives: Uint8Array;
  /** For each row, and for the end of the last: its place in the bytes, and how many lines come before it. */
  readonly offsets: Int32Array;
  readonly lines: Int32Array;
  /** How many lines come before the block. */
  line = 0;

  /** It must be the first to take memory of the kernel, which reads places in the block as addresses. */
  constructor(kernel: Kernel, blockBytes: number, width: number, columns: number) {
    this.width = width;
    this.capacity = Math.min(MOST_ROWS, Math.ceil(CELLS_A_BLOCK / Math.max(width, columns)));
    this.bytes = kernel.bytes(blockBytes + LONGEST_VALUE * this.capacity * columns);
    this.starts = kernel.integers(width * this.capacity);
    this.ends = kernel.integers(this.starts.length);
    this.natives = kernel.zeros(this.starts.length);
    this.offsets = kernel.integers(this.capacity + 1);
    this.lines = kernel.integers(this.capacity + 1);
    this.lines[0] = 0;
  }

  textAt(from: number, to: number): string {
    return this.bytes.toString('utf8', from, to);
  }

  /** How many rows come before the first that has a value in that field. */
  rowsWithout(position: number, rows: number): number {
    if (position >= this.width) return rows;
    let row = 0;
    while (row < rows && this.starts[position * this.capacity + row] === Start.Missing) row++;
    return row;
  }
}

/** It may rewrite a cell in place, as it takes out its quotes and escapes. */
export interface Cutter {
  /** Cuts the rows that start before `limit`, and returns their number. The block is valid UTF-8, and ends with a line feed. */
  cut(limit: number): number;
}
