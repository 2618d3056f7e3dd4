import { count } from '../../aggregates/count.js';
import { aggregate, request } from '../../aggregates/plan.js';
import type { Plan } from '../../plan/nodes.js';
import { limit } from '../../plan/shaping.js';

/** The 0 that a global aggregate gives for no rows looks like any other. */
export async function emptyInputHint(
  plan: Plan,
  firstRow: readonly unknown[] | undefined,
  run: (probe: Plan) => Promise<unknown[][]>,
): Promise<string | undefined> {
  const input = inputOfGlobalAggregate(plan);
  // A value that is neither 0 nor missing shows that there were rows, which saves looking.
  if (!input || firstRow?.some(Boolean)) return undefined;
  const [[rows] = []] = await run(aggregate(limit(input, 1), [], [{ ...request(count, []), name: 'count' }]));
  return rows
    ? undefined
    : 'No row matched, so these are the defaults: 0 for a count, sum or mean, and missing for the rest.';
}

function inputOfGlobalAggregate(plan: Plan): Plan | undefined {
  if (!('input' in plan)) return undefined;
  return inputOfGlobalAggregate(plan.input) ?? (plan.kind === 'aggregate' && plan.defaults ? plan.input : undefined);
}
