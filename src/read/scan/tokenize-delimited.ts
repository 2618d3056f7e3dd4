/** Tokenizes delimited text in the kernel, and answers its callbacks about totals and formula guards. */

import { APOSTROPHE, EQUALS } from '../../columnar/characters.js';
import type { Kernel } from '../../columnar/kernel.js';
import type { Watched } from '../grid/grid.js';
import { edgesWithStatistics, isTotalLabel, LABEL_EDGES, statisticOf } from '../grid/labels.js';
import { minKeysOfRecord } from '../grid/subtotals.js';
import { unguarded } from '../text/formula-guard.js';
import type { CellIndex, Tokenizer } from './tokenizer.js';

export interface DelimitedSyntax {
  readonly kind: 'delimited';
  /** One ASCII character. */
  readonly delimiter: string;
  readonly trim: boolean;
  readonly keepApostrophes: boolean;
  /** The header's cell for each field. Any further fields must be empty. */
  readonly header: readonly (string | null)[];
  readonly watched: Watched;
}

/** Extracts only the `wanted` fields, and those that tell whether a row is data. */
export function delimitedTokenizer(
  kernel: Kernel,
  syntax: DelimitedSyntax,
  cells: CellIndex,
  wanted: readonly number[],
): Tokenizer {
  const { startBoundaries, findBoundaries, extractField, startRows, rowsOfData, rowsBeforeGap, rowsBeforeLabel } =
    kernel.exports;
  const { keys, labels, statistics } = syntax.watched;
  kernel.host.isTotalLabel = (from, to) => {
    const text = cells.textAt(from, to);
    return isTotalLabel(text) || Boolean(statistics && statisticOf([text]));
  };
  kernel.host.isGuarded = (from, to) => !syntax.keepApostrophes && unguarded(cells.textAt(from, to)) !== undefined;

  const names = syntax.header.map((name) => Buffer.from(name ?? ''));
  const boundaries = [kernel.copy(Buffer.concat(names))];
  for (const { length } of names) boundaries.push((boundaries.at(-1) as number) + length);
  const header = kernel.copy(Int32Array.from(boundaries));
  const edges = kernel.copy(statistics ? edgesWithStatistics() : LABEL_EDGES);
  startRows(cells.starts.byteOffset, cells.ends.byteOffset, cells.capacity, cells.width, header, edges);
  startBoundaries(syntax.delimiter.charCodeAt(0), Number(syntax.trim), cells.bytes.length, cells.capacity);

  const keysAt = kernel.copy(Int32Array.from(keys));
  const needed = new Set([...wanted, ...keys, ...labels]);
  const { width, capacity, starts, ends, offsets, lines } = cells;
  let leading = 1;
  return {
    tokenize(limit) {
      let rows = findBoundaries(limit, width, capacity, offsets.byteOffset, lines.byteOffset);
      const text = cells.bytes.subarray(0, rows > 0 ? offsets[rows] : 0);
      const mayHaveGuards = !syntax.keepApostrophes && (text.includes(APOSTROPHE) || text.includes(EQUALS));
      const make = (field: number): void => {
        rows = extractField(
          field,
          rows,
          starts.byteOffset + 4 * field * capacity,
          ends.byteOffset + 4 * field * capacity,
        );
      };
      const isNeeded = (field: number): boolean => mayHaveGuards || needed.has(field);
      for (let field = 0; field < width; field++) if (field < leading || isNeeded(field)) make(field);
      let data = rowsOfData(rows, leading);
      while (data < 0) {
        for (const end = Math.min(2 * leading, width); leading < end; leading++) if (!isNeeded(leading)) make(leading);
        data = rowsOfData(rows, leading);
      }
      if (keys.length > 0) data = rowsBeforeGap(keysAt, keys.length, minKeysOfRecord(keys), data);
      return labels.reduce((left, position) => rowsBeforeLabel(position, left), data);
    },
  };
}
