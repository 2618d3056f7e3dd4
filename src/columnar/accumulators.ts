/**
 * Computes the states of `aggregates/states.ts` in JavaScript. Each aggregate still merges its states in SQL. An
 * aggregate that needs a state with no accumulator here is not partially aggregated.
 */

import { SCALES } from '../plan/scales.js';
import type { ScalarType } from '../plan/types.js';

/** A value in the storage class that SQLite would give it, so an integer is a bigint. */
export type StateValue = string | number | bigint | null;

/** All groups share `states`. `places` has the offset of each row's group, and `at` is the offset within a group. */
export interface Accumulator {
  readonly start: readonly number[];
  add(states: Float64Array, at: number, places: Int32Array, values: Float64Array, rows: number): void;
  /** `other` has `stride` numbers for each entry of `places`. */
  merge(states: Float64Array, at: number, places: Int32Array, other: Float64Array, stride: number): void;
  /** Reads each named state from a group that has at least one value. */
  readonly outputs: Readonly<Record<string, (states: Float64Array, at: number, type: ScalarType) => StateValue>>;
  /** Returns false if an infinity or an overflow has corrupted the state. */
  isSound?(states: Float64Array, at: number, type: ScalarType): boolean;
}

const own = (states: Float64Array, at: number, type: ScalarType): StateValue =>
  type === 'real' ? (states[at] as number) : BigInt(states[at] as number);

export const count: Accumulator = {
  start: [0],
  add(states, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      if (!Number.isNaN(values[row])) (states[(places[row] as number) + at] as number)++;
    }
  },
  merge(states, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      (states[place] as number) += other[from] as number;
    }
  },
  outputs: { count: (states, at) => own(states, at, 'integer') },
};

/** This is Knuth's two-sum. The second number collects the rounding error, so integer sums are exact. */
function addTo(states: Float64Array, at: number, value: number): void {
  const before = states[at] as number;
  const after = before + value;
  const added = after - before;
  states[at] = after;
  (states[at + 1] as number) += before - (after - added) + (value - added);
}

/** Keeps few bits, so that SQL adds the sums of several groups exactly and rounds only when it adds the errors. */
const leading = (value: number): number => (Math.abs(value) < 1e38 ? Math.fround(value) : value);

const total = (states: Float64Array, at: number, type: ScalarType): StateValue =>
  type === 'real' ? leading(states[at] as number) : BigInt(states[at] as number) + BigInt(states[at + 1] as number);

const sum: Accumulator = {
  start: [0, 0],
  add(states, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      if (!Number.isNaN(value)) addTo(states, (places[row] as number) + at, value);
    }
  },
  merge(states, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      addTo(states, place, other[from] as number);
      (states[place + 1] as number) += other[from + 1] as number;
    }
  },
  outputs: {
    sum: total,
    trues: total,
    error: (states, at) => (states[at] as number) - leading(states[at] as number) + (states[at + 1] as number),
  },
  isSound: (states, at, type) => Math.abs(states[at] as number) < (type === 'real' ? 1e290 : 4e18),
};

const extremes: Accumulator = {
  start: [Infinity, -Infinity],
  add(states, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      const place = (places[row] as number) + at;
      if (value < (states[place] as number)) states[place] = value + 0;
      if (value > (states[place + 1] as number)) states[place + 1] = value + 0;
    }
  },
  merge(states, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      states[place] = Math.min(states[place] as number, other[from] as number);
      states[place + 1] = Math.max(states[place + 1] as number, other[from + 1] as number);
    }
  },
  outputs: { min: own, max: (states, at, type) => own(states, at + 1, type) },
};

const fitsScale = (value: number, scale: number): boolean => Math.round(value * scale) / scale === value;

/** Tracks the index in `SCALES` of the finest scale that any value needs. */
const decimals: Accumulator = {
  start: [0],
  add(states, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      const place = (places[row] as number) + at;
      const finest = (states[place] as number) | 0;
      if (finest === SCALES.length || Number.isNaN(value) || fitsScale(value, SCALES[finest] as number)) continue;
      let needed = 0;
      while (needed < SCALES.length && !fitsScale(value, SCALES[needed] as number)) needed++;
      states[place] = Math.max(finest, needed);
    }
  },
  merge(states, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      states[place] = Math.max(states[place] as number, other[from] as number);
    }
  },
  outputs: Object.fromEntries(
    SCALES.map((scale, index) => [
      `past_${Math.log10(scale)}`,
      (states, at) => ((states[at] as number) > index ? 1n : 0n),
    ]),
  ),
};

/** This is Welford's method. Values are shifted by the first, so that close values keep their precision. */
const squares: Accumulator = {
  // The state is the count, the first value, the mean and the sum of squared deviations.
  start: [0, 0, 0, 0],
  add(states, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      if (Number.isNaN(value)) continue;
      const place = (places[row] as number) + at;
      const seen = ++(states[place] as number);
      if (seen === 1) states[place + 1] = value;
      const apart = value - (states[place + 1] as number) - (states[place + 2] as number);
      (states[place + 2] as number) += apart / seen;
      (states[place + 3] as number) += apart * (apart - apart / seen);
    }
  },
  merge(states, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      const mine = states[place] as number;
      const theirs = other[from] as number;
      if (theirs === 0) continue;
      if (mine === 0) states[place + 1] = other[from + 1] as number;
      const apart =
        (other[from + 1] as number) -
        (states[place + 1] as number) +
        ((other[from + 2] as number) - (states[place + 2] as number));
      const share = theirs / (mine + theirs);
      states[place] = mine + theirs;
      (states[place + 2] as number) += apart * share;
      (states[place + 3] as number) += (other[from + 3] as number) + apart * apart * mine * share;
    }
  },
  outputs: { squares: (states, at) => states[at + 3] as number },
  isSound: (states, at) => (states[at + 3] as number) < 1e290,
};

export function accumulatorFor(name: string): Accumulator | undefined {
  return [count, sum, extremes, decimals, squares].find(({ outputs }) => Object.hasOwn(outputs, name));
}

/** Returns a state's value for a group that has no values. */
export function withoutValues(name: string): StateValue {
  if (accumulatorFor(name) === count || accumulatorFor(name) === decimals) return 0n;
  return name === 'error' || name === 'squares' ? 0 : null;
}
