/** Turns the rows of a text file or a sheet into a table: finds the header, and sets aside what is not data. */

import { quote } from '../../plan/wording.js';
import type { Scanned } from '../format.js';
import { type Batch, badInput, type Cell, type Pass, type Rows, type TableSource } from '../format.js';
import { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import { Body, type Grid, type Head } from './body.js';
import { findHeader, isUnitsRow, joinedHeader, looksLikeData } from './header.js';
import { hasTotalLabel } from './labels.js';
import { Reckoner } from './reckoner.js';
import { IF_TOTAL, isBlank, lengthOf, quoteRow, type Row, TO_KEEP, valuesIn } from './rows.js';
import { keysOf } from './subtotals.js';
import { isDoubtful, mayBeTotal } from './totals.js';

const ROWS_JUDGED = 100;
const CHARACTERS_JUDGED = 10_000_000;

export function tableOfGrid(grid: Grid, options: ReadOptions): TableSource {
  const reckoner = new Reckoner(() => grid.rows(new Notes('')));
  async function* batches(pass: Pass): AsyncIterable<Batch | Scanned> {
    let body: Body | undefined;
    const head: Rows = { rows: [], lines: [] };
    const startBody = async (): Promise<Body> =>
      new Body(grid, reckoner, await takeHead(grid, reckoner, head, options, pass), options, pass);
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

/** Removes from `head` the header and all that is not data around it. */
async function takeHead(grid: Grid, reckoner: Reckoner, head: Rows, options: ReadOptions, pass: Pass): Promise<Head> {
  const { unit } = grid;
  const judged = head.rows.slice(0, ROWS_JUDGED);
  if (judged.length === 0)
    throw badInput(
      grid.name,
      options.skip ? 'there are no rows below the skipped ones.' : 'there is nothing but blank rows.',
    );
  if (options.header === false)
    return { header: Array(judged[0]?.length).fill(null), firstLine: head.lines[0] as number, keys: keysOf(judged) };

  const { index, last, header } =
    options.skip === undefined ? headerIn(judged) : { index: 0, last: 0, header: judged[0] as Row };
  const below = judged.slice(last + 1).filter((row) => !isBlank(row));
  const line = head.lines[last] as number;
  if (last > index) {
    const names = `The header has two rows, ${unit}s ${head.lines[index]} and ${line}, which give names such as ${quote(header.at(-1))}.`;
    pass.notes.add('header', `${names} If that is wrong, pass --skip N.`);
  } else if (index > 0) {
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
  let dropped = last + 1;
  const lineOf = (row: Row): number => head.lines[judged.indexOf(row as Cell[])] as number;
  const setAside = (as: string): void => {
    const row = below.shift() as Cell[];
    dropped = judged.indexOf(row) + 1;
    pass.notes.add('rows', `Set aside ${unit} ${lineOf(row)}, ${quoteRow(row)}, as ${as}. ${TO_KEEP}`);
  };
  if (below[0] && !options.keepRows && isUnitsRow(below[0], below.slice(1))) setAside('units');
  const [first, ...rest] = below;
  if (
    first &&
    !options.keepRows &&
    header.length > 1 &&
    mayBeTotal(
      first,
      rest.filter((row) => !hasTotalLabel(row)),
    )
  ) {
    const verdict = await reckoner.heading(first, lineOf(first) + 1);
    if (verdict === 'sure') setAside('the total of the rows below');
    else if (isDoubtful(first, verdict))
      pass.notes.add(
        'rows',
        `Kept ${unit} ${lineOf(first)}, ${quoteRow(first)}, though the rows below add up to it. ${IF_TOTAL}`,
      );
  }
  const firstLine = (head.lines[dropped - 1] as number) + 1;
  head.rows.splice(0, dropped);
  head.lines.splice(0, dropped);
  return { header, firstLine, keys: keysOf(below) };
}

/** Its first and its last row, and its names. */
function headerIn(rows: readonly Row[]): { index: number; last: number; header: Row } {
  const found = findHeader(rows);
  const own = rows[found] as Row;
  // Names that are whole and distinct need no groups above them.
  const needsGroups = new Set(valuesIn(own)).size < own.length;
  for (const index of needsGroups && found > 0 ? [found - 1, found] : [found]) {
    const header = joinedHeader(rows[index] as Row, rows[index + 1] ?? [], rows.slice(index + 2));
    if (header) return { index, last: index + 1, header };
  }
  return { index: found, last: found, header: own };
}
