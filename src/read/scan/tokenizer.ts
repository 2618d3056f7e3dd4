/** The scan's first stage finds the offsets of the cells in a block of bytes. It stops at the first unusual row. */

import type { Kernel } from '../../columnar/kernel.js';
import { Start } from '../../columnar/layouts.js';

/** The maximum length of a stored timestamp, or of a number as text. */
export const LONGEST_VALUE = 32;
const CELLS_A_BLOCK = 32_000;
/** A power of two would make the fields' arrays compete for the same CPU cache lines. */
const MAX_ROWS = 2040;

/** A cell's slot is its field times the capacity, plus its row. */
export class CellIndex {
  readonly width: number;
  readonly capacity: number;
  /** The block, followed by space for rewritten cells. */
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** The flag is 1 for a JSON number or boolean. */
  readonly natives: Uint8Array;
  /** The byte offset and the line offset of each row, and of the end of the last row. */
  readonly offsets: Int32Array;
  readonly lines: Int32Array;
  /** How many lines come before the block. */
  line = 0;

  /** This must be the kernel's first allocation, because the kernel uses offsets in the block as addresses. */
  constructor(kernel: Kernel, blockBytes: number, width: number, columns: number) {
    this.width = width;
    this.capacity = Math.min(MAX_ROWS, Math.ceil(CELLS_A_BLOCK / Math.max(width, columns)));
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

  /** Returns the number of rows before the first that has a value in that field. */
  rowsWithout(position: number, rows: number): number {
    if (position >= this.width) return rows;
    let row = 0;
    while (row < rows && this.starts[position * this.capacity + row] === Start.Missing) row++;
    return row;
  }
}

/** A tokenizer may rewrite a cell in place to remove its quotes and escapes. */
export interface Tokenizer {
  /** Tokenizes and counts the rows that start before `limit`. The block is valid UTF-8 and ends with a line feed. */
  tokenize(limit: number): number;
}
