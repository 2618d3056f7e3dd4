import type { Coarsening } from '../../../bulk/coarsen.js';
import { isCall } from '../../../functions/call.js';
import { COMPARISONS } from '../../../functions/comparison.js';
import { SECONDS, secondsIn } from '../../../plan/durations.js';
import type { Call, Expression } from '../../../plan/expressions.js';
import { BUCKETS } from '../../../plan/expressions.js';
import { millisecondsOf } from '../../../plan/time.js';
import type { ScalarType } from '../../../plan/types.js';
import { isTemporal } from '../../../plan/types.js';
import { erasOf } from '../../../plan/zones.js';

/** How finely an expression looks at each column, which is how finely its values must stay apart as keys. */

export interface Precision {
  readonly isExact: boolean;
  /** Of a number: the constants that it is compared with, in ascending order. */
  readonly cuts: readonly number[];
  /** Of a time: a length that divides the day, and the year from which on that is fine enough. */
  readonly minutes: number;
  readonly firstYear: number;
}

const MINUTES_A_DAY = 1440;
/** Whether there is a value, and of a time its day. */
const ROUGH: Precision = { isExact: false, cuts: [], minutes: MINUTES_A_DAY, firstYear: 0 };
export const EXACT: Precision = { ...ROUGH, isExact: true };
/** Before it, many zones were odd seconds ahead. */
const FIRST_REGULAR_YEAR = 1980;
const MOST_CUTS = 30;

export function finest(a: Precision, b: Precision = a): Precision {
  const cuts = [...new Set([...a.cuts, ...b.cuts])].sort((low, high) => low - high);
  if (a.isExact || b.isExact || cuts.length > MOST_CUTS) return EXACT;
  return { ...ROUGH, cuts, minutes: divisorOf(a.minutes, b.minutes), firstYear: Math.max(a.firstYear, b.firstYear) };
}

export function coarseningFor(
  { isExact, cuts, minutes, firstYear }: Precision,
  type: ScalarType,
): Coarsening | undefined {
  if (isExact) return undefined;
  return type === 'timestamp' ? { minutes, firstYear } : type === 'integer' || type === 'real' ? { cuts } : undefined;
}

/** `wanted` is that of the expression's own value. */
export function precisionsIn(expression: Expression, wanted = EXACT): [column: string, precision: Precision][] {
  if (expression.kind !== 'call') return expression.kind === 'column' ? [[expression.name, wanted]] : [];
  const ofOperands = ofOperandsOf(expression, wanted);
  return expression.operands.flatMap((operand) => precisionsIn(operand, ofOperands));
}

function ofOperandsOf(call: Call, wanted: Precision): Precision {
  const constants = call.operands.flatMap((operand) => ('value' in operand ? [operand.value] : []));
  if (constants.length !== call.operands.length - 1) return EXACT;
  const [first, second] = constants;
  const bucket =
    call.operator === 'extract' ? String(first).toLowerCase() : BUCKETS.find((each) => each === call.operator);
  if (bucket) return inSteps(bucket === 'minute' || bucket === 'hour' ? SECONDS[bucket] : SECONDS.day);
  if (isCall(call, 'timeBin')) return finest(inSteps(secondsIn(first)), second === undefined ? ROUGH : ofZone(second));
  if (isCall(call, 'localTime')) return finest(wanted, ofZone(first));
  if (isCall(call, 'cast')) return call.type === 'date' && call.operands[0].type === 'timestamp' ? ROUGH : EXACT;
  if (!Object.hasOwn(COMPARISONS, call.operator)) return EXACT;
  const isOfTimes = call.operands.some(({ type }) => isTemporal(type));
  const besides = constants.map((value): Precision => {
    if (isOfTimes && typeof value === 'string') return inSteps(millisecondsOf(value) / 1000);
    return typeof value === 'number' && Math.abs(value) < 2 ** 52 ? { ...ROUGH, cuts: [value + 0] } : EXACT;
  });
  return besides.reduce((all, each) => finest(all, each), ROUGH);
}

/** Buckets that start wherever a multiple of so many seconds does. */
function inSteps(seconds: number): Precision {
  return seconds % 60 === 0 ? { ...ROUGH, minutes: divisorOf(MINUTES_A_DAY, Math.abs(seconds / 60)) } : EXACT;
}

/** A bucket must hold no change of the clock, and must still start where others do once it is moved by an offset. */
function ofZone(zone: unknown): Precision {
  const eras = erasOf(String(zone));
  const recent = eras.slice(0, eras.findIndex(({ start }) => start < String(FIRST_REGULAR_YEAR)) + 1);
  const secondsOfDay = (time: string): number => millisecondsOf(`1970-01-01T${time.slice(-8)}`) / 1000;
  const steps = recent.flatMap(({ start, offset, season }) => [
    offset,
    start < String(FIRST_REGULAR_YEAR) ? 0 : secondsOfDay(start),
    ...(season ? [season.offset, secondsOfDay(season.from.earliest), secondsOfDay(season.until.earliest)] : []),
  ]);
  return steps.reduce((all, each) => finest(all, inSteps(each)), { ...ROUGH, firstYear: FIRST_REGULAR_YEAR });
}

function divisorOf(a: number, b: number): number {
  return b === 0 ? a : divisorOf(b, a % b);
}
