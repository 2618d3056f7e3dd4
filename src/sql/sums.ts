/**
 * Sums that do not mislead, for groups and for windows alike.
 *
 * 19.99 + 5.01 - 25.00 is 0, but the reals nearest to those three add up to -1.8e-15. So beside the sum, the statement
 * finds how many decimals the values have, and if they have few, rounds the sum to as many. The values themselves are
 * asked, and not a catalog: that holds for any table, whoever wrote to it last.
 */

import { SCALES } from '../plan/scales.js';
import { isWhole, MAX_SCALE } from '../plan/types.js';
import { type Aggregator, overGroup } from './aggregator.js';
import { roundedToScale } from './decimals.js';
import { type ByEngine, type Dialect, forEngine } from './dialect.js';
import { BINDING, type Fragment, within } from './fragment.js';
import { type Sql, sql } from './tree.js';

export const NO_SCALE = 1e18;
/** Reals of this size hold no decimals, and PostgreSQL could overflow in looking for them. */
const LARGE = '1e15';

/** Sums integers, and fails past 64 bits. */
const WHOLE_SUM: ByEngine<(value: Sql, aggregate: Aggregator) => Sql> = {
  sql: (value, aggregate) => sql`cast(${aggregate('sum', value)} as bigint)`,
  sqlite: (value, aggregate) => aggregate('sum', value),
  // ClickHouse wraps silently. A sum that has wrapped is far from the sum of the same values as reals.
  clickhouse: (value, aggregate) =>
    sql`(${aggregate('sum', value)} + throwIf(abs(${aggregate('sum', sql`toFloat64(${value})`)} - ${aggregate('sum', value)}) > 1e18))`,
};

/** Sums with almost no rounding on the way, so that any error comes from the values alone. */
const COMPENSATED_SUM: ByEngine<(value: Sql, aggregate: Aggregator) => Sql | undefined> = {
  // SQLite's own `sum` is compensated.
  sqlite: () => undefined,
  duckdb: (value, aggregate) => aggregate('fsum', value),
  // Whole cents add up exactly, and what is left of each value is small. Old ClickHouse shards crash on `sumKahan`.
  sql: (value, aggregate) => {
    const cents = sql`case when abs(${value}) < ${sql.raw(LARGE)} then round(${value} * 100) else 0 end`;
    return sql`(${aggregate('sum', cents)} / 100 + ${aggregate('sum', sql`${value} - ${cents} / 100`)})`;
  },
};

export function total(value: Fragment, dialect: Dialect, window?: Aggregator): Sql {
  const aggregate = window ?? overGroup;
  return isWhole(value.type)
    ? forEngine(WHOLE_SUM, dialect)(value.sql, aggregate)
    : dialect.realResult(aggregate('sum', value.sql));
}

/**
 * Lists the aggregates from which `exactTotal` finds a sum of reals, by their names. Integers and decimals need no such step.
 */
export function totalParts(value: Fragment, dialect: Dialect, window?: Aggregator): Record<string, Sql> {
  // In a fine scale's units an ordinary total is past 2^53, and the values may well have fewer decimals.
  const hasScale = (value.scale ?? Infinity) <= (dialect.name === 'sqlite' ? MAX_SCALE : 4);
  if (value.type !== 'real' || hasScale || (value.decimalSum && !window)) return {};
  const [x, aggregate] = [value.sql, window ?? overGroup];
  // Other engines would take 1e6 for a decimal, which is slower to compare than an integer.
  const number = (power: number): Sql =>
    dialect.name === 'sqlite' ? sql.raw(`1e${Math.log10(power)}`) : sql.lit(power);
  const tests = SCALES.map((each) => {
    const rounded = sql`round(${within(BINDING.product, value)} * ${number(each)}) / ${number(each)}`;
    const fits =
      value.isCalculated || value.scale !== undefined
        ? sql`abs(${rounded} - ${within(BINDING.product, value)}) <= abs(${x}) * 1e-15`
        : sql`${rounded} = ${x}`;
    return sql`when ${fits} then ${number(each)}`;
  });
  const guard = dialect.name === 'postgres' ? sql`when abs(${x}) >= ${sql.raw(LARGE)} then 1 ` : sql``;
  const scales = sql`case ${guard}${sql.join(tests, sql` `)} when ${x} is not null then ${number(NO_SCALE)} end`;
  const finest = aggregate('max', scales);
  const scale = value.scale === undefined ? finest : sql`least(${finest}, ${number(10 ** value.scale)})`;
  const parts = { total: total(value, dialect, window), scale };
  const compensated = forEngine(COMPENSATED_SUM, dialect)(within(BINDING.product, value), aggregate);
  return compensated ? { ...parts, compensated } : parts;
}

/** Returns the total, which is exact for amounts with few decimals. `parts` stand for those of `totalParts`, in their order. */
export function exactTotal(value: Fragment, parts: readonly Sql[], dialect: Dialect, window?: Aggregator): Sql {
  const [plain, scale, compensated = plain] = parts;
  if (plain && scale && compensated) return roundedTo(scale, compensated, plain);
  if (value.decimalSum && !window) return value.decimalSum;
  if (value.scale === undefined || value.type !== 'real') return total(value, dialect, window);
  if (dialect.name === 'sqlite') return totalAtScale(total(value, dialect, window), value.scale, dialect);
  // The other engines' sums are not compensated, but whole units add up exactly.
  const unit = sql.lit(10 ** value.scale);
  const units = (window ?? overGroup)('sum', sql`round(${within(BINDING.product, value)} * ${unit})`);
  return sql`(${dialect.asReal(units)} / ${unit})`;
}

export function totalAtScale(compensatedSum: Sql, scale: number, dialect: Dialect): Sql {
  return within(BINDING.atom, roundedToScale({ sql: compensatedSum }, scale, dialect));
}

/** Rounds the sum only if, counted in its smallest unit, it is an integer that a real holds exactly. */
export function roundedTo(greatestScale: Sql, compensatedSum: Sql, otherwise: Sql): Sql {
  const canRound = sql`${greatestScale} < 1e18 and abs(${compensatedSum}) < 4e15 / ${greatestScale}`;
  // Adding 0 turns -0 into 0.
  return sql`case when ${canRound} then round(${compensatedSum} * ${greatestScale}) / ${greatestScale} + 0 else ${otherwise} end`;
}

/** Converts a boolean to 1 or 0, which is how SQLite already stores it. */
export function asAmount(value: Fragment, dialect: Dialect): Fragment {
  if (value.type !== 'boolean') return value;
  const number = dialect.name === 'clickhouse' ? sql`toInt64(${value.sql})` : sql`cast(${value.sql} as integer)`;
  return { ...value, type: 'integer', ...(dialect.name !== 'sqlite' && { sql: number, binding: undefined }) };
}
