/** Seconds that are read as milliseconds all fall in January 1970, and a filter on a recent day then finds nothing. */

import { quote } from '../../common/wording.js';
import { namesOf } from '../../plan/columns.js';
import { columnsIn } from '../../plan/expressions.js';
import { freeze } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { EPOCH_NAMES, EPOCHS } from '../../plan/types.js';
import { nodesOf } from '../../plan/walk.js';
import type { Evidence } from './check.js';

const SAMPLE_TIMES = 100;
/** These are the years 1985 and 2100, in seconds. */
const [EARLY, LATE] = [4.8e8, 4.1e9];

export async function* epochUnits({ plan, probe }: Evidence): AsyncIterable<string> {
  const nodes = nodesOf(plan);
  const read = new Set([
    ...namesOf(plan.columns),
    ...nodes.flatMap(expressionsOf).flatMap(columnsIn),
    ...nodes.flatMap((node) => (node.kind === 'aggregate' ? node.measures.flatMap(({ columns }) => columns) : [])),
  ]);
  for (const table of nodes.filter((node) => node.kind === 'table')) {
    for (const { name, epoch } of table.columns) {
      const other = epoch && read.has(name) && EPOCH_NAMES.find((each) => each !== epoch);
      if (!other) continue;
      const stored = freeze({ ...table, columns: [{ name, type: 'bigint', nullable: true } as const] });
      // Apps write 0 for "never".
      const counts = (await probe.first(stored, name, SAMPLE_TIMES)).map(Number).filter(Boolean);
      const seconds = counts.map((count) => count / EPOCHS[other]);
      if (seconds[0] && seconds.every((each) => each > EARLY && each < LATE))
        yield `Column ${quote(name)} is declared as ${epoch}, but its values look like ${other}, in which ${counts[0]} is ${new Date(seconds[0] * 1000).toISOString().slice(0, 10)}. Declare it as ${other}.`;
    }
  }
}
