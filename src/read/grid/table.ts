/** Turns the rows of a text file or a sheet into a table: finds the header, and sets aside what is not data. */
import type { Scanned } from '../format.js';
import { type Batch, badInput, type Cell, type Pass, type Rows, type TableSource } from '../format.js';
import type { ReadOptions } from '../options.js';
import { Body, type Grid } from './body.js';
import { findHeader, isUnitsRow, looksLikeData, looksLikeSubheader } from './header.js';
import { isBlank, lengthOf, quoteRow, type Row } from './rows.js';

const ROWS_JUDGED = 100;
const CHARACTERS_JUDGED = 10_000_000;

export function tableOfGrid(grid: Grid, options: ReadOptions): TableSource {
  async function* batches(pass: Pass): AsyncIterable<Batch | Scanned> {
    let body: Body | undefined;
    const head: Rows = { rows: [], lines: [] };
    let characters = 0;
    for await (const batch of grid.rows(pass.notes, () => body?.readiness())) {
      if ('product' in batch || body) {
        yield 'product' in batch ? batch : (body as Body).take(batch);
        continue;
      }
      for (const [index, row] of batch.rows.entries()) {
        if (head.rows.length === 0 && isBlank(row)) continue;
        characters += lengthOf(row);
        head.rows.push(row);
        head.lines.push(batch.lines[index] as number);
      }
      if (head.rows.length < ROWS_JUDGED && characters < CHARACTERS_JUDGED) continue;
      body = startBody(grid, head, options, pass);
      yield body.take(head);
    }
    if (!body) {
      body = startBody(grid, head, options, pass);
      yield body.take(head);
    }
    yield await body.finish();
  }
  return { unit: grid.unit, batches };
}

/** Removes from `head` the header and all that is not data around it. */
function startBody(grid: Grid, head: Rows, options: ReadOptions, pass: Pass): Body {
  const { unit } = grid;
  const judged = head.rows.slice(0, ROWS_JUDGED);
  if (judged.length === 0)
    throw badInput(
      grid.name,
      options.skip ? 'there are no rows below the skipped ones.' : 'there is nothing but blank rows.',
    );
  if (options.header === false)
    return new Body(grid, Array(judged[0]?.length).fill(null), head.lines[0] as number, options, pass);

  const index = options.skip === undefined ? findHeader(judged) : 0;
  const [header, below] = [judged[index] as Row, judged.slice(index + 1).filter((row) => !isBlank(row))];
  const line = head.lines[index] as number;
  if (index > 0) {
    pass.notes.add(
      'header',
      `The header is on ${unit} ${line}, below ${quoteRow(judged[0] as Row)}. If that is wrong, pass --skip N.`,
    );
  }
  if (looksLikeData(header, below)) {
    pass.notes.add(
      'header',
      `The header, ${quoteRow(header)}, looks like data. If the file has none, pass --no-header.`,
    );
  }
  let dropped = index + 1;
  const [first, ...rest] = below;
  if (first && !options.keepRows && isUnitsRow(first, rest)) {
    dropped = judged.indexOf(first as Cell[]) + 1;
    pass.notes.add(
      'rows',
      `Set aside ${unit} ${head.lines[dropped - 1]}, ${quoteRow(first)}, as units. To keep it, pass --keep-rows.`,
    );
  }
  if (first && dropped === index + 1 && looksLikeSubheader(header, first)) {
    pass.notes.add(
      'header',
      `The header may go on in ${quoteRow(first)}, which is read as data. If so, pass --skip ${line}.`,
    );
  }
  head.rows.splice(0, dropped);
  head.lines.splice(0, dropped);
  return new Body(grid, header, line + 1, options, pass);
}
