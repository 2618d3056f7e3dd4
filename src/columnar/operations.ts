/**
 * The block forms of scalar functions. Each gives exactly what the function's SQL gives on SQLite, or else says that it cannot,
 * and the query then runs in SQL. A function names its block form in its entry in `functions/`.
 *
 * A value is a number, a condition is 1 or 0, and NaN is missing. Each loop is written out, so that V8 optimizes it by itself.
 */

import { SCALES } from '../plan/scales.js';

type Numbers = Float64Array;

/** Fills the first `rows` of `out`. It returns false if some row needs SQL. */
type Loop = (rows: number, out: Numbers, a: Numbers, b: Numbers, c: Numbers) => unknown;

const MISSING = Number.NaN;
const UNITS = Float64Array.from({ length: 23 }, (_, digits) => Number(`1e${digits}`));

/** This is SQLite's `round` without digits. */
function nearest(x: number): number {
  return Math.abs(x) > 2 ** 52 ? x : Math.trunc(x < 0 ? x - 0.5 : x + 0.5) + 0;
}

/** Takes a value that agrees with a half to 15 digits as that half. Only a value near a half needs its digits. */
function nearestAsWritten(x: number): number {
  const isNearHalf = Math.abs(x - Math.floor(x) - 0.5) <= Math.abs(x) * 1e-14;
  return nearest(isNearHalf ? Number(x.toPrecision(15)) : x);
}

