/** Makes an expression use a time zone's calendar, by wrapping the times that it reads in `local_time`. */

import { unitNamed } from '../plan/durations.js';
import { type Call, type Expression, literal } from '../plan/expressions.js';
import { isZoned } from '../plan/values.js';
import { isWithinDays } from './calendar.js';
import { call, isCall, withOperands } from './call.js';
import { spanOf } from './extents.js';
import { functionOf } from './index.js';

export function inZone(expression: Expression, zone: string): Expression {
  if (expression.kind !== 'call') return expression;
  return callInZone(
    withOperands(expression, (operand) => inZone(operand, zone)),
    zone,
  );
}

/** Converts only the outermost call. A call that already has a zone keeps it. */
export function callInZone(made: Call, zone: string): Call {
  const [first, second = first] = made.operands;
  const local = (time: Expression): Expression =>
    time.type === 'timestamp' && !isLocal(time) ? call('localTime', [time, literal(zone)]) : time;
  if (isCall(made, 'today')) return made.operands.length > 1 ? made : call('today', [first, literal(zone)]);
  if (made.operands.every((operand) => operand.type !== 'timestamp' || isLocal(operand))) return made;
  const span = spanOf(made);
  if (span?.time && !span.zone && !isWithinDays(span.unit) && !isLocal(span.time))
    return call(made.operator as 'moving', [...made.operands, literal(zone)]);
  if (isCall(made, 'dateAdd') && countsDays(made)) return call('dateAddInZone', [...made.operands, literal(zone)]);
  if (isCall(made, 'hour')) return call('timeBin', [first, literal('1 hour'), literal(zone)]);
  if (isCall(made, 'timeBin')) return made.operands.length > 2 ? made : call('timeBin', [first, second, literal(zone)]);
  return readsCalendar(made) ? withOperands(made, local) : made;
}

/** Tests whether the unit that a call starts with is a day or longer. */
function countsDays({ operands: [first] }: Call): boolean {
  const unit = first.kind === 'literal' && unitNamed(String(first.value).toLowerCase());
  return Boolean(unit && !isWithinDays(unit));
}

function readsCalendar(made: Call): boolean {
  const { operands, type } = made;
  if (isCall(made, 'extract', 'formatDate') || (isCall(made, 'dateDiff') && countsDays(made))) return true;
  if (isCall(made, 'eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in', 'isDistinctFrom', 'isNotDistinctFrom', 'dateDiff'))
    return operands.some((operand) => isLocal(operand) || operand.kind === 'parameter');
  return type === 'date' && !made.aggregation && !functionOf(made).isAcrossRows;
}

function isLocal(time: Expression): boolean {
  if (time.type !== 'timestamp') return time.type === 'date';
  return time.kind === 'literal' ? !isZoned(time.value, time.type) : isCall(time, 'localTime');
}
