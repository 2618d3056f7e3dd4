/** An aggregate, seen as a question that accumulators might answer. */

import { callsAcrossRows, isCall } from '../../functions/call.js';
import { among, foldName, namesOf } from '../../plan/columns.js';
import { BUCKETS, type Bucket, type Call, type Expression } from '../../plan/expressions.js';
import type { AggregatePlan, DerivePlan, FilterPlan, Plan, TablePlan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { isTemporal } from '../../plan/types.js';
import { nodesOf } from '../../plan/walk.js';
import { quote } from '../../plan/wording.js';

export interface Question {
  readonly aggregate: AggregatePlan;
  readonly table: TablePlan;
  /** What stands between the two, in order. */
  readonly steps: readonly (FilterPlan | DerivePlan)[];
}

/** Each aggregate of a table's rows: as a question, or with the reason why no rollup could answer it. */
export function questionsIn(plan: Plan): (Question | { readonly table: TablePlan; readonly whyNot: string })[] {
  return nodesOf(plan).flatMap((node) => (node.kind === 'aggregate' && questionOf(node)) || []);
}

function questionOf(aggregate: AggregatePlan): ReturnType<typeof questionsIn>[number] | undefined {
  const steps: (FilterPlan | DerivePlan)[] = [];
  let [node, obstacle]: [Plan, string?] = [aggregate.input];
  for (; 'input' in node && node.kind !== 'aggregate'; node = node.input) {
    if (node.kind === 'filter' || node.kind === 'derive') steps.unshift(node);
    // A select and a sort change nothing for the aggregates that rollups keep.
    else if (node.kind !== 'select' && node.kind !== 'orderBy')
      obstacle = node.kind === 'composite' ? node.request.step : node.kind;
  }
  if (node.kind !== 'table') return undefined;
  if (obstacle) return { table: node, whyNot: `The rows pass the step ${quote(obstacle)} before they are aggregated.` };
  // Without the selects, a name that was selected away and then derived anew would mean two things.
  const names = [...namesOf(node.columns), ...derivedNames(steps)];
  const { length } = node.columns;
  const reused = names.find((name, index) => index >= length && among(names.slice(0, index))(foldName(name)));
  if (reused === undefined) return { aggregate, table: node, steps };
  return { table: node, whyNot: `Column ${quote(reused)} is replaced on the way. Derive it under another name.` };
}

/** Whether each row of the result comes of one row of the plan's only table, in that table's order. */
export function isRowByRow(plan: Plan): boolean {
  if (plan.kind === 'normalize')
    return isRowByRow(plan.input) && nodesOf(plan.bounds).every(({ kind }) => kind !== 'table');
  if (plan.kind !== 'filter' && plan.kind !== 'derive' && plan.kind !== 'select') return plan.kind === 'table';
  return isRowByRow(plan.input) && expressionsOf(plan).flatMap(callsAcrossRows).length === 0;
}

export function derivedNames(steps: Question['steps']): string[] {
  return steps.flatMap((step) => (step.kind === 'derive' ? namesOf(step.derived) : []));
}

/** The buckets that are made of whole buckets of each kind. */
export const COARSER: Readonly<Record<Bucket, readonly Bucket[]>> = {
  minute: ['hour', 'day', 'week', 'month', 'quarter', 'year'],
  hour: ['day', 'week', 'month', 'quarter', 'year'],
  day: ['week', 'month', 'quarter', 'year'],
  week: [],
  month: ['quarter', 'year'],
  quarter: ['year'],
  year: [],
};

interface Clock {
  readonly column: string;
  readonly timeZone?: string | undefined;
}

const textOf = (operand: Expression | undefined): string | undefined =>
  operand && 'value' in operand && operand.value !== undefined ? String(operand.value) : undefined;

/** A column of times, as it is or on a zone's clock. */
function clockIn(time: Expression): Clock | undefined {
  if (time.kind === 'column') return { column: time.name };
  const clock = isCall(time, 'localTime') && time.operands[0].kind === 'column' ? clockIn(time.operands[0]) : undefined;
  return clock && { ...clock, timeZone: textOf((time as Call).operands[1]) };
}

/** Where the expression is a date bucket of a column. */
export function bucketIn(expression: Expression): (Clock & { readonly bucket: Bucket }) | undefined {
  if (expression.kind !== 'call') return undefined;
  const [time, width, zone] = expression.operands;
  const clock = clockIn(time);
  if (clock && isCall(expression, 'timeBin') && zone && textOf(width) === '1 hour')
    return { ...clock, bucket: 'hour', timeZone: textOf(zone) };
  const bucket = BUCKETS.find((candidate) => candidate === expression.operator);
  return clock && bucket && { ...clock, bucket };
}

/** Where the expression keeps a column's times from a fixed one on, or up to it. `at` is absent for a parameter without a value. */
export function cutIn(expression: Expression): (Clock & { readonly at: string | undefined }) | undefined {
  if (!isCall(expression, 'gte', 'lt')) return undefined;
  const [time, bound] = expression.operands;
  const clock = bound && 'value' in bound && isTemporal(bound.type) ? clockIn(time) : undefined;
  return clock && { ...clock, at: textOf(bound) };
}
