/** An explode repeats a row for each item. Unless the items are the groups, a ticket's cost is then summed once for each tag. */

import { combinerNamed } from '../../aggregates/registry.js';
import { quote } from '../../common/wording.js';
import { call, nullaryCall } from '../../functions/call.js';
import { columnsIn, literal } from '../../plan/expressions.js';
import { filter, limit } from '../../plan/shaping.js';
import type { Evidence } from './check.js';
import {
  allOf,
  carry,
  columnOf,
  countsRepeats,
  descendantsOf,
  isJoin,
  printMeasure,
  readsOtherRows,
} from './dataflow.js';
import { counted, SAMPLE_ROWS } from './prober.js';

export async function* explodedRows({ flow, probe }: Evidence): AsyncIterable<string> {
  for (const step of flow.steps) {
    if (step.kind !== 'explode') continue;
    const { edges, aggregate } = flow.after(step);
    // What a join looks up may belong to the item.
    if (!aggregate || edges.some((edge) => isJoin(edge.step) || readsOtherRows(edge))) continue;
    const items = descendantsOf(step.column, edges, columnsIn);
    const hasItems = (names: readonly string[]): boolean => names.some((name) => items.has(name));
    const measure = aggregate.measures.find(
      ({ combiner, columns, oncePer }) =>
        columns.length > 0 && !hasItems(columns) && countsRepeats(combinerNamed(combiner), oncePer),
    );
    if (!measure || (hasItems(aggregate.keys) && !aggregate.groupingSets)) continue;
    const some = limit(step.input, SAMPLE_ROWS);
    const { rows, name } = carry(some, nullaryCall('rowNumber'), [{ step, side: 'input' }, ...edges]);
    const copies = counted(allOf(rows, measure.where === undefined ? [] : [columnOf(rows, measure.where)]), [name]);
    const twice = filter(copies, call('gt', [columnOf(copies, copies.measures[0]?.name ?? ''), literal(1)]));
    if (!(await probe.hasRows(twice))) continue;
    const where = hasItems(aggregate.keys) ? ' in the totals' : '';
    yield `Exploding ${quote(step.column)} makes ${printMeasure(aggregate, measure)} count a row once for each of its items${where}. To count each once, add "once per" and the column that identifies a row.`;
  }
}
