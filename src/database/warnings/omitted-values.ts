/** A saved pivot has the values of the day it was saved. A query looks for others, whose results would vanish. */

import { count } from '../../aggregates/count.js';
import { aggregate, request } from '../../aggregates/plan.js';
import { plural, quote } from '../../common/wording.js';
import { withoutTotals } from '../../dsl/lineage.js';
import { call } from '../../functions/call.js';
import { findColumn, requireScalars } from '../../plan/columns.js';
import { literal, reference } from '../../plan/expressions.js';
import type { PivotRequest, Plan } from '../../plan/nodes.js';
import { filter, limit } from '../../plan/shaping.js';
import { nodesOf } from '../../plan/walk.js';

export async function omittedValueWarnings(plan: Plan, run: (probe: Plan) => Promise<unknown[][]>): Promise<string[]> {
  const warnings: string[] = [];
  for (const node of nodesOf(plan)) {
    if (node.kind !== 'composite' || node.request.step !== 'pivot') continue;
    const { column, otherValues, isComplete } = node.request;
    if (otherValues === 'omit' || isComplete) continue;
    const omitted = omittedValues(node.input, node.request);
    const examples = (await run(limit(omitted, EXAMPLES))).map(([value]) =>
      value === null ? 'null' : quote(String(value)),
    );
    if (examples.length === 0) continue;
    const [[total] = []] = await run(aggregate(omitted, [], [{ ...request(count, []), name: 'count' }]));
    const remedy = otherValues
      ? 'keyfold run adds their columns, and with --save it stores them.'
      : 'To have keyfold run add their columns, put "otherValues": "add" in its pivot step, or else "omit" to accept this.';
    warnings.push(
      `The saved pivot leaves out ${plural(Number(total), 'value')} of ${quote(column)}, such as ${examples.join(', ')}. ${remedy}`,
    );
  }
  return warnings;
}

const EXAMPLES = 3;

function omittedValues(input: Plan, { column, values }: PivotRequest): Plan {
  const across = requireScalars(findColumn(input.columns, column), 'Pivot');
  const listed = values.flatMap((value) => (value === null ? [] : [literal(value, across.type)]));
  const isListed = call('if', [
    call('isNull', [reference(across)]),
    literal(values.includes(null)),
    listed.length > 0 ? call('in', [reference(across), ...listed]) : literal(false),
  ]);
  return aggregate(filter(withoutTotals(input), call('not', [isListed])), [column], []);
}
