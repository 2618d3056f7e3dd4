import { count } from '../../aggregates/count.js';
import { aggregate, request } from '../../aggregates/plan.js';
import type { Plan } from '../../plan/nodes.js';
import { limit } from '../../plan/shaping.js';
import { nodesOf } from '../../plan/walk.js';

/** A global aggregate over no rows gives an ordinary-looking 0. Pre-aggregated rows cannot be counted with a limit. */
export async function emptyInputHint(
  plan: Plan,
  firstRow: readonly unknown[] | undefined,
  run: (probe: Plan) => Promise<unknown[][]>,
  canStopEarly: boolean,
): Promise<string | undefined> {
  // A value that is neither 0 nor missing proves that there were rows, which saves a query.
  if (firstRow?.some(Boolean)) return undefined;
  const measures = [{ ...request(count, []), name: 'count' }];
  const hasRows = async (rows: Plan): Promise<boolean> =>
    Boolean((await run(aggregate(canStopEarly ? limit(rows, 1) : rows, [], measures)))[0]?.[0]);
  const join = nodesOf(plan).find(
    (node) => (node.kind === 'join' || node.kind === 'asOfJoin') && node.type === 'inner',
  );
  if (join && !(await hasRows(join)))
    return 'The join matched no row. Keys match only where their letter case and their spaces do.';
  const input = inputOfGlobalAggregate(plan);
  return !input || (await hasRows(input))
    ? undefined
    : 'No row matched, so these are the defaults: 0 for a count, sum or mean, and missing for the rest.';
}

function inputOfGlobalAggregate(plan: Plan): Plan | undefined {
  if (!('input' in plan)) return undefined;
  return inputOfGlobalAggregate(plan.input) ?? (plan.kind === 'aggregate' && plan.defaults ? plan.input : undefined);
}
