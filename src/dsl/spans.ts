/** A span such as `'7 days'` goes along a time. The call need not name it, so `derive` finds it. */

import { invalid } from '../common/arguments.js';
import { quoteAll } from '../common/wording.js';
import { call, withOperands } from '../functions/call.js';
import { spanOf } from '../functions/extents.js';
import { functionOf } from '../functions/index.js';
import { type Column, findColumn, namesOf } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import type { DerivePlan, Plan } from '../plan/nodes.js';
import { derive } from '../plan/shaping.js';
import { isTemporal } from '../plan/types.js';
import { aggregateBehind } from './lineage.js';

type Rows = Partial<Pick<DerivePlan, 'within' | 'along'>>;

/** Builds a derive step in which every span has its time. */
export function deriveWithSpans(input: Plan, derived: DerivePlan['derived'], rows: Rows = {}): Plan {
  const timed = (node: Expression): Expression => {
    if (node.kind !== 'call' || !node.isAcrossRows) return node;
    const made = withOperands(node, timed);
    const span = spanOf(made);
    if (!span || span.time) return made;
    return call(made.operator as 'moving', [
      ...made.operands,
      reference(timeOf(input, rows, String(functionOf(made).spelling))),
    ]);
  };
  return derive(
    input,
    derived.map(({ name, expression }) => ({ name, expression: timed(expression) })),
    rows,
  );
}

function timeOf(input: Plan, { within = [], along = [] }: Rows, name: string): Column {
  const timesAmong = (names: readonly string[]): Column[] =>
    names.map((each) => findColumn(input.columns, each)).filter(({ type }) => isTemporal(type));
  const free = (names: readonly string[]): Column[] => timesAmong(names.filter((each) => !within.includes(each)));
  const keys = free(aggregateBehind(input)?.keys ?? []);
  const usual = keys.length > 0 ? keys : free(namesOf(input.columns));
  const [time, ...others] = along.length > 0 ? timesAmong(along.map(({ column }) => column)).slice(0, 1) : usual;
  if (time && others.length === 0) return time;
  const problem = `${name} with a span goes along a date or a time`;
  if (time) throw invalid(`${problem}, and there are several: ${quoteAll(namesOf(usual))}. Name one with along.`);
  const why = along.length > 0 ? 'along names none' : 'the rows have none';
  throw invalid(`${problem}, but ${why}. To count rows, give a number in place of the span.`);
}
