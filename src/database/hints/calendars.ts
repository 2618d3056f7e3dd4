/** These checks find a calendar that does not fit the data: days for monthly rows, or two kinds of year. */

import { aggregate } from '../../aggregates/plan.js';
import { plural, quote } from '../../common/wording.js';
import { spacingOf } from '../../dsl/fill.js';
import { call, isCall } from '../../functions/call.js';
import { findKeys } from '../../plan/columns.js';
import { type Call, callsIn, type Expression, literal } from '../../plan/expressions.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { allOf, carry, columnOf, formulaOf, sourceOf } from './dataflow.js';
import { FIRST_VALUES, periodAmong } from './periods.js';
import { SAMPLE_ROWS } from './prober.js';

/** A key of plain dates is filled by days, even if each date stands for a month. */
export async function* dailyFills({ flow, probe }: Evidence): AsyncIterable<string> {
  for (const step of flow.steps) {
    if (step.kind !== 'composite' || step.request.step !== 'fill' || step.request.every !== undefined) continue;
    const keys = findKeys(step.input.columns, step.request.keys);
    const key = keys.find(({ type }) => type === 'date')?.name;
    if (key === undefined || keys.some(({ name }) => spacingOf(step.input, name))) continue;
    const { node, name } = sourceOf(step.input, key);
    if (periodAmong(await probe.first(node, name, FIRST_VALUES)) === 'day') continue;
    const dates = await probe.first(aggregate(step.input, [key], []), key, SAMPLE_ROWS);
    const unit = periodAmong(dates);
    if (!unit || unit === 'day') continue;
    const bucket = `${unit}(${printExpression(formulaOf(step.input, key))})`;
    yield `The fill adds every day, although the ${plural(dates.filter(Boolean).length, 'date')} of ${quote(key)} are whole ${unit}s apart. To fill by ${unit}s, group by ${bucket}.`;
  }
}

/** 30 December 2024 is in week 1 of 2025, so beside its calendar year it falls into one group with 1 January 2024. */
export async function* splitWeeks({ flow, probe }: Evidence): AsyncIterable<string> {
  for (const step of flow.steps) {
    if (step.kind !== 'aggregate') continue;
    const calls = step.keys.flatMap((key) => {
      const { node, expression } = sourceOf(step.input, key);
      return expression && node.kind === 'derive' ? callsIn(expression).map((made) => ({ node, made })) : [];
    });
    const timeIn = (made: Call): Expression => made.operands.at(-1) as Expression;
    const timesOf = (part: string): string[] =>
      calls.filter(({ made }) => partOf(made) === part).map(({ made }) => printExpression(timeIn(made)));
    for (const { node, made } of calls) {
      if (!isCall(made, 'extract') || partOf(made) !== 'week') continue;
      const time = printExpression(timeIn(made));
      // With the month among the keys, the two ends of a year stay apart.
      if (!timesOf('year').includes(time) || timesOf('month').includes(time)) continue;
      const month = call('extract', [literal('month'), timeIn(made)]);
      const isOdd = call('or', [
        call('and', [call('eq', [month, literal(12)]), call('eq', [made, literal(1)])]),
        call('and', [call('eq', [month, literal(1)]), call('gte', [made, literal(52)])]),
      ]);
      const { rows, name } = carry(node.input, isOdd, [{ step: node, side: 'input' }, ...flow.after(node).edges]);
      const odd = await probe.howMany(allOf(rows, [columnOf(rows, name)]));
      if (odd)
        yield `The ISO week belongs to another year than the date in ${odd} around New Year, so the groups mix up weeks. Group by extract(isoyear from ${time}) in place of the year, or by week(${time}) alone.`;
    }
  }
}

function partOf({ operator, operands: [first] }: Call): string {
  return operator === 'extract' && first.kind === 'literal' ? String(first.value).toLowerCase() : operator;
}
