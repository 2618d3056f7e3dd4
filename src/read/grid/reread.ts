/** Reads some of a grid's rows again, to add them up. */

import { Notes } from '../notes.js';
import type { DecimalMark } from '../options.js';
import { type Grid, type GridSpec, NONE_WATCHED } from './grid.js';
import type { Row } from './rows.js';

/** The lines from `from` up to, but not including, `to`. */
export interface LineRange {
  readonly grid: Grid;
  readonly from: number;
  readonly to: number;
}

/** A column, read with one decimal mark. */
export interface AmountColumn {
  readonly position: number;
  readonly mark: DecimalMark;
}

/** Receives the amounts of scanned rows, which have no label of a total or a statistic. */
export interface Amounts<Own extends AmountColumn> {
  readonly width: number;
  readonly places: readonly Own[];
  add(place: Own, amount: number): void;
}

/** Passes each row in the range to `visit`, or to `amounts` if it was scanned. */
export async function reread<Own extends AmountColumn>(
  { grid, from, to }: LineRange,
  visit: (row: Row, line: number) => void,
  amounts?: Amounts<Own>,
): Promise<void> {
  const gridSpec = amounts && gridSpecFor(amounts);
  let visited = 0;
  const ask = (): GridSpec | undefined => (visited < grid.thresholds.firstRows ? undefined : gridSpec);
  for await (const batch of grid.rows(new Notes(''), amounts && ask)) {
    if ('rows' in batch) {
      for (const [index, row] of batch.rows.entries()) {
        const line = batch.lines[index] as number;
        if (line >= to) return;
        if (line < from) continue;
        visit(row, line);
        visited++;
      }
    } else if (batch.firstLine + batch.lines > to) return reread({ grid, from: batch.firstLine, to }, visit);
    else if (amounts) addScanned(amounts, batch.output as (number | null)[]);
  }
}

function gridSpecFor({ width, places }: Amounts<AmountColumn>): GridSpec {
  const columns = places.map(({ position, mark }) => ({
    position,
    format: { type: 'real', mark, order: 'dmy', forced: true } as const,
    needsStats: false,
  }));
  return {
    header: Array(width).fill(null),
    watched: { ...NONE_WATCHED, statistics: true },
    scanSpec: { columns, empty: [], nulls: [], spec: { kind: 'values', types: places.map(() => 'real') } },
  };
}

function addScanned<Own extends AmountColumn>({ places, add }: Amounts<Own>, values: readonly (number | null)[]): void {
  for (const [slot, place] of places.entries()) {
    for (let at = slot; at < values.length; at += places.length) {
      const amount = values[at];
      if (amount != null) add(place, amount);
    }
  }
}
