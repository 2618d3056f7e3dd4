/** Has the kernel cut delimited text, and answers what it asks about totals and guards. */

import { APOSTROPHE, EQUALS } from '../../columnar/characters.js';
import type { Kernel } from '../../columnar/kernel.js';
import type { Watched } from '../grid/grid.js';
import { edgesWithStatistics, isTotalLabel, LABEL_EDGES, statisticOf } from '../grid/labels.js';
import { leastKeysOfRecord } from '../grid/subtotals.js';
import { unguarded } from '../text/formula-guard.js';
import type { Cut, Cutter } from './cut.js';

export interface DelimitedSyntax {
  readonly kind: 'delimited';
  /** One ASCII character. */
  readonly delimiter: string;
  readonly trim: boolean;
  readonly keepApostrophes: boolean;
  /** The header's cell for each field. Only empty ones may follow. */
  readonly header: readonly (string | null)[];
  readonly watched: Watched;
}

/** It makes cells only of the `wanted` fields, and of those that tell whether a row is data. */
export function delimitedCutter(kernel: Kernel, syntax: DelimitedSyntax, cut: Cut, wanted: readonly number[]): Cutter {
  const { startBorders, findBorders, cutField, startRows, rowsOfData, rowsBeforeLack, rowsBeforeLabel } =
    kernel.exports;
  const { keys, labels, statistics } = syntax.watched;
  kernel.host.isTotalLabel = (from, to) => {
    const text = cut.textAt(from, to);
    return isTotalLabel(text) || Boolean(statistics && statisticOf([text]));
  };
  kernel.host.isGuarded = (from, to) => !syntax.keepApostrophes && unguarded(cut.textAt(from, to)) !== undefined;

  const names = syntax.header.map((name) => Buffer.from(name ?? ''));
  const borders = [kernel.copy(Buffer.concat(names))];
  for (const { length } of names) borders.push((borders.at(-1) as number) + length);
  const header = kernel.copy(Int32Array.from(borders));
  const edges = kernel.copy(statistics ? edgesWithStatistics() : LABEL_EDGES);
  startRows(cut.starts.byteOffset, cut.ends.byteOffset, cut.capacity, cut.width, header, edges);
  startBorders(syntax.delimiter.charCodeAt(0), Number(syntax.trim), cut.bytes.length, cut.capacity);

  const keysAt = kernel.copy(Int32Array.from(keys));
  const needed = new Set([...wanted, ...keys, ...labels]);
  const { width, capacity, starts, ends, offsets, lines } = cut;
  let leading = 1;
  return {
    cut(limit) {
      let rows = findBorders(limit, width, capacity, offsets.byteOffset, lines.byteOffset);
      const text = cut.bytes.subarray(0, rows > 0 ? offsets[rows] : 0);
      const mayHaveGuards = !syntax.keepApostrophes && (text.includes(APOSTROPHE) || text.includes(EQUALS));
      const make = (field: number): void => {
        rows = cutField(field, rows, starts.byteOffset + 4 * field * capacity, ends.byteOffset + 4 * field * capacity);
      };
      const isNeeded = (field: number): boolean => mayHaveGuards || needed.has(field);
      for (let field = 0; field < width; field++) if (field < leading || isNeeded(field)) make(field);
      let data = rowsOfData(rows, leading);
      while (data < 0) {
        for (const end = Math.min(2 * leading, width); leading < end; leading++) if (!isNeeded(leading)) make(leading);
        data = rowsOfData(rows, leading);
      }
      if (keys.length > 0) data = rowsBeforeLack(keysAt, keys.length, leastKeysOfRecord(keys), data);
      return labels.reduce((left, position) => rowsBeforeLabel(position, left), data);
    },
  };
}
