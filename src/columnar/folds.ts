/**
 * The parts of `aggregates/parts.ts`, made from values in JavaScript. A fold only fills accumulators. What an aggregate makes of them is
 * still its own `merge`, in SQL, and one that needs a part which is not here is simply not combined.
 */

import { SCALES } from '../plan/scales.js';
import type { ScalarType } from '../plan/types.js';

/** In the storage class that SQLite would give it: a whole number is a bigint. */
export type Held = string | number | bigint | null;

/** All groups' numbers stand in one array. `at` is where a fold's own start, and `places` has each row's group's start. */
export interface Fold {
  readonly start: readonly number[];
  add(held: Float64Array, at: number, places: Int32Array, values: Float64Array, rows: number): void;
  /** `other` has a group of `stride` numbers for each place. */
  merge(held: Float64Array, at: number, places: Int32Array, other: Float64Array, stride: number): void;
  /** By part, for a group that has a value. */
  readonly gives: Readonly<Record<string, (held: Float64Array, at: number, type: ScalarType) => Held>>;
  /** Where infinities or an overflow can spoil it. */
  isSound?(held: Float64Array, at: number, type: ScalarType): boolean;
}

const own = (held: Float64Array, at: number, type: ScalarType): Held =>
  type === 'real' ? (held[at] as number) : BigInt(held[at] as number);

export const count: Fold = {
  start: [0],
  add(held, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      if (!Number.isNaN(values[row])) (held[(places[row] as number) + at] as number)++;
    }
  },
  merge(held, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      (held[place] as number) += other[from] as number;
    }
  },
  gives: { count: (held, at) => own(held, at, 'integer') },
};

/** Knuth's two-sum: the second number gathers what rounding takes from the first. Of integers, the two are exact. */
function addTo(held: Float64Array, at: number, value: number): void {
  const before = held[at] as number;
  const after = before + value;
  const added = after - before;
  held[at] = after;
  (held[at + 1] as number) += before - (after - added) + (value - added);
}

/** With few bits, so that SQL adds those of several groups exactly, and rounds only once, when it adds the rest. */
const leading = (value: number): number => (Math.abs(value) < 1e38 ? Math.fround(value) : value);

const total = (held: Float64Array, at: number, type: ScalarType): Held =>
  type === 'real' ? leading(held[at] as number) : BigInt(held[at] as number) + BigInt(held[at + 1] as number);

const sum: Fold = {
  start: [0, 0],
  add(held, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      if (!Number.isNaN(value)) addTo(held, (places[row] as number) + at, value);
    }
  },
  merge(held, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      addTo(held, place, other[from] as number);
      (held[place + 1] as number) += other[from + 1] as number;
    }
  },
  gives: {
    sum: total,
    trues: total,
    error: (held, at) => (held[at] as number) - leading(held[at] as number) + (held[at + 1] as number),
  },
  isSound: (held, at, type) => Math.abs(held[at] as number) < (type === 'real' ? 1e290 : 4e18),
};

const extremes: Fold = {
  start: [Infinity, -Infinity],
  add(held, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      const place = (places[row] as number) + at;
      if (value < (held[place] as number)) held[place] = value + 0;
      if (value > (held[place + 1] as number)) held[place + 1] = value + 0;
    }
  },
  merge(held, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      held[place] = Math.min(held[place] as number, other[from] as number);
      held[place + 1] = Math.max(held[place + 1] as number, other[from + 1] as number);
    }
  },
  gives: { min: own, max: (held, at, type) => own(held, at + 1, type) },
};

const fitsScale = (value: number, scale: number): boolean => Math.round(value * scale) / scale === value;

/** The place in `SCALES` of the finest that any value needs. */
const decimals: Fold = {
  start: [0],
  add(held, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      const place = (places[row] as number) + at;
      const finest = (held[place] as number) | 0;
      if (finest === SCALES.length || Number.isNaN(value) || fitsScale(value, SCALES[finest] as number)) continue;
      let needed = 0;
      while (needed < SCALES.length && !fitsScale(value, SCALES[needed] as number)) needed++;
      held[place] = Math.max(finest, needed);
    }
  },
  merge(held, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      held[place] = Math.max(held[place] as number, other[from] as number);
    }
  },
  gives: Object.fromEntries(
    SCALES.map((scale, index) => [`past_${Math.log10(scale)}`, (held, at) => ((held[at] as number) > index ? 1n : 0n)]),
  ),
};

/** Welford's method, on values less the first, so that those that lie close together keep their digits. */
const squares: Fold = {
  // The count, the first value, the mean and the squares.
  start: [0, 0, 0, 0],
  add(held, at, places, values, rows) {
    for (let row = 0; row < rows; row++) {
      const value = values[row] as number;
      if (Number.isNaN(value)) continue;
      const place = (places[row] as number) + at;
      const seen = ++(held[place] as number);
      if (seen === 1) held[place + 1] = value;
      const apart = value - (held[place + 1] as number) - (held[place + 2] as number);
      (held[place + 2] as number) += apart / seen;
      (held[place + 3] as number) += apart * (apart - apart / seen);
    }
  },
  merge(held, at, places, other, stride) {
    for (let group = 0, from = at; group < places.length; group++, from += stride) {
      const place = (places[group] as number) + at;
      const mine = held[place] as number;
      const theirs = other[from] as number;
      if (theirs === 0) continue;
      if (mine === 0) held[place + 1] = other[from + 1] as number;
      const apart =
        (other[from + 1] as number) -
        (held[place + 1] as number) +
        ((other[from + 2] as number) - (held[place + 2] as number));
      const share = theirs / (mine + theirs);
      held[place] = mine + theirs;
      (held[place + 2] as number) += apart * share;
      (held[place + 3] as number) += (other[from + 3] as number) + apart * apart * mine * share;
    }
  },
  gives: { squares: (held, at) => held[at + 3] as number },
  isSound: (held, at) => (held[at + 3] as number) < 1e290,
};

export function foldFor(part: string): Fold | undefined {
  return [count, sum, extremes, decimals, squares].find(({ gives }) => Object.hasOwn(gives, part));
}

/** What a part is for a group without values. */
export function withoutValues(part: string): Held {
  if (foldFor(part) === count || foldFor(part) === decimals) return 0n;
  return part === 'error' || part === 'squares' ? 0 : null;
}
