/** People read totals by their labels, and programs by the column of levels. */

import type { Batches, Heading } from './headings.js';
import { Label } from './values.js';

interface Shown {
  readonly headings: readonly Heading[];
  readonly batches: Batches;
}

const [TOTAL, BLANK] = [new Label('Total'), new Label('')];

/** Hides the levels, and writes "Total" in the first key that a total leaves out. */
export function withLabelledTotals({ headings, batches }: Shown): Shown {
  const place = headings.findIndex(({ levelOf }) => levelOf);
  const keys = headings[place]?.levelOf?.map((key) => headings.findIndex(({ name }) => name === key));
  if (!keys) return { headings, batches };
  const labelled = (row: readonly unknown[]): unknown[] => {
    const absent = keys.slice(Number(row[place]));
    return row
      .map((value, index) => (index === absent[0] ? TOTAL : absent.includes(index) ? BLANK : value))
      .toSpliced(place, 1);
  };
  return { headings: headings.toSpliced(place, 1), batches: mapped(batches, (rows) => rows.map(labelled)) };
}

/** Leaves out the totals, beside which a chart's other bars would shrink. */
export function withoutTotalRows({ headings, batches }: Shown): Shown {
  const place = headings.findIndex(({ levelOf }) => levelOf);
  const isKept = (_: unknown, index: number): boolean => index !== place && !headings[index]?.isTotal;
  if (headings.every(isKept)) return { headings, batches };
  const isDetail = (row: readonly unknown[]): boolean => row[place] === headings[place]?.levelOf?.length;
  return {
    headings: headings.filter(isKept),
    batches: mapped(batches, (rows) => rows.filter(isDetail).map((row) => row.filter(isKept))),
  };
}

export function isTotalRow(row: readonly unknown[]): boolean {
  return row.includes(TOTAL);
}

async function* mapped(batches: Batches, change: (rows: unknown[][]) => unknown[][]): AsyncIterable<unknown[][]> {
  for await (const rows of batches) yield change(rows);
}
