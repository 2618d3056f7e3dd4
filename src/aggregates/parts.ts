/**
 * An accumulator is made of parts. Each says how it is made from one value, made from many, added to another, and rid of
 * a value. Some can lose track when a value leaves, and others are there to tell when they have.
 *
 * Their SQL runs in triggers, in any client's SQLite, so it is old, built-in SQL that cannot fail. A stored rollup is
 * believed only while its triggers have exactly this text, so a released part never changes: a new one takes its place.
 */
import { isNumeric, isWhole, type ScalarType } from '../plan/types.js';

/** The SQL of each part of one accumulator. */
export type Accumulator = (part: Part) => string;

/** Wherever a type is passed, it is that of the values as they are stored: `timestamp` only for text in several forms. */
export interface Part {
  readonly name: string;
  /** Whether a column of this type has the part. */
  holds(type: ScalarType): boolean;
  /** Where it is not the column's own. */
  readonly type?: ScalarType;
  /** The parts that its `isStale` reads. */
  watchers?(): readonly Part[];
  ofOne(value: string, type: ScalarType): string;
  ofMany(value: string, type: ScalarType, mean?: string): string;
  /** Without the values' `mean`, which takes a second pass, `ofMany` may give null for "cannot tell". */
  readonly mayNeedMean?: boolean;
  /** In place of `ofMany`: the values that it counts, which can be told only from the other parts. */
  counts?(value: string, held: Accumulator): string;
  plus(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** `b` is of one value, which may be missing. */
  minus(a: Accumulator, b: Accumulator, type: ScalarType): string;
  /** Whether it can no longer be believed. */
  isStale?(held: Accumulator, type: ScalarType): string;
  /** Whether the rounding in the triggers may have cost it digits that a result shows. It is tested by the query, not by them. */
  isImprecise?(held: Accumulator, type: ScalarType): string;
  /** Whether a stored part fits what the table gives now. The default is that they are equal. */
  agrees?(stored: Accumulator, fresh: Accumulator, type: ScalarType): string;
}

/** How many values pass a test, which gives 1 or 0. */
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

/** With its last value gone, a part starts afresh. */
export function unlessEmptied(a: Accumulator, b: Accumulator, left: string, empty = 'null'): string {
  return `case when ${a(count)} > ${b(count)} then ${left} else ${empty} end`;
}

/** Null while there is no value. Past 64 bits it turns real. */
export const sum: Part = {
  name: 'sum',
  holds: isNumeric,
  watchers: () => [drift],
  ofOne: (value, type) => (isWhole(type) ? value : `cast(${value} as real)`),
  // Halves cannot overflow, and `sum()` would fail if the whole did.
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

/** What rounding has taken from a sum of reals. It is checked with that sum. */
export const error: Part = {
  name: 'error',
  holds: (type) => type === 'real',
  ofOne: () => '0.0',
  ofMany: (value) => `coalesce(${roundingError(...inTwo(value))}, 0.0)`,
  plus: (a, b) => `coalesce(${a(error)}, 0.0) + ${b(error)} + coalesce(${roundingError(a(sum), b(sum))}, 0.0)`,
  minus: (a, b) => unlessEmptied(a, b, `${a(error)} + coalesce(${roundingError(a(sum), `(-${b(sum)})`)}, 0.0)`, '0.0'),
  agrees: () => '1',
};

/** The most that rounding can have taken from the error in its turn. It counts once huge values have come and gone. */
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

/** Every rollup has these. One that has no others is stale for a key as soon as one of its rows leaves. */
export const BASIC_PARTS: readonly Part[] = [count, sum, error, min, max];

/** What rounding takes from a + b, exactly: Knuth's two-sum. */
function roundingError(a: string, b: string): string {
  const bRounded = `((${a} + ${b}) - ${a})`;
  return `((${a} - ((${a} + ${b}) - ${bRounded})) + (${b} - ${bRounded}))`;
}

/** `total()` rounds its result. Whole 1,024ths add up exactly, and what is left of each value is small. */
function inTwo(value: string): [coarse: string, fine: string] {
  const coarse = `(${value} + 6597069766656.0 - 6597069766656.0)`;
  return [`total(${coarse})`, `total(${value} - ${coarse})`];
}

/** When the last value that ties with it has left, it is only a bound, until a value comes that reaches it. */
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
