/**
 * An accumulator consists of aggregate states. Each state has SQL to build it from one value, and to merge a group of
 * accumulators. An accumulator has a sign, and one whose sign is -1 is retracted. Some states go stale on a retraction,
 * and others exist to detect that.
 *
 * Rollups store these states, so the meaning of a released state never changes. A new state replaces it.
 */
import { isNumeric, isWhole, type ScalarType } from '../plan/types.js';

/** Returns the SQL for each state of one accumulator. */
export type Accumulator = (state: AggregateState) => string;

/** The accumulators of one group, as an aggregate function sees them. */
export interface Merging {
  readonly each: Accumulator;
  readonly sign: string;
  /** Gives the value of a state's `overGroup`. */
  readonly overGroup: Accumulator;
}

/** Every `type` argument is the type of the values as stored. It is `timestamp` only for text in several forms. */
export interface AggregateState {
  readonly name: string;
  /** Whether a column of this type has the state. */
  appliesTo(type: ScalarType): boolean;
  /** The state's type, if it differs from the column's. */
  readonly type?: ScalarType;
  /** The states that its `isStale` reads. */
  stalenessStates?(): readonly AggregateState[];
  /** `isCalculated` marks a real that arithmetic has rounded. */
  ofOne(value: string, type: ScalarType, isCalculated: boolean): string;
  /** An aggregate of the whole group, which `merge` needs beside each accumulator. */
  overGroup?(each: Accumulator, type: ScalarType): string;
  merge(merging: Merging, type: ScalarType): string;
  /** Tests whether the state must be recomputed from the table. */
  isStale?(states: Accumulator, type: ScalarType): string;
  /** Tests whether rounding in the merges may have cost visible digits. */
  isImprecise?(states: Accumulator, type: ScalarType): string;
  /** Tests whether a stored state matches one recomputed from the table. By default they must be equal. */
  agrees?(stored: Accumulator, fresh: Accumulator, type: ScalarType): string;
}

/** Defines a state that counts the values that pass a test. The test gives 1 or 0. */
export function tally(
  name: string,
  appliesTo: AggregateState['appliesTo'],
  test: AggregateState['ofOne'],
): AggregateState {
  const state: AggregateState = {
    name,
    appliesTo,
    type: 'integer',
    ofOne: test,
    merge: ({ each, sign }) => `sum(${sign} * ${each(state)})`,
  };
  return state;
}

export const count: AggregateState = tally(
  'count',
  () => true,
  (value) => `(${value} is not null)`,
);

/** Resets a state when its last value is retracted. */
export function unlessEmptied(merging: Merging, left: string, empty = 'null'): string {
  return `iif(${count.merge(merging, 'integer')} > 0, ${left}, ${empty})`;
}

/** The sum is null while there is no value. Past 64 bits it becomes a real, and stays one. */
export const sum: AggregateState = {
  name: 'sum',
  appliesTo: isNumeric,
  stalenessStates: () => [drift, magnitude],
  ofOne: (value, type) => (isWhole(type) ? value : `cast(${value} as real)`),
  merge: (merging, type) => {
    const [{ sign }, value] = [merging, merging.each(sum)];
    // The 32-bit halves cannot overflow, whereas `sum()` of the whole values could fail.
    const halves = `sum(${sign} * (${value} >> 32)) * 4294967296 + sum(${sign} * (${value} & 4294967295))`;
    const whole = `${halves} + iif(max(typeof(${value}) = 'real'), 0.0, 0)`;
    return unlessEmptied(merging, isWhole(type) ? whole : exactTotals(merging).join(' + '));
  },
  isStale: (states, type) => {
    if (isWhole(type)) return `typeof(${states(sum)}) = 'real'`;
    // A sum that cancels is held to the precision of its values, unless those are huge.
    const size = `max(abs(${states(sum)} + ${states(error)}), min(${states(magnitude)}, 1e6))`;
    return `not coalesce(${size} between 1e13 * ${states(drift)} and 1e290, ${states(count)} = 0)`;
  },
  agrees: (stored, fresh, type) => {
    if (isWhole(type)) return `${stored(sum)} is ${fresh(sum)}`;
    const apart = `${stored(sum)} - ${fresh(sum)} + ${stored(error)} - ${fresh(error)}`;
    return `coalesce(abs(${apart}) <= 1e-12 * (${fresh(count)} + abs(${fresh(sum)})), 1)`;
  },
};

