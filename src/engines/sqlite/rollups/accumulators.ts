/**
 * How each part of a column's accumulator is made from one value, made from many, and added to another.
 * These run in triggers, in any client's SQLite, so they use only old, built-in SQL that cannot fail.
 */
import type { Part } from '../../../plan/nodes.js';
import { isWhole, type ScalarType } from '../../../plan/types.js';

type Parts = Readonly<Record<Part, string>>;

interface PartSql {
  ofOne(value: string, type: ScalarType): string;
  ofMany(value: string, type: ScalarType): string;
  plus(a: Parts, b: Parts): string;
}

/** What rounding takes from a + b, exactly: Knuth's two-sum. */
function roundingError(a: string, b: string): string {
  const bRounded = `((${a} + ${b}) - ${a})`;
  return `((${a} - ((${a} + ${b}) - ${bRounded})) + (${b} - ${bRounded}))`;
}

/** `total()` rounds its result. Totalled apart, small values survive large ones that a later row cancels. */
function bySize(value: string): [large: string, small: string] {
  const isSmall = `${value} between -1e9 and 1e9`;
  return [`total(${value}) filter (where not ${isSmall})`, `total(${value}) filter (where ${isSmall})`];
}

function extreme(which: 'min' | 'max'): PartSql {
  return {
    ofOne: (value) => value,
    ofMany: (value) => `${which}(${value})`,
    plus: (a, b) => `coalesce(${which}(${a[which]}, ${b[which]}), ${a[which]}, ${b[which]})`,
  };
}

export const PARTS: Readonly<Record<Part, PartSql>> = {
  count: {
    ofOne: (value) => `(${value} is not null)`,
    ofMany: (value) => `count(${value})`,
    plus: (a, b) => `coalesce(${a.count}, 0) + ${b.count}`,
  },
  // Null while there is no value. Past 64 bits it turns real, but by then state.ts has seen that it might.
  sum: {
    ofOne: (value, type) => (isWhole(type) ? value : `cast(${value} as real)`),
    // Halves cannot overflow, and `sum()` would fail if the whole did.
    ofMany: (value, type) =>
      isWhole(type)
        ? `sum(${value} >> 32) * 4294967296 + sum(${value} & 4294967295)`
        : `case when count(${value}) > 0 then ${bySize(value).join(' + ')} end`,
    plus: (a, b) => `coalesce(${a.sum} + ${b.sum}, ${a.sum}, ${b.sum})`,
  },
  error: {
    ofOne: () => '0.0',
    ofMany: (value) => roundingError(...bySize(value)),
    plus: (a, b) => `coalesce(${a.error}, 0.0) + ${b.error} + coalesce(${roundingError(a.sum, b.sum)}, 0.0)`,
  },
  min: extreme('min'),
  max: extreme('max'),
};

export function partsOf(type: ScalarType): Part[] {
  if (type === 'real') return ['count', 'sum', 'error', 'min', 'max'];
  return isWhole(type) ? ['count', 'sum', 'min', 'max'] : ['count', 'min', 'max'];
}
