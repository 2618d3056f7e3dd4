/**
 * An accumulator consists of aggregate states. Each state has SQL to build it from one value or from many, to merge it
 * with another, and to retract a value. Some states go stale on a retraction, and others exist to detect that.
 *
 * The SQL runs in triggers, in any client's SQLite, so it is old, built-in SQL that cannot fail. A stored rollup is
 * trusted only while its triggers have exactly this text, so a released state never changes. A new state replaces it.
 */
import { isNumeric, isWhole, type ScalarType } from '../plan/types.js';

/** Returns the SQL for each state of one accumulator. */
export type Accumulator = (state: AggregateState) => string;

/** Every `type` argument is the type of the values as stored. It is `timestamp` only for text in several forms. */
export interface AggregateState {
  readonly name: string;
  /** Whether a column of this type has the state. */
  appliesTo(type: ScalarType): boolean;
  /** The state's type, if it differs from the column's. */
  readonly type?: ScalarType;
  /** The states that its `isStale` reads. */
  stalenessStates?(): readonly AggregateState[];
  ofOne(value: string, type: ScalarType): string;
  ofMany(value: string, type: ScalarType, mean?: string): string;
  /** If set, `ofMany` may give null for "unknown" unless it gets the values' `mean`, which takes a second pass. */
  readonly mayNeedMean?: boolean;
  /** Replaces `ofMany` with a test for the values to count, when that test depends on the other states. */
  counts?(value: string, states: Accumulator): string;
  merge(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** Retracts `b`, which holds one value that may be missing. */
  retract(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** Tests whether the state must be recomputed from the table. */
  isStale?(states: Accumulator, type: ScalarType): string;
  /**
   * Tests whether rounding in the triggers may have cost visible digits. The query tests this, and the triggers do not.
   */
  isImprecise?(states: Accumulator, type: ScalarType): string;
  /** Tests whether a stored state matches one recomputed from the table. By default they must be equal. */
  agrees?(stored: Accumulator, fresh: Accumulator, type: ScalarType): string;
}

/** Defines a state that counts the values that pass a test. The test gives 1 or 0. */
export function tally(
  name: string,
  appliesTo: AggregateState['appliesTo'],
  test: (value: string) => string,
): AggregateState {
  const state: AggregateState = {
    name,
    appliesTo: appliesTo,
    type: 'integer',
    ofOne: test,
    ofMany: (value) => `sum(${test(value)})`,
    merge: (a, b) => `coalesce(${a(state)}, 0) + ${b(state)}`,
    retract: (a, b) => `${a(state)} - ${b(state)}`,
  };
  return state;
}

export const count: AggregateState = Object.assign(
  tally(
    'count',
    () => true,
    (value) => `(${value} is not null)`,
  ),
  { ofMany: (value: string) => `count(${value})` },
);

/** Resets a state when its last value is retracted. */
export function unlessEmptied(a: Accumulator, b: Accumulator, left: string, empty = 'null'): string {
  return `case when ${a(count)} > ${b(count)} then ${left} else ${empty} end`;
}

/** The sum is null while there is no value. Past 64 bits it becomes a real. */
export const sum: AggregateState = {
  name: 'sum',
  appliesTo: isNumeric,
  stalenessStates: () => [drift],
  ofOne: (value, type) => (isWhole(type) ? value : `cast(${value} as real)`),
  // The 32-bit halves cannot overflow, whereas `sum()` of the whole values could fail.
  ofMany: (value, type) =>
    isWhole(type)
      ? `sum(${value} >> 32) * 4294967296 + sum(${value} & 4294967295)`
      : `case when count(${value}) > 0 then ${inTwo(value).join(' + ')} end`,
  merge: (a, b) => `coalesce(${a(sum)} + ${b(sum)}, ${a(sum)}, ${b(sum)})`,
  retract: (a, b) => unlessEmptied(a, b, `${a(sum)} - coalesce(${b(sum)}, 0)`),
  isStale: (states, type) => {
    if (isWhole(type)) return `typeof(${states(sum)}) = 'real'`;
    // A sum that cancels is held to the precision of its values, unless those are huge.
    const ends = [min, max].map((end) => `(${states(end.ties)} > 0) * min(abs(${states(end)} + 0.0), 1e6)`);
    const size = `max(abs(${states(sum)} + ${states(error)}), ${ends.join(', ')})`;
    return `not coalesce(${size} between 2e15 * ${states(drift)} and 1e290, ${states(count)} = 0)`;
  },
  agrees: (stored, fresh, type) => {
    if (isWhole(type)) return `${stored(sum)} is ${fresh(sum)}`;
    const rounding = `1e-14 * ${fresh(count)} * max(-${fresh(min)}, ${fresh(max)})`;
    return `coalesce(abs(${stored(sum)} + ${stored(error)} - ${fresh(sum)}) <= ${rounding}, 1)`;
  },
};

/** The rounding error of a sum of reals. It is verified together with that sum. */
export const error: AggregateState = {
  name: 'error',
  appliesTo: (type) => type === 'real',
  ofOne: () => '0.0',
  ofMany: (value) => `coalesce(${roundingError(...inTwo(value))}, 0.0)`,
  merge: (a, b) => `coalesce(${a(error)}, 0.0) + ${b(error)} + coalesce(${roundingError(a(sum), b(sum))}, 0.0)`,
  retract: (a, b) =>
    unlessEmptied(a, b, `${a(error)} + coalesce(${roundingError(a(sum), `(-${b(sum)})`)}, 0.0)`, '0.0'),
  agrees: () => '1',
};

/** A bound on the rounding error of `error` itself. It matters once huge values have been added and retracted. */
const drift: AggregateState = {
  name: 'drift',
  appliesTo: error.appliesTo,
  type: 'real',
  ofOne: () => '0.0',
  ofMany: (value) => {
    const [coarse, fine] = inTwo(value);
    return `1.2e-16 * (abs(${fine}) + (abs(${coarse}) > 8e12) * abs(${coarse}))`;
  },
  merge: (a, b) => `coalesce(${driftOfStep(a, b)}, ${a(drift)}, 0.0) + ${b(drift)}`,
  retract: (a, b) => unlessEmptied(a, b, `coalesce(${driftOfStep(a, b)}, ${a(drift)})`, '0.0'),
  agrees: () => '1',
};

function driftOfStep(a: Accumulator, b: Accumulator): string {
  return `${a(drift)} + 2e-16 * abs(${a(error)}) + 2e-32 * (abs(${a(sum)}) + abs(${b(sum)}))`;
}

export const min = extreme('min');
export const max = extreme('max');

/**
 * Every rollup has these states. A rollup that has no others goes stale for a key as soon as one of its rows is
 * removed.
 */
export const BASIC_STATES: readonly AggregateState[] = [count, sum, error, min, max];

/** Computes the exact rounding error of a + b, by Knuth's two-sum. */
function roundingError(a: string, b: string): string {
  const bRounded = `((${a} + ${b}) - ${a})`;
  return `((${a} - ((${a} + ${b}) - ${bRounded})) + (${b} - ${bRounded}))`;
}

/** `total()` rounds its result. Whole 1,024ths add up exactly, and what is left of each value is small. */
function inTwo(value: string): [coarse: string, fine: string] {
  const coarse = `(${value} + 6597069766656.0 - 6597069766656.0)`;
  return [`total(${coarse})`, `total(${value} - ${coarse})`];
}

/**
 * Once every value that ties with the extreme is retracted, the state is only a bound, until a new value reaches it.
 */
function extreme(name: 'min' | 'max'): AggregateState & { readonly ties: AggregateState } {
  const inOrder = (time: string): string => `strftime('%Y-%m-%dT%H:%M:%f', ${time}) || ${time}`;
  const best = (a: Accumulator, b: Accumulator, type: ScalarType): string =>
    type === 'timestamp'
      ? `substr(${name}(${inOrder(a(state))}, ${inOrder(b(state))}), 24)`
      : `${name}(${a(state)}, ${b(state)})`;
  const ties: AggregateState = {
    name: `${name}_ties`,
    appliesTo: () => true,
    type: 'integer',
    ofOne: (value) => `(${value} is not null)`,
    ofMany: () => '0',
    counts: (value, states) => `${value} = ${states(state)}`,
    merge: (a, b, type) =>
      `case when ${a(state)} = ${b(state)} then ${a(ties)} + ${b(ties)} when ${a(state)} is null or ${best(a, b, type)} = ${b(state)} then ${b(ties)} else ${a(ties)} end`,
    retract: (a, b) => `${a(ties)} - coalesce(${a(state)} = ${b(state)}, 0)`,
    agrees: () => '1',
  };
  const state: AggregateState & { readonly ties: AggregateState } = {
    name,
    ties,
    appliesTo: () => true,
    stalenessStates: () => [ties],
    ofOne: (value) => value,
    ofMany: (value, type) => (type === 'timestamp' ? `substr(${name}(${inOrder(value)}), 24)` : `${name}(${value})`),
    merge: (a, b, type) => `coalesce(${best(a, b, type)}, ${a(state)}, ${b(state)})`,
    retract: (a, b) => unlessEmptied(a, b, a(state)),
    isStale: (states) => `(${states(ties)} <= 0 and ${states(count)} > 0)`,
  };
  return state;
}