export const OPERATIONS = {
  '+'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = (a[row] as number) + (b[row] as number);
  },
  '-'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = (a[row] as number) - (b[row] as number);
  },
  '*'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = (a[row] as number) * (b[row] as number);
  },
  '/'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = b[row] === 0 ? MISSING : (a[row] as number) / (b[row] as number);
  },
  '%'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = ((a[row] as number) % (b[row] as number)) + 0;
  },
  negate(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = 0 - (a[row] as number);
  },
  abs(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = Math.abs(a[row] as number);
  },
  floor(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = Math.floor(a[row] as number);
  },
  ceil(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = Math.ceil(a[row] as number) + 0;
  },
  trunc(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = Math.trunc(a[row] as number);
  },
  sqrt(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = Math.sqrt(a[row] as number);
  },
  /** `digits` is a constant. */
  round(rows, out, a, digits) {
    const unit = UNITS[digits[0] as number] ?? Infinity;
    for (let row = 0; row < rows; row++) {
      const units = (a[row] as number) * unit;
      if (Math.abs(units) >= 9e13 || unit === Infinity) return false;
      out[row] = nearestAsWritten(units) / unit;
    }
    return true;
  },
  /** Rounds the result of arithmetic on decimals. `units` is a constant power of ten. */
  toScale(rows, out, a, units) {
    const unit = units[0] as number;
    for (let row = 0; row < rows; row++) out[row] = nearest((a[row] as number) * unit) / unit;
  },
  /** Moves a calculated real to the first of the scales that it is within a last digit of, as a sum does to count decimals. */
  snap(rows, out, a) {
    for (let row = 0; row < rows; row++) {
      const x = a[row] as number;
      out[row] = x;
      for (let index = 0; index < SCALES.length; index++) {
        const rounded = nearest(x * (SCALES[index] as number)) / (SCALES[index] as number);
        if (!(Math.abs(rounded - x) <= Math.abs(x) * 1e-15)) continue;
        out[row] = rounded;
        break;
      }
    }
  },
  wholeBin(rows, out, a, widths) {
    const width = widths[0] as number;
    for (let row = 0; row < rows; row++) {
      const rest = (a[row] as number) % width;
      out[row] = (a[row] as number) - (rest < 0 ? rest + width : rest);
    }
  },
  /** The width and its number of decimals are constants. */
  bin(rows, out, a, widths, digits) {
    const [width, unit] = [widths[0] as number, UNITS[digits[0] as number] ?? Infinity];
    for (let row = 0; row < rows; row++) {
      const count = (a[row] as number) / width;
      // SQL rounds the count to nine decimals first, which matters only just below a whole number.
      const short = Math.ceil(count) - count;
      const units = (short < 5e-10 ? Math.ceil(count) : Math.floor(count)) * width * unit;
      if (Math.abs(units) >= 9e13 || unit === Infinity || Math.abs(short - 5e-10) < 1e-14) return false;
      out[row] = nearest(units) / unit;
    }
    return true;
  },
  '='(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = unlessMissing(a[row], b[row], a[row] === b[row]);
  },
  '<>'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = unlessMissing(a[row], b[row], a[row] !== b[row]);
  },
  '<'(rows, out, a, b) {
    for (let row = 0; row < rows; row++)
      out[row] = unlessMissing(a[row], b[row], (a[row] as number) < (b[row] as number));
  },
  '<='(rows, out, a, b) {
    for (let row = 0; row < rows; row++)
      out[row] = unlessMissing(a[row], b[row], (a[row] as number) <= (b[row] as number));
  },
  '>'(rows, out, a, b) {
    for (let row = 0; row < rows; row++)
      out[row] = unlessMissing(a[row], b[row], (a[row] as number) > (b[row] as number));
  },
  '>='(rows, out, a, b) {
    for (let row = 0; row < rows; row++)
      out[row] = unlessMissing(a[row], b[row], (a[row] as number) >= (b[row] as number));
  },
  'is null'(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = +Number.isNaN(a[row]);
  },
  'is not null'(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = +!Number.isNaN(a[row]);
  },
  is(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = +isSame(a[row], b[row]);
  },
  'is not'(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = +!isSame(a[row], b[row]);
  },
  and(rows, out, a, b) {
    for (let row = 0; row < rows; row++) {
      const both = (a[row] as number) * (b[row] as number);
      out[row] = Number.isNaN(both) && (a[row] === 0 || b[row] === 0) ? 0 : both;
    }
  },
  or(rows, out, a, b) {
    for (let row = 0; row < rows; row++) {
      const x = a[row] as number;
      const y = b[row] as number;
      const either = x + y - x * y;
      out[row] = Number.isNaN(either) && (x === 1 || y === 1) ? 1 : either;
    }
  },
  not(rows, out, a) {
    for (let row = 0; row < rows; row++) out[row] = 1 - (a[row] as number);
  },
  if(rows, out, test, yes, no) {
    for (let row = 0; row < rows; row++) out[row] = (test[row] === 1 ? yes[row] : no[row]) as number;
  },
  coalesce(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = (Number.isNaN(a[row]) ? b[row] : a[row]) as number;
  },
  nullif(rows, out, a, b) {
    for (let row = 0; row < rows; row++) out[row] = a[row] === b[row] ? MISSING : (a[row] as number);
  },
  least(rows, out, a, b) {
    for (let row = 0; row < rows; row++)
      out[row] = (Number.isNaN(a[row]) || (b[row] as number) < (a[row] as number) ? b[row] : a[row]) as number;
  },
  greatest(rows, out, a, b) {
    for (let row = 0; row < rows; row++)
      out[row] = (Number.isNaN(a[row]) || (b[row] as number) > (a[row] as number) ? b[row] : a[row]) as number;
  },
  /** Passes on an integer result. Past 2^53 it may have been rounded, whereas SQLite is exact or reports an overflow. */
  whole(rows, out, a) {
    for (let row = 0; row < rows; row++) {
      if (Math.abs(a[row] as number) > Number.MAX_SAFE_INTEGER) return false;
      out[row] = (a[row] as number) + 0;
    }
    return true;
  },
} satisfies Record<string, Loop>;

export type Operation = keyof typeof OPERATIONS;

export function loopOf(operation: Operation): Loop {
  return OPERATIONS[operation];
}

function unlessMissing(a: number | undefined, b: number | undefined, holds: boolean): number {
  return Number.isNaN(a) || Number.isNaN(b) ? MISSING : +holds;
}

function isSame(a: number | undefined, b: number | undefined): boolean {
  return a === b || (Number.isNaN(a) && Number.isNaN(b));
}
