/**
 * 19.99 + 5.01 - 25.00 is 0, but the reals nearest to those three add up to -1.8e-15. So beside the sum, the statement
 * finds how many decimals the group's values have, and if they have few, rounds the sum to as many.
 *
 * The values themselves are asked, and not a catalog: that holds for any table, whoever wrote to it last.
 */
import { sql } from 'kysely';
import type { Fragment, Sql } from '../sql/fragment.js';
import { type ByEngine, forEngine, type Words } from '../sql/words.js';
import type { Part } from './parts.js';

/** A value's scale is the first of these that makes it whole. Few are tried, since each costs every row a test. */
const SCALES = [1e2, 1e4, 1e6, 1e9, 1e12];
const NO_SCALE = 1e18;
/** From here on reals have no room for decimals, and PostgreSQL could overflow in looking for them. */
const LARGE = '1e15';

/** The greatest scale among an accumulator's values. */
export const scale: Part = {
  name: 'scale',
  holds: (type) => type === 'real',
  type: 'integer',
  ofOne: scaleInSqlite,
  ofMany: (value) => `max(${scaleInSqlite(value)})`,
  plus: (a, b) => `max(coalesce(${a(scale)}, 1), ${b(scale)})`,
};

function scaleInSqlite(value: string): string {
  const tests = SCALES.map((each) => `when round(${value} * ${each}) / ${each} = ${value} then ${each}`);
  return `case ${tests.join(' ')} when ${value} is null then 1 else ${NO_SCALE} end`;
}

/** A sum that loses next to nothing on the way, so that what is wrong with it comes from its values alone. */
const CLOSE_SUM: ByEngine<(value: Sql) => Sql> = {
  // SQLite's own is compensated.
  sqlite: (value) => sql`sum(${value})`,
  duckdb: (value) => sql`fsum(${value})`,
  // Whole cents add up exactly, and what is left of each value is small. Old ClickHouse shards crash on `sumKahan`.
  sql: (value) => {
    const cents = sql`case when abs(${value}) < ${sql.raw(LARGE)} then round(${value} * 100) else 0 end`;
    return sql`(sum(${cents}) / 100 + sum(${value} - ${cents} / 100))`;
  },
};

export function exactSum(value: Fragment, plainSum: Sql, words: Words): Sql {
  if (value.decimalSum) return value.decimalSum;
  const x = value.sql;
  const tests = SCALES.map((each) => {
    const rounded = sql`round(${x} * ${sql.lit(each)}) / ${sql.lit(each)}`;
    const fits = value.isCalculated ? sql`abs(${rounded} - ${x}) <= abs(${x}) * 1e-15` : sql`${rounded} = ${x}`;
    return sql`when ${fits} then ${sql.lit(each)}`;
  });
  const guard = words.name === 'postgres' ? sql`when abs(${x}) >= ${sql.raw(LARGE)} then 1 ` : sql``;
  const scales = sql`case ${guard}${sql.join(tests, sql` `)} when ${x} is null then 1 else ${sql.lit(NO_SCALE)} end`;
  return roundedTo(sql`max(${scales})`, forEngine(CLOSE_SUM, words)(x), plainSum);
}

/** Only while the sum, counted in its smallest unit, is a whole number that a real can hold. */
export function roundedTo(greatestScale: Sql, closeSum: Sql, otherwise: Sql): Sql {
  const canRound = sql`${greatestScale} < ${sql.lit(NO_SCALE)} and abs(${closeSum}) < 4e15 / ${greatestScale}`;
  // Adding 0 turns -0 into 0.
  return sql`case when ${canRound} then round(${closeSum} * ${greatestScale}) / ${greatestScale} + 0 else ${otherwise} end`;
}