/** What a sum of reals leaves out: its rounding error, and the values' last bits. It is verified together with that sum. */
export const error: AggregateState = {
  name: 'error',
  appliesTo: (type) => type === 'real',
  ofOne: () => '0.0',
  merge: (merging) => {
    const left = `${roundingError(...exactTotals(merging))} + total(${merging.sign} * ${remainderOf(merging)})`;
    return unlessEmptied(merging, `coalesce(${left}, 0.0)`, '0.0');
  },
  agrees: () => '1',
};

/** A bound on the rounding error of `error` itself. It matters once huge values have been added and retracted. */
const drift: AggregateState = {
  name: 'drift',
  appliesTo: error.appliesTo,
  type: 'real',
  ofOne: () => '0.0',
  merge: (merging) => {
    const size = `abs(${merging.each(sum)})`;
    const rounded = `iif(${size} > 1e21, ${size}, abs(${remainderOf(merging)}))`;
    return unlessEmptied(merging, `total(${merging.each(drift)}) + 1.2e-16 * total(${rounded})`, '0.0');
  },
  agrees: () => '1',
};

/** The sum of the absolute values. */
const magnitude: AggregateState = {
  name: 'magnitude',
  appliesTo: error.appliesTo,
  type: 'real',
  ofOne: (value) => `abs(cast(${value} as real))`,
  merge: (merging) => unlessEmptied(merging, `total(${merging.sign} * ${merging.each(magnitude)})`, '0.0'),
  agrees: () => '1',
};

export const min = extreme('min');
export const max = extreme('max');

/** A rollup that is too wide for more has these states. It goes stale for a key as soon as one of its rows is removed. */
export const BASIC_STATES: readonly AggregateState[] = [count, sum, error, min, max];

/** Computes the exact rounding error of a + b, by Knuth's two-sum. */
function roundingError(a: string, b: string): string {
  const bRounded = `((${a} + ${b}) - ${a})`;
  return `((${a} - ((${a} + ${b}) - ${bRounded})) + (${b} - ${bRounded}))`;
}

/** Adding and subtracting a large number rounds a real to a multiple of 2^20, and what is left to one of 2^-10. */
function roundedParts(value: string): [high: string, low: string] {
  const [large, small] = ['(6442450944.0 * 1099511627776.0)', '6597069766656.0'];
  const high = `(${value} + ${large} - ${large})`;
  return [high, `(${value} - ${high} + ${small} - ${small})`];
}

/** `total()` rounds its result, but multiples of one power of two add up exactly. */
function exactTotals({ each, sign }: Merging): [high: string, low: string] {
  const [high, low] = roundedParts(each(sum));
  return [`total(${sign} * ${high})`, `total(${sign} * ${low})`];
}

function remainderOf({ each }: Merging): string {
  return `(${[each(sum), ...roundedParts(each(sum))].join(' - ')} + ${each(error)})`;
}

/** Once every value that ties with the extreme is retracted, the state is only a bound, until a new value reaches it. */
function extreme(name: 'min' | 'max'): AggregateState & { readonly ties: AggregateState } {
  const best = (value: string, type: ScalarType): string =>
    type === 'timestamp'
      ? `substr(${name}(strftime('%Y-%m-%dT%H:%M:%f', ${value}) || ${value}), 24)`
      : `${name}(${value})`;
  const ties: AggregateState = {
    name: `${name}_ties`,
    appliesTo: () => true,
    type: 'integer',
    ofOne: count.ofOne,
    overGroup: (each, type) => best(each(state), type),
    merge: ({ each, sign, overGroup }) => `sum(${sign} * ${each(ties)} * (${each(state)} is ${overGroup(ties)}))`,
  };
  const state: AggregateState & { readonly ties: AggregateState } = {
    name,
    ties,
    appliesTo: () => true,
    stalenessStates: () => [ties],
    ofOne: (value) => value,
    merge: (merging, type) => unlessEmptied(merging, best(merging.each(state), type)),
    isStale: (states) => `(${states(ties)} <= 0 and ${states(count)} > 0)`,
  };
  // A stale extreme is still a bound, and no value has reached it.
  ties.agrees = (stored, fresh, type) => {
    const inOrder = (states: Accumulator): string =>
      type === 'timestamp' ? `julianday(${states(state)})` : states(state);
    const isBound = `${inOrder(stored)} ${name === 'min' ? '<=' : '>='} ${inOrder(fresh)}`;
    return `iif(${stored(state)} is ${fresh(state)}, ${stored(ties)} = ${fresh(ties)}, ${stored(ties)} = 0 and ${isBound})`;
  };
  return state;
}
