/** Verifies a total at the foot of a table, and the statistics above or below it. */

import type { Grid } from './grid.js';
import { hasTotalLabel, statisticOf } from './labels.js';
import { type LineRange, reread } from './reread.js';
import type { PlacedRow, Row } from './rows.js';
import { amountOf, type Confidence, lastDigitOf, placesOf, verifyTotal, withoutConstants } from './totals.js';

class Statistics {
  count = 0;
  sum = 0;
  min = Infinity;
  max = -Infinity;

  add(value: number): void {
    this.count++;
    this.sum += value;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
  }

  get mean(): number {
    return this.sum / this.count;
  }
}

/** Returns a confidence for each row. The table starts at line `from`. */
export async function verifySummary(
  summary: readonly PlacedRow[],
  grid: Grid,
  from: number,
  neighbours: readonly Row[],
): Promise<Confidence[]> {
  const place = summary.findIndex(({ row }) => !statisticOf(row));
  const total = summary[place];
  const upTo = async (row: PlacedRow | undefined): Promise<Confidence> =>
    total && row
      ? verifyTotal(withoutConstants(total.row, neighbours), neighbours, { grid, from, to: row.line })
      : 'no';
  const ofTotal = await upTo(summary[0]);
  const isSure = ofTotal === 'sure';
  // If the total includes the rows above it, they are data, even with a label such as `Media`.
  if (!isSure && place > 0 && (await upTo(total)) === 'sure')
    return summary.map((_, index) => (index < place ? 'no' : 'sure'));
  // No row above a data row is a summary.
  const [start, end] = isSure ? [0, place] : [place + 1, summary.length];
  const open = summary.slice(start, end);
  const proved = open[0] ? await prove(open, neighbours, { grid, from, to: open[0].line }) : [];
  // A least or a greatest value proves little alone, since Min and Max are also names.
  const isConclusive =
    isSure ||
    proved.filter(Boolean).length > 1 ||
    open.some(({ row }, index) => proved[index] && statisticOf(row) === 'mean');
  const first = proved.includes(true) ? start + proved.indexOf(true) : end;
  return summary.map((_, index): Confidence => {
    if (index === place) return ofTotal;
    if (index < first) return 'no';
    return isConclusive ? 'sure' : index === first ? 'likely' : 'no';
  });
}

/** Returns, for each row, whether most of its amounts equal the statistic that its label names. */
async function prove(placed: readonly PlacedRow[], neighbours: readonly Row[], range: LineRange): Promise<boolean[]> {
  const rows = placed.map(({ row }) => row);
  const columns = placesOf(rows, neighbours).map((place) => ({ ...place, stats: new Statistics() }));
  const add = (row: Row): void => {
    for (const { position, mark, stats } of columns) {
      const value = amountOf(row[position], mark);
      if (value !== undefined) stats.add(value);
    }
  };
  await reread(range, (row) => void (hasTotalLabel(row) || add(row)), {
    width: neighbours.at(-1)?.length ?? 0,
    places: columns,
    add: ({ stats }, amount) => stats.add(amount),
  });
  return rows.map((row) => {
    const kind = statisticOf(row);
    const [all, met] = [new Set<number>(), new Set<number>()];
    for (const { position, mark, stats } of columns) {
      const value = amountOf(row[position], mark);
      if (value === undefined || kind === undefined || kind === 'other') continue;
      all.add(position);
      // A mean of a few small whole numbers is too easily met by rounding.
      const rounding = kind === 'mean' ? Math.min(lastDigitOf(row[position]) / 2, Math.abs(value) / 100) : 0;
      if (stats.min < stats.max && Math.abs(stats[kind] - value) <= rounding + Math.abs(value) * 1e-9)
        met.add(position);
    }
    return 2 * met.size > all.size;
  });
}
