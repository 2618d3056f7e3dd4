/** Writes the formats with a line for each row, which can be made in chunks and on any thread. */

import { CellWriter, type LineFormat, type Lines } from './cell-writer.js';
import type { Batches, Heading } from './headings.js';

export { LINE_FORMATS, type LineFormat, type Lines } from './cell-writer.js';

type Rows = readonly (readonly unknown[])[];

export function lineMaker(headings: readonly Heading[], how: LineFormat): (rows: Rows) => Lines {
  const writer = new CellWriter(headings, how);
  return (rows) => {
    writer.addRows(rows);
    return writer.take();
  };
}

export function linesOf(headings: readonly Heading[], batches: Batches, how: LineFormat): AsyncIterable<Lines> {
  const make = lineMaker(headings, how);
  async function* body(): AsyncIterable<Lines> {
    for await (const rows of batches) yield make(rows);
  }
  return withHeader(headings, body(), how);
}

/** The header waits for the first rows, so that a query that fails at once prints nothing. */
export async function* withHeader(
  headings: readonly Heading[],
  body: AsyncIterable<Lines>,
  how: LineFormat,
): AsyncIterable<Lines> {
  const header = how.format === 'jsonl' ? [] : [lineMaker(headings, how)([headings.map(({ name }) => name)])];
  for await (const lines of body) yield* [...header.splice(0), lines];
  yield* header;
}
