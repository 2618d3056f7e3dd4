/** Renders a result as a picture, or as a page with its table and its SQL. */

import { KeyfoldError } from '../common/errors.js';
import { grouped, plural } from '../common/wording.js';
import { MAX_POINTS, type Panel, panelsOf } from './chart/panels.js';
import { svgOf } from './chart/svg.js';
import type { Batches, Heading } from './headings.js';
import { tag } from './markup.js';
import { pageOf, tableOf } from './page.js';
import { withLabelledTotals, withoutTotalRows } from './totals.js';

export interface Result {
  readonly headings: readonly Heading[];
  readonly batches: Batches;
  readonly sql: string;
  readonly title: string | undefined;
}

export async function chartOf(result: Result): Promise<string> {
  return `${svgOf(await panelsFor(result), { title: result.title }).text}\n`;
}

async function panelsFor(result: Pick<Result, 'headings' | 'batches'>): Promise<Panel[]> {
  const { headings, batches } = withoutTotalRows(result);
  return panelsOf(headings, await gather(batches));
}

export async function reportOf({ headings, batches, sql, title }: Result, hasChart: boolean): Promise<string> {
  const rows = await gather(batches);
  const panels = hasChart ? await panelsFor({ headings, batches: [rows] }) : [];
  const table = withLabelledTotals({ headings, batches: [rows] });
  return pageOf(
    title ?? panels[0]?.title ?? 'Result',
    hasChart ? svgOf(panels, { title }) : title !== undefined && tag('h1', {}, title),
    tag('h2', {}, plural(rows.length, 'row')),
    tableOf(table.headings, await gather(table.batches)),
    tag('h2', {}, 'SQL'),
    tag('pre', {}, sql),
  );
}

export async function gather(batches: Batches): Promise<unknown[][]> {
  const rows: unknown[][] = [];
  for await (const batch of batches) {
    if (rows.push(...batch) > MAX_POINTS)
      throw new KeyfoldError(
        'LIMIT_EXCEEDED',
        `A chart or a page has up to ${grouped(MAX_POINTS)} rows. Group them, add --limit, or write xlsx or Parquet.`,
      );
  }
  return rows;
}
