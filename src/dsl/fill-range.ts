/** Turns the stated ends of a fill into values of its key. */

import { invalid } from '../common/arguments.js';
import { parseIso } from '../common/time.js';
import { quote } from '../common/wording.js';
import { call, castTo, isCall } from '../functions/call.js';
import type { Column } from '../plan/columns.js';
import { BUCKETS, columnsIn, type Expression, literal, wrongOperand } from '../plan/expressions.js';
import { isNumeric, isTemporal, type ScalarType } from '../plan/types.js';
import { scalarFromText } from '../plan/values.js';

/** Returns the end as the start of its bucket or bin, if one made the key. Text is read by the key's type. */
export function endOf(given: Expression, key: Column, origin: Expression | string | undefined): Expression {
  if (columnsIn(given).length > 0)
    throw invalid('The range to fill cannot depend on a column. Give each end as a value or a parameter.');
  const isTime = isTemporal(key.type);
  const value = given.kind === 'literal' && given.type === 'text' ? fromText(String(given.value), isTime) : given;
  if (isTime ? !isTemporal(value.type) : !isNumeric(value.type))
    throw wrongOperand(`An end of the range of ${quote(key.name)}`, isTime ? 'a date or a time' : 'a number', value);
  const made = typeof origin === 'object' && isCall(origin, ...BUCKETS, 'bin', 'timeBin') ? origin : undefined;
  const own = castTo(value, isTime ? (key.type as ScalarType) : (value.type as ScalarType));
  const start = made ? call(made.operator, [own, ...made.operands.slice(1)]) : own;
  return castTo(start, key.type as ScalarType);
}

/** A year or a month stands for its first day. */
function fromText(text: string, isTime: boolean): Expression {
  if (!isTime) return literal(scalarFromText(text, 'real'));
  const whole = /^\d{4}$/.test(text) ? `${text}-01-01` : /^\d{4}-\d\d$/.test(text) ? `${text}-01` : text;
  return literal(whole, parseIso(whole)?.time ? 'timestamp' : 'date');
}

/** Counts a time from one of the data, if there is any, so that it is written with a zone where those are. */
export function likeKeys(end: Expression, key: Expression): Expression {
  if (end.type !== 'timestamp') return end;
  const seconds = literal('second');
  return call('coalesce', [call('dateAdd', [seconds, call('dateDiff', [seconds, key, end]), key]), end]);
}
