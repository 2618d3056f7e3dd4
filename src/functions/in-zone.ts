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
  if (made.operands.every((operand) => operand.type !== 'timestamp' || isLocal(operand))) return made;
  const span = spanOf(made);
  if (span?.time && !span.zone && !isWithinDays(span.unit) && !isLocal(span.time))
    return call(made.operator as 'moving', [...made.operands, literal(zone)]);
  if (isCall(made, 'hour')) return call('timeBin', [first, literal('1 hour'), literal(zone)]);
  if (isCall(made, 'timeBin')) return made.operands.length > 2 ? made : call('timeBin', [first, second, literal(zone)]);
  return readsCalendar(made) ? withOperands(made, local) : made;
}

function readsCalendar(made: Call): boolean {
  const { operands, type } = made;
  const [first] = operands;
  const unit = isCall(made, 'dateDiff') && first.kind === 'literal' && unitNamed(first.value);
  if (unit && !isWithinDays(unit)) return true;
  if (isCall(made, 'eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in', 'dateDiff'))
    return operands.some((operand) => isLocal(operand) || operand.kind === 'parameter');
  return (type === 'date' && !made.aggregation && !functionOf(made).isAcrossRows) || isCall(made, 'extract');
}

function isLocal(time: Expression): boolean {
  if (time.type !== 'timestamp') return time.type === 'date';
  return time.kind === 'literal' ? !isZoned(time.value, time.type) : isCall(time, 'localTime');
}
