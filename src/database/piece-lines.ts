/** From the pages of one piece of a file to the lines of its result. */

import type { PackedPages } from '../bulk/pages.js';
import { PieceRunner, type PieceWork } from '../engines/sqlite/combining/pieces.js';
import { type LineFormat, type Lines, lineMaker } from '../present/lines.js';
import type { Stage } from '../threads/helper.js';

export interface LinesWork extends PieceWork {
  readonly how: LineFormat;
}

export type PieceLines = Required<Stage<PackedPages, Lines>>;

export async function openPieceLines(work: LinesWork): Promise<PieceLines | undefined> {
  const runner = await PieceRunner.open(work);
  if (!runner) return undefined;
  const make = lineMaker(work.statement.columns, work.how);
  return {
    async run(pages) {
      const all: Lines[] = [];
      for await (const rows of runner.batches(pages)) all.push(make(rows));
      const formulas = all.reduce((sum, lines) => sum + lines.formulas, 0);
      return { bytes: Buffer.concat(all.map(({ bytes }) => bytes)), formulas };
    },
    close: () => runner.close(),
  };
}
