/**
 * A decimal is a real that is known to have at most so many decimals, its scale. 0.1 + 0.2 is not the real nearest to 0.3, but
 * rounded to the scale it is. So arithmetic on decimals is exact to 15 digits, and its results compare as people expect.
 */

import { decimalsOf, MAX_SCALE } from '../plan/types.js';
import type { Dialect } from './dialect.js';
import { BINDING, type Fragment, type SqlExpression, within } from './fragment.js';
import { sql } from './tree.js';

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

export function roundedToScale(value: SqlExpression, scale: number, dialect: Dialect): SqlExpression {
  const unit = sql.lit(10 ** scale);
  const rounded =
    scale === 0 ? sql`round(${value.sql})` : sql`round(${within(BINDING.product, value)} * ${unit}) / ${unit}`;
  // Adding 0 turns -0 into 0, which SQLite's `round` never gives.
  return dialect.name === 'sqlite'
    ? { sql: rounded, binding: BINDING.product }
    : { sql: sql`${rounded} + 0`, binding: BINDING.sum };
}
