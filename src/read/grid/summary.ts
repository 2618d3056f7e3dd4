/** The rows at the foot of a table that may sum it up: a total, and statistics above or below it. Each needs its own proof. */

import type { Grid } from './grid.js';
import { hasTotalLabel, statisticOf } from './labels.js';
import { reread, type Stretch } from './reread.js';
import type { PlacedRow, Row } from './rows.js';
import { amountOf, lastDigitOf, placesOf, reckon, type Verdict, withoutConstants } from './totals.js';

/** Of a column's values, under one decimal mark. */
class Figures {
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

/** A verdict for each. The table's rows start on the line `from`. */
export async function judgeSummary(
  summary: readonly PlacedRow[],
  grid: Grid,
  from: number,
  neighbours: readonly Row[],
): Promise<Verdict[]> {
  const place = summary.findIndex(({ row }) => !statisticOf(row));
  const total = summary[place];
  const upTo = async (row: PlacedRow | undefined): Promise<Verdict> =>
    total && row ? reckon(withoutConstants(total.row, neighbours), neighbours, { grid, from, to: row.line }) : 'no';
  const ofTotal = await upTo(summary[0]);
  const isSure = ofTotal === 'sure';
  // A total that needs the rows above it shows them to be data, as `Media` may be.
  if (!isSure && place > 0 && (await upTo(total)) === 'sure')
    return summary.map((_, index) => (index < place ? 'no' : 'sure'));
  // Above a row that is data, nothing sums up.
  const [start, end] = isSure ? [0, place] : [place + 1, summary.length];
  const open = summary.slice(start, end);
  const proved = open[0] ? await prove(open, neighbours, { grid, from, to: open[0].line }) : [];
  // A least or a greatest value proves little alone, since Min and Max are also names.
  const isTelling =
    isSure ||
    proved.filter(Boolean).length > 1 ||
    open.some(({ row }, index) => proved[index] && statisticOf(row) === 'mean');
  const first = proved.includes(true) ? start + proved.indexOf(true) : end;
  return summary.map((_, index): Verdict => {
    if (index === place) return ofTotal;
    if (index < first) return 'no';
    return isTelling ? 'sure' : index === first ? 'likely' : 'no';
  });
}

/** Whether most amounts of each are what its label says, of the rows on those lines. */
async function prove(
  statistics: readonly PlacedRow[],
  neighbours: readonly Row[],
  stretch: Stretch,
): Promise<boolean[]> {
  const rows = statistics.map(({ row }) => row);
  const columns = placesOf(rows, neighbours).map((place) => ({ ...place, figures: new Figures() }));
  const add = (row: Row): void => {
    for (const { position, mark, figures } of columns) {
      const value = amountOf(row[position], mark);
      if (value !== undefined) figures.add(value);
    }
  };
  await reread(stretch, (row) => void (hasTotalLabel(row) || add(row)), {
    width: neighbours.at(-1)?.length ?? 0,
    places: columns,
    add: ({ figures }, amount) => figures.add(amount),
  });
  return rows.map((row) => {
    const kind = statisticOf(row);
    const [all, met] = [new Set<number>(), new Set<number>()];
    for (const { position, mark, figures } of columns) {
      const value = amountOf(row[position], mark);
      if (value === undefined || kind === undefined || kind === 'other') continue;
      all.add(position);
      // A mean of a few small whole numbers is too easily met by rounding.
      const rounding = kind === 'mean' ? Math.min(lastDigitOf(row[position]) / 2, Math.abs(value) / 100) : 0;
      if (figures.min < figures.max && Math.abs(figures[kind] - value) <= rounding + Math.abs(value) * 1e-9)
        met.add(position);
    }
    return 2 * met.size > all.size;
  });
}
