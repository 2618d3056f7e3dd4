/** `count(status = 'paid')` counts the rows where the condition is false too, since only a missing value is skipped. */

import { count } from '../../aggregates/count.js';
import { call } from '../../functions/call.js';
import { filter } from '../../plan/shaping.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { columnOf, formulaOf } from './dataflow.js';

export async function* countedConditions({ flow, probe }: Evidence): AsyncIterable<string> {
  for (const { input, measures } of flow.steps.filter((step) => step.kind === 'aggregate')) {
    for (const [name] of measures.filter(({ combiner }) => combiner === count.name).map(({ columns }) => columns)) {
      const formula = name === undefined ? undefined : formulaOf(input, name);
      if (name === undefined || formula?.kind !== 'call' || formula.type !== 'boolean') continue;
      if (!(await probe.hasRows(filter(input, call('not', [columnOf(input, name)]))))) continue;
      const text = printExpression(formula);
      yield `count(${text}) also counts the rows where that is false. To count those where it is true, write sum(${text}), or in code Count.of({ where }).`;
    }
  }
}
