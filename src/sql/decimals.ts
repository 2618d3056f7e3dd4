/**
 * A decimal is a real that is known to have at most so many decimals, its scale. 0.1 + 0.2 is not the real nearest to 0.3, but
 * rounded to the scale it is. So arithmetic on decimals is exact to 15 digits, and its results compare as people expect.
 */

import { decimalsOf, MAX_SCALE } from '../plan/types.js';
import { type ByEngine, type Dialect, forEngine } from './dialect.js';
import { BINDING, type Fragment, type SqlExpression, within } from './fragment.js';
import { type Sql, sql } from './tree.js';

/** Lists the operands' scales, if one of them is a decimal and the others are integers or short constants. */
function scalesOf(operands: readonly Fragment[]): number[] | undefined {
  if (operands.every(({ scale }) => scale === undefined)) return undefined;
  const scales = operands.flatMap(({ type, scale, constant }) => {
    if (type !== 'real' || constant === null) return 0;
    return (typeof constant === 'number' ? decimalsOf(constant) : scale) ?? [];
  });
  return scales.length === operands.length ? scales : undefined;
}

/** Returns the scale of a sum of the operands, or of a choice among them. */
export function widestScale(operands: readonly Fragment[]): number | undefined {
  return withinLimit(scalesOf(operands)?.reduce((a, b) => Math.max(a, b)));
}

export function productScale(operands: readonly Fragment[]): number | undefined {
  return withinLimit(scalesOf(operands)?.reduce((a, b) => a + b));
}

function withinLimit(scale: number | undefined): number | undefined {
  return scale !== undefined && scale <= MAX_SCALE ? scale : undefined;
}

/**
 * Multiplying and dividing can change the last digit of a real that is too large to have the decimals. An app's DECIMAL
 * column may hold such numbers, so the engines that have the type round in a way that leaves them alone.
 */
const ROUND_TO_SCALE: ByEngine<(value: SqlExpression, scale: number) => Sql> = {
  sql: (value, scale) =>
    sql`cast(round(cast(cast(${value.sql} as text) as numeric), ${sql.lit(scale)}) as double precision)`,
  sqlite: byUnits,
  // Adding 0 turns -0 into 0.
  duckdb: (value, scale) => sql`(cast(printf(${sql.lit(`%.${scale}f`)}, cast(${value.sql} as double)) as double) + 0)`,
  clickhouse: (value, scale) =>
    sql`arrayMap(real -> if(abs(real) < ${limitOf(scale)}, ${byUnits({ sql: sql`real` }, scale)} + 0, real), [${value.sql}])[1]`,
};

function byUnits(value: SqlExpression, scale: number): Sql {
  const unit = sql.lit(10 ** scale);
  return scale === 0 ? sql`round(${value.sql})` : sql`round(${within(BINDING.product, value)} * ${unit}) / ${unit}`;
}

/** Past 15 digits a real cannot show whether it has further decimals. */
function limitOf(scale: number): Sql {
  return sql.lit(10 ** (15 - scale));
}

export function roundedToScale(value: SqlExpression, scale: number, dialect: Dialect): SqlExpression {
  return { sql: forEngine(ROUND_TO_SCALE, dialect)(value, scale), binding: BINDING.product };
}

/** Tests whether a real has more decimals than the scale, or is infinite. */
export function exceedsScale(value: Sql, scale: number, { infinity }: Dialect): Sql {
  return sql`case when abs(${value}) < ${limitOf(scale)} then ${byUnits({ sql: value }, scale)} <> ${value} else abs(${value}) = ${infinity} end`;
}
