/** Compared with a timestamp, a date means its midnight. That is SQL's rule, but seldom what the user means. */

import type { Operator } from '../../functions/index.js';
import { type Call, callsIn, type Expression } from '../../plan/expressions.js';
import { expressionsOf } from '../../plan/parameters.js';
import { nodesOf } from '../../plan/walk.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';

const LEFT_OUT = 'the rest of that day is left out';
const LET_IN = 'the rest of that day is let in';

/** These assume the timestamp is on the left. `>=` and `<` cut at midnight as intended, so they need no hint. */
const EFFECTS: Partial<Record<Operator, string>> = {
  lte: LEFT_OUT,
  eq: LEFT_OUT,
  in: LEFT_OUT,
  gt: LET_IN,
  ne: LET_IN,
  isNotDistinctFrom: LEFT_OUT,
  isDistinctFrom: LET_IN,
};
const MIRRORED: Partial<Record<Operator, Operator>> = { gte: 'lte', lt: 'gt', eq: 'eq', ne: 'ne' };

export async function* wholeDays({ plan }: Evidence): AsyncIterable<string> {
  yield* nodesOf(plan).flatMap(expressionsOf).flatMap(callsIn).flatMap(hintFor);
}

function hintFor({ operator, operands: [first, ...rest] }: Call): string[] {
  const [time, others, asked] = isDay(first)
    ? [rest[0], [first], MIRRORED[operator as Operator]]
    : [first, rest, operator as Operator];
  const [day, effect] = [others.find(isDay), asked && EFFECTS[asked]];
  if (time?.type !== 'timestamp' || isDay(time) || !day || !effect) return [];
  const [timeText, dayText] = [time, day].map((each) => printExpression(each).replace(/^date /, ''));
  return [
    `${timeText} has times, so ${dayText} means its midnight, and ${effect}. To compare whole days, write day(${timeText}).`,
  ];
}

/** A parameter takes the type of the timestamp that it is compared with, even if its value is a date. */
function isDay(operand: Expression): boolean {
  return operand.type === 'date' || (operand.kind === 'parameter' && String(operand.value).endsWith('T00:00:00'));
}
