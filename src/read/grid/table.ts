/** Turns the rows of a text file or a sheet into a table: finds the header, and sets aside what is not data. */

import type { Batch, Pass, Rows, Scanned, TableSource } from '../format.js';
import type { ReadOptions } from '../options.js';
import { Body } from './body.js';
import type { Grid } from './grid.js';
import { ROWS_JUDGED, takeHead } from './head.js';
import { Reckoner } from './reckoner.js';
import { isBlank, lengthOf } from './rows.js';

const CHARACTERS_JUDGED = 10_000_000;

export function tableOfGrid(grid: Grid, options: ReadOptions): TableSource {
  const reckoner = new Reckoner(grid);
  async function* batches(pass: Pass): AsyncIterable<Batch | Scanned> {
    let body: Body | undefined;
    const head: Rows = { rows: [], lines: [] };
    const startBody = async (): Promise<Body> =>
      new Body(grid, reckoner, await takeHead(grid, reckoner, head, options, pass.notes), options, pass);
    let characters = 0;
    for await (const batch of grid.rows(pass.notes, () => body?.readiness())) {
      if ('product' in batch || body) {
        yield 'product' in batch ? (body as Body).pass(batch) : (body as Body).take(batch);
        continue;
      }
      for (const [index, row] of batch.rows.entries()) {
        if (head.rows.length === 0 && isBlank(row)) continue;
        characters += lengthOf(row);
        head.rows.push(row);
        head.lines.push(batch.lines[index] as number);
      }
      if (head.rows.length < ROWS_JUDGED && characters < CHARACTERS_JUDGED) continue;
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
