/** `lag`, `lead` and `moving` reach over a number of rows or over a span of time, which is their extent. */

import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { checkZone } from '../common/zones.js';
import { periodOf, type TimeUnit } from '../plan/durations.js';
import { type Call, type Expression, wrongOperand } from '../plan/expressions.js';
import { isWhole } from '../plan/types.js';
import { isWithinDays } from './calendar.js';
import { type Accepts, fixedText, TEXT, TIME } from './function.js';

/** A span is followed by the time that it goes along, which `derive` adds, and by the zone that `inZone` adds. */
export const EXTENT: readonly Accepts[] = [
  { description: "a number of rows or a span such as '7 days'", test: (type) => isWhole(type) || type === 'text' },
  TIME,
  TEXT,
];

export interface SpanOperands {
  readonly count: number;
  readonly unit: TimeUnit;
  readonly time: Expression | undefined;
  readonly zone: string | undefined;
}

export const TAKE_SPANS = ['lag', 'lead', 'moving', 'movingMean'];

const MAX_COUNT = 2 ** 31 - 1;

export function checkFixedCount(name: string, count: Expression | undefined, min: number, of = 'rows'): void {
  if (count?.kind === 'literal' && Number(count.value) >= min && Number(count.value) <= MAX_COUNT) return;
  throw invalid(`${name} needs a fixed number of ${of}, ${min} or more.`);
}

export function checkExtent(name: string, [extent, time, zone]: readonly Expression[], minRows: number): void {
  if (extent?.type !== 'text') {
    checkFixedCount(name, extent, minRows);
    if (time) throw invalid(`${name} takes a time only after a span such as '7 days'.`);
    return;
  }
  const text = fixedText(extent);
  const period = periodOf(text);
  if (!period)
    throw invalid(`A span is a whole number of a unit from seconds to years, as '7 days', not ${quote(text)}.`);
  if (time?.type === 'date' && isWithinDays(period.unit))
    throw wrongOperand(`A span of ${period.unit}s`, 'timestamps', time, 'Give the span in days or more.');
  if (zone) checkZone(zone.kind === 'literal' ? zone.value : 'a computed text');
}

/** Returns undefined unless the call reaches over a span of time. */
export function spanOf({ operator, operands: [, extent, time, zone] }: Call): SpanOperands | undefined {
  const period = TAKE_SPANS.includes(operator) && extent?.kind === 'literal' && periodOf(extent.value);
  return period ? { ...period, time, zone: zone?.kind === 'literal' ? String(zone.value) : undefined } : undefined;
}
