/** An ordinary GROUP BY computes these values, and a join brings them back to every row, as for Normalize. */

import { aggregateCall } from '../../aggregates/call.js';
import { count } from '../../aggregates/count.js';
import { max, min } from '../../aggregates/extremes.js';
import { type FramedAggregate, framedAggregateOf } from '../../aggregates/frames.js';
import { aggregate, type NamedRequest, request } from '../../aggregates/plan.js';
import { call, nullaryCall } from '../../functions/call.js';
import { type SpanOperands, spanOf } from '../../functions/extents.js';
import { callInZone } from '../../functions/in-zone.js';
import { findColumn } from '../../plan/columns.js';
import { type Call, type Expression, literal, reference } from '../../plan/expressions.js';
import { join } from '../../plan/join.js';
import type { JoinPlan, Plan } from '../../plan/nodes.js';
import { derive, filter, orderBy, repeat, select } from '../../plan/shaping.js';
import { asserted } from '../assertions.js';
import { compileExpression } from '../expression.js';
import { type QueryBlock, type Relation, termOf } from '../query-block.js';
import { planOn, type Windowing, withColumns, withOperandColumns } from './clauses.js';
import { clockOf } from './ticks.js';

const sameNames = (names: readonly string[]): JoinPlan['keys'] => names.map((name) => ({ left: name, right: name }));

const columnOf = (plan: Plan, name: string): Expression => reference(findColumn(plan.columns, name));

/** Adds the column `as` of `other`, which has at most one row for each key. */
function joinedBack(rows: Plan, other: Relation, keys: JoinPlan['keys'], as: string, { scope }: Windowing): QueryBlock {
  const { joined, right } = scope.dialect.layout.join(
    { sides: [scope.relationOf(rows), other], keys, type: 'left' },
    scope,
  );
  return withColumns({ ...joined, role: 'joined' }, [[as, termOf(right, as)]]);
}

/** Computes any aggregate for any frame. A frame that is not the whole group costs the rows times the size of a frame. */
export function groupedFrames(input: QueryBlock, made: Call, as: string, step: Windowing): QueryBlock {
  const { inputs, where, oncePer = [], combiner, options, fn } = framedAggregateOf(made) as FramedAggregate;
  const span = spanOf(made);
  const operands = [...inputs, ...oncePer, ...(where ? [where] : []), ...(span ? [clockOf(span)] : [])];
  const { block, names } = withOperandColumns(input, operands, step);
  const measure: NamedRequest = {
    ...{ name: as, combiner, options, fn },
    columns: names.slice(0, inputs.length),
    oncePer: oncePer.length > 0 ? [...new Set(names.slice(inputs.length, inputs.length + oncePer.length))] : undefined,
    where: where && names[inputs.length + oncePer.length],
  };
  const source = planOn(block, step);
  const { rows, members, keys } =
    made.operator === 'overall'
      ? { rows: source, members: orderBy(source, step.along), keys: step.within }
      : framesOf(source, made, span && names.at(-1), step);
  const results = step.scope.relationOf(aggregate(members, keys, [measure], false), 'frames');
  return joinedBack(rows, results, sameNames(keys), as, step);
}

/**
 * Gives the rows, or their distinct times, places from 1 up. The frame that ends at a place is a number of places long, so
 * its members are found by a join on equal places, which every engine hashes or indexes.
 */
function framesOf(
  source: Plan,
  made: Call,
  time: string | undefined,
  step: Windowing,
): { rows: Plan; members: Plan; keys: string[] } {
  const { within, claim, scope } = step;
  const [place, reach, back, frame] = [claim('place'), claim('reach'), claim('back'), claim('frame')];
  const times = time === undefined ? undefined : [...new Set([...within, time])];
  const points = times ? aggregate(source, times, []) : source;
  const counted = aggregateCall({ combiner: count, options: {} }, { inputs: [] });
  const extent = [...made.operands.slice(1, 2), ...(time === undefined ? [] : [columnOf(points, time)])];
  const size = call(made.operator as 'running' | 'moving', [counted, ...extent]);
  const derived = [
    { name: place, expression: nullaryCall('rowNumber') },
    { name: reach, expression: size },
  ];
  const along = time === undefined ? step.along : [{ column: time, descending: false }];
  const placed = planOn({ ...scope.blockOf(derive(points, derived, { within, along })), role: 'placed' }, step, true);
  const rows = times
    ? planOn(joinedBack(source, scope.relationOf(placed), sameNames(times), place, step), step, true)
    : placed;

  const steps = repeat(placed, { from: 1, to: reach, by: 1, as: back });
  const first = call('minus', [columnOf(steps, place), columnOf(steps, reach)]);
  const pairs = derive(steps, [
    { name: frame, expression: columnOf(steps, place) },
    { name: place, expression: call('plus', [first, columnOf(steps, back)]) },
  ]);
  const keys = [...within, place];
  const other = planOn({ ...scope.blockOf(select(pairs, [...keys, frame])), role: 'members', order: [] }, step, true);
  const joined = join(rows, { other, type: 'inner', keys: sameNames(keys) });
  const sorted = orderBy(joined, [{ column: place, descending: false }, ...step.along]);
  return { rows, keys, members: derive(sorted, [{ name: place, expression: columnOf(sorted, frame) }]) };
}

/** Finds the value at the time that `date_add` gives. The statement fails if the rows of one time disagree on it. */
export function valueAtTime(input: QueryBlock, made: Call, as: string, step: Windowing): QueryBlock {
  const { count: units, unit, time, zone } = spanOf(made) as SpanOperands & { time: Expression };
  const shift = call('dateAdd', [literal(unit), literal(made.operator === 'lag' ? -units : units), time]);
  const operands = [made.operands[0], time, zone === undefined ? shift : callInZone(shift, zone)];
  const { block, names } = withOperandColumns(input, operands, step);
  const [[value, own, wanted], { scope }] = [names as [string, string, string], step];
  const [rows, least] = [planOn(block, step), step.claim('least')];
  const keys = [...new Set([...step.within, own])];
  const measures = [
    { ...request(max, [value]), name: as },
    { ...request(min, [value]), name: least },
  ];
  const grouped = aggregate(filter(rows, call('isNotNull', [columnOf(rows, own)])), keys, measures);
  const values = scope.relationOf(grouped).scan();
  const differs = compileExpression(
    call('ne', [columnOf(grouped, as), columnOf(grouped, least)]),
    values,
    scope.dialect,
  );
  const failure = {
    assertion: 'several_at_time',
    when: differs.sql,
    names: [made.operator],
    keys: [termOf(values, own)],
  } as const;
  const checked = scope.toCte({ ...values, role: 'by_time', where: [asserted([failure], scope.dialect)] });
  const joined = joinedBack(rows, checked, [...sameNames(step.within), { left: wanted, right: own }], as, step);
  return withColumns(joined, [[as, { ...termOf(joined, as), nullable: true }]]);
}
