/** One mistyped year can make a fill generate billions of rows, so a query measures the range first. */
import { aggregate, request } from '../../aggregates/plan.js';
import { combinerNamed } from '../../aggregates/registry.js';
import { KeyfoldError } from '../../common/errors.js';
import { grouped } from '../../common/wording.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';

const MAX_ROWS = 5_000_000;

export async function checkFillSize(plan: Plan, run: (probe: Plan) => Promise<unknown[][]>): Promise<void> {
  for (const node of nodesOf(plan)) {
    if (node.kind !== 'repeat' || typeof node.to !== 'string') continue;
    const reach = { ...request(combinerNamed('max'), [node.to], { type: 'real' }), name: 'reach' };
    const starts = { ...request(combinerNamed('count'), []), name: 'starts' };
    const [[most, count] = []] = await run(aggregate(node.input, [], [reach, starts]));
    const rows = Number(count) * Math.floor((Number(most) - node.from) / node.by + 1);
    if (rows <= MAX_ROWS) continue;
    throw new KeyfoldError(
      'LIMIT_EXCEEDED',
      `Filling the gaps would make ${grouped(rows)} rows, and the limit is ${grouped(MAX_ROWS)}. Take wider buckets, or filter out what lies far from the rest.`,
    );
  }
}
