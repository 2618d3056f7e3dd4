/** Reads some of a grid's rows again, to add them up. */

import { Notes } from '../notes.js';
import type { DecimalMark } from '../options.js';
import { type Grid, NONE_WATCHED, type Readiness } from './grid.js';
import type { Row } from './rows.js';

/** From one line up to another. */
export interface Stretch {
  readonly grid: Grid;
  readonly from: number;
  readonly to: number;
}

/** A column, read with one decimal mark. */
export interface Place {
  readonly position: number;
  readonly mark: DecimalMark;
}

/** Takes the rows that have no label of a total or a statistic, which the scan can read. */
export interface Amounts<Own extends Place> {
  readonly width: number;
  readonly places: readonly Own[];
  add(place: Own, amount: number): void;
}

/** Each row goes to `visit`, or else to `amounts`. It reads no further than it must. */
export async function reread<Own extends Place>(
  { grid, from, to }: Stretch,
  visit: (row: Row, line: number) => void,
  amounts?: Amounts<Own>,
): Promise<void> {
  const readiness = amounts && readinessFor(amounts);
  let visited = 0;
  const ask = (): Readiness | undefined => (visited < grid.thresholds.firstRows ? undefined : readiness);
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
    else if (amounts) addScanned(amounts, batch.product as (number | null)[]);
  }
}

function readinessFor({ width, places }: Amounts<Place>): Readiness {
  const columns = places.map(({ position, mark }) => ({
    position,
    reading: { type: 'real', mark, order: 'dmy', forced: true } as const,
    isJudged: false,
  }));
  return {
    header: Array(width).fill(null),
    watched: { ...NONE_WATCHED, statistics: true },
    demand: { columns, empty: [], nulls: [], recipe: { kind: 'values', types: places.map(() => 'real') } },
  };
}

function addScanned<Own extends Place>({ places, add }: Amounts<Own>, values: readonly (number | null)[]): void {
  for (const [slot, place] of places.entries()) {
    for (let at = slot; at < values.length; at += places.length) {
      const amount = values[at];
      if (amount != null) add(place, amount);
    }
  }
}
