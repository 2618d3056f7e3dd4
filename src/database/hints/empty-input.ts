/** A global aggregate over no rows gives an ordinary-looking 0. */

import type { Plan } from '../../plan/nodes.js';
import type { Evidence } from './check.js';
import { isJoin } from './dataflow.js';

export async function* emptyInput({ plan, flow, probe, result, noted }: Evidence): AsyncIterable<string> {
  // A value that is neither 0 nor missing proves that there were rows, which saves a query.
  if (result?.[0]?.some(Boolean)) return;
  const join = flow.steps.findLast((node) => isJoin(node) && node.type === 'inner');
  if (join && !(await probe.hasRows(join))) {
    const times = join.kind === 'asOfJoin' ? ', and a match must be no later than the row' : '';
    if (!noted.has(join))
      yield `The join matched no row. Keys match only where their letter case and their spaces do${times}.`;
    return;
  }
  const input = inputOfGlobalAggregate(plan);
  if (input && !(await probe.hasRows(input)))
    yield 'No row matched, so these are the defaults: 0 for a count, sum or mean, and missing for the rest.';
}

function inputOfGlobalAggregate(plan: Plan): Plan | undefined {
  let input: Plan | undefined;
  for (let node = plan; 'input' in node; node = node.input)
    if (node.kind === 'aggregate' && node.defaults) input = node.input;
  return input;
}
