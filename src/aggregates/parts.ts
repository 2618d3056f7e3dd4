/**
 * An accumulator consists of aggregate states. Each state has SQL to build it from one value or from many, to merge it
 * with another, and to retract a value. Some states go stale on a retraction, and others exist to detect that.
 *
 * The SQL runs in triggers, in any client's SQLite, so it is old, built-in SQL that cannot fail. A stored rollup is
 * trusted only while its triggers have exactly this text, so a released state never changes. A new state replaces it.
 */
import { isNumeric, isWhole, type ScalarType } from '../plan/types.js';

/** Returns the SQL for each state of one accumulator. */
export type Accumulator = (part: Part) => string;

/** Every `type` argument is the type of the values as stored. It is `timestamp` only for text in several forms. */
export interface Part {
  readonly name: string;
  /** Whether a column of this type has the state. */
  holds(type: ScalarType): boolean;
  /** The state's type, if it differs from the column's. */
  readonly type?: ScalarType;
  /** The states that its `isStale` reads. */
  watchers?(): readonly Part[];
  ofOne(value: string, type: ScalarType): string;
  ofMany(value: string, type: ScalarType, mean?: string): string;
  /** If set, `ofMany` may give null for "unknown" unless it gets the values' `mean`, which takes a second pass. */
  readonly mayNeedMean?: boolean;
  /** Replaces `ofMany` with a test for the values to count, when that test depends on the other states. */
  counts?(value: string, held: Accumulator): string;
  plus(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** Retracts `b`, which holds one value that may be missing. */
  minus(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** Tests whether the state must be recomputed from the table. */
  isStale?(held: Accumulator, type: ScalarType): string;
  /**
   * Tests whether rounding in the triggers may have cost visible digits. The query tests this, and the triggers do not.
   */
  isImprecise?(held: Accumulator, type: ScalarType): string;
  /** Tests whether a stored state matches one recomputed from the table. By default they must be equal. */
  agrees?(stored: Accumulator, fresh: Accumulator, type: ScalarType): string;
}

/** Defines a state that counts the values that pass a test. The test gives 1 or 0. */
export function tally(name: string, holds: Part['holds'], test: (value: string) => string): Part {
  const part: Part = {
    name,
    holds,
    type: 'integer',
    ofOne: test,
    ofMany: (value) => `sum(${test(value)})`,
    plus: (a, b) => `coalesce(${a(part)}, 0) + ${b(part)}`,
    minus: (a, b) => `${a(part)} - ${b(part)}`,
  };
  return part;
}

export const count: Part = Object.assign(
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
export const sum: Part = {
  name: 'sum',
  holds: isNumeric,
  watchers: () => [drift],
  ofOne: (value, type) => (isWhole(type) ? value : `cast(${value} as real)`),
  // The 32-bit halves cannot overflow, whereas `sum()` of the whole values could fail.
  ofMany: (value, type) =>
    isWhole(type)
      ? `sum(${value} >> 32) * 4294967296 + sum(${value} & 4294967295)`
      : `case when count(${value}) > 0 then ${inTwo(value).join(' + ')} end`,
  plus: (a, b) => `coalesce(${a(sum)} + ${b(sum)}, ${a(sum)}, ${b(sum)})`,
  minus: (a, b) => unlessEmptied(a, b, `${a(sum)} - coalesce(${b(sum)}, 0)`),
  isStale: (held, type) => {
    if (isWhole(type)) return `typeof(${held(sum)}) = 'real'`;
    // A sum that cancels is held to the precision of its values, unless those are huge.
    const ends = [min, max].map((end) => `(${held(end.ties)} > 0) * min(abs(${held(end)} + 0.0), 1e6)`);
    const size = `max(abs(${held(sum)} + ${held(error)}), ${ends.join(', ')})`;
    return `not coalesce(${size} between 2e15 * ${held(drift)} and 1e290, ${held(count)} = 0)`;
  },
  agrees: (stored, fresh, type) => {
    if (isWhole(type)) return `${stored(sum)} is ${fresh(sum)}`;
    const rounding = `1e-14 * ${fresh(count)} * max(-${fresh(min)}, ${fresh(max)})`;
    return `coalesce(abs(${stored(sum)} + ${stored(error)} - ${fresh(sum)}) <= ${rounding}, 1)`;
  },
};

/** The rounding error of a sum of reals. It is verified together with that sum. */
export const error: Part = {
  name: 'error',
  holds: (type) => type === 'real',
  ofOne: () => '0.0',
  ofMany: (value) => `coalesce(${roundingError(...inTwo(value))}, 0.0)`,
  plus: (a, b) => `coalesce(${a(error)}, 0.0) + ${b(error)} + coalesce(${roundingError(a(sum), b(sum))}, 0.0)`,
  minus: (a, b) => unlessEmptied(a, b, `${a(error)} + coalesce(${roundingError(a(sum), `(-${b(sum)})`)}, 0.0)`, '0.0'),
  agrees: () => '1',
};

/** A bound on the rounding error of `error` itself. It matters once huge values have been added and retracted. */
const drift: Part = {
  name: 'drift',
  holds: error.holds,
  type: 'real',
  ofOne: () => '0.0',
  ofMany: (value) => {
    const [coarse, fine] = inTwo(value);
    return `1.2e-16 * (abs(${fine}) + (abs(${coarse}) > 8e12) * abs(${coarse}))`;
  },
  plus: (a, b) => `coalesce(${driftOfStep(a, b)}, ${a(drift)}, 0.0) + ${b(drift)}`,
  minus: (a, b) => unlessEmptied(a, b, `coalesce(${driftOfStep(a, b)}, ${a(drift)})`, '0.0'),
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
export const BASIC_PARTS: readonly Part[] = [count, sum, error, min, max];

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
function extreme(name: 'min' | 'max'): Part & { readonly ties: Part } {
  const inOrder = (time: string): string => `strftime('%Y-%m-%dT%H:%M:%f', ${time}) || ${time}`;
  const best = (a: Accumulator, b: Accumulator, type: ScalarType): string =>
    type === 'timestamp'
      ? `substr(${name}(${inOrder(a(part))}, ${inOrder(b(part))}), 24)`
      : `${name}(${a(part)}, ${b(part)})`;
  const ties: Part = {
    name: `${name}_ties`,
    holds: () => true,
    type: 'integer',
    ofOne: (value) => `(${value} is not null)`,
    ofMany: () => '0',
    counts: (value, held) => `${value} = ${held(part)}`,
    plus: (a, b, type) =>
      `case when ${a(part)} = ${b(part)} then ${a(ties)} + ${b(ties)} when ${a(part)} is null or ${best(a, b, type)} = ${b(part)} then ${b(ties)} else ${a(ties)} end`,
    minus: (a, b) => `${a(ties)} - coalesce(${a(part)} = ${b(part)}, 0)`,
    agrees: () => '1',
  };
  const part: Part & { readonly ties: Part } = {
    name,
    ties,
    holds: () => true,
    watchers: () => [ties],
    ofOne: (value) => value,
    ofMany: (value, type) => (type === 'timestamp' ? `substr(${name}(${inOrder(value)}), 24)` : `${name}(${value})`),
    plus: (a, b, type) => `coalesce(${best(a, b, type)}, ${a(part)}, ${b(part)})`,
    minus: (a, b) => unlessEmptied(a, b, a(part)),
    isStale: (held) => `(${held(ties)} <= 0 and ${held(count)} > 0)`,
  };
  return part;
}
