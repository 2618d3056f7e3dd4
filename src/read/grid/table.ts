/** Turns the rows of a text file or a sheet into a table: finds the header, and sets aside what is not data. */

import type { Batch, Pass, Rows, Scanned, TableSource } from '../format.js';
import type { ReadOptions } from '../options.js';
import { Body } from './body.js';
import type { Grid } from './grid.js';
import { SAMPLE_ROWS, takeHead } from './head.js';
import { isBlank, lengthOf } from './rows.js';
import { TotalVerifier } from './total-verifier.js';

const SAMPLE_CHARACTERS = 10_000_000;

export function tableOfGrid(grid: Grid, options: ReadOptions): TableSource {
  const verifier = new TotalVerifier(grid);
  async function* batches(pass: Pass): AsyncIterable<Batch | Scanned> {
    let body: Body | undefined;
    const head: Rows = { rows: [], lines: [] };
    const startBody = async (): Promise<Body> =>
      new Body(grid, verifier, await takeHead(grid, verifier, head, options, pass.notes), options, pass);
    let characters = 0;
    for await (const batch of grid.rows(pass.notes, () => body?.gridSpec())) {
      if (body) yield 'rows' in batch ? body.take(batch) : body.pass(batch);
      if (body || !('rows' in batch)) continue;
      for (const [index, row] of batch.rows.entries()) {
        if (head.rows.length === 0 && isBlank(row)) continue;
        characters += lengthOf(row);
        head.rows.push(row);
        head.lines.push(batch.lines[index] as number);
      }
      if (head.rows.length < SAMPLE_ROWS && characters < SAMPLE_CHARACTERS) continue;
      body = await startBody();
      yield body.take(head);
    }
    if (!body) {
      body = await startBody();
      yield body.take(head);
    }
    yield await body.finish();
  }
  return { unit: grid.unit, batches };
}
