/**
 * An accumulator is made of parts. Each says how it is made from one value, made from many, and added to another.
 *
 * Their SQL runs in triggers, in any client's SQLite, so it is old, built-in SQL that cannot fail. A stored rollup is
 * believed only while its triggers have exactly this text, so a released part never changes: a new one takes its place.
 */
import { isNumeric, isWhole, type ScalarType } from '../plan/types.js';

/** The SQL of each part of one accumulator. */
export type Accumulator = (part: Part) => string;

export interface Part {
  readonly name: string;
  /** Whether a column of this type has the part. */
  holds(type: ScalarType): boolean;
  /** Where it is not the column's own. */
  readonly type?: ScalarType;
  ofOne(value: string, type: ScalarType): string;
  ofMany(value: string, type: ScalarType, mean?: string): string;
  /** Without the values' `mean`, which takes a second pass, `ofMany` may give null for "cannot tell". */
  readonly mayNeedMean?: boolean;
  plus(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** Whether a stored part is what the table gives now. The default is that they are equal. */
  agrees?(stored: Accumulator, fresh: Accumulator, type: ScalarType): string;
}

export const count: Part = {
  name: 'count',
  holds: () => true,
  type: 'integer',
  ofOne: (value) => `(${value} is not null)`,
  ofMany: (value) => `count(${value})`,
  plus: (a, b) => `coalesce(${a(count)}, 0) + ${b(count)}`,
};

/** Null while there is no value. Past 64 bits it turns real, but by then its rollup has seen that it might. */
export const sum: Part = {
  name: 'sum',
  holds: isNumeric,
  ofOne: (value, type) => (isWhole(type) ? value : `cast(${value} as real)`),
  // Halves cannot overflow, and `sum()` would fail if the whole did.
  ofMany: (value, type) =>
    isWhole(type)
      ? `sum(${value} >> 32) * 4294967296 + sum(${value} & 4294967295)`
      : `case when count(${value}) > 0 then ${bySize(value).join(' + ')} end`,
  plus: (a, b) => `coalesce(${a(sum)} + ${b(sum)}, ${a(sum)}, ${b(sum)})`,
  agrees: (stored, fresh, type) => {
    if (isWhole(type)) return `${stored(sum)} is ${fresh(sum)}`;
    const rounding = `1e-14 * ${stored(count)} * max(-${stored(min)}, ${stored(max)})`;
    return `coalesce(abs(${stored(sum)} + ${stored(error)} - ${fresh(sum)}) <= ${rounding}, 1)`;
  },
};

/** What rounding has taken from a sum of reals. It is checked with that sum. */
export const error: Part = {
  name: 'error',
  holds: (type) => type === 'real',
  ofOne: () => '0.0',
  ofMany: (value) => roundingError(...bySize(value)),
  plus: (a, b) => `coalesce(${a(error)}, 0.0) + ${b(error)} + coalesce(${roundingError(a(sum), b(sum))}, 0.0)`,
  agrees: () => '1',
};

export const min: Part = extreme('min');
export const max: Part = extreme('max');

/** Every rollup has these, and one that lists no parts has only these. */
export const BASIC_PARTS: readonly Part[] = [count, sum, error, min, max];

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

function extreme(name: 'min' | 'max'): Part {
  const part: Part = {
    name,
    holds: () => true,
    ofOne: (value) => value,
    ofMany: (value) => `${name}(${value})`,
    plus: (a, b) => `coalesce(${name}(${a(part)}, ${b(part)}), ${a(part)}, ${b(part)})`,
  };
  return part;
}
