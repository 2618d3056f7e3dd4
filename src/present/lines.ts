/** Writes the formats with a line for each row, which can be made in chunks and on any thread. */

import { escapeControls } from '../common/wording.js';
import { guard } from '../read/text/formula-guard.js';
import { delimitedWriter } from './delimited.js';
import type { Batches, Heading } from './headings.js';
import { objectWriter } from './json.js';

export const LINE_FORMATS = ['csv', 'tsv', 'jsonl'] as const;

export interface LineFormat {
  readonly format: (typeof LINE_FORMATS)[number];
  /** Leaves out the apostrophe before a cell that a spreadsheet would run as a formula. */
  readonly raw?: boolean | undefined;
  /** Escapes the control characters that a terminal would act on. */
  readonly escapeControls?: boolean | undefined;
}

export interface Lines {
  readonly bytes: Uint8Array;
  /** How many cells got an apostrophe, so that a spreadsheet does not run them as formulas. */
  readonly formulas: number;
}

type Rows = readonly (readonly unknown[])[];

export function lineMaker(headings: readonly Heading[], how: LineFormat): (rows: Rows) => Lines {
  const forTerminal = how.escapeControls ? escapeControls : (text: string): string => text;
  if (how.format === 'jsonl') {
    const objectOf = objectWriter(headings, forTerminal);
    return (rows) => ({ bytes: Buffer.from(rows.map((row) => `${objectOf(row)}\n`).join('')), formulas: 0 });
  }
  let formulas = 0;
  const write = delimitedWriter(how.format === 'csv' ? ',' : '\t', (text) => {
    const guarded = how.raw ? text : guard(text);
    if (guarded !== text) formulas++;
    return forTerminal(guarded);
  });
  return (rows) => {
    formulas = 0;
    const bytes = write(rows);
    return { bytes, formulas };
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
