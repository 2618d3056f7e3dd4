/** Min/max normalization: a GROUP BY finds the bounds, and a join brings them back to every row. */

import { sql } from 'kysely';
import type { Sql } from '../../combiners/combiner.js';
import { findColumn } from '../../plan/columns.js';
import type { RescalePlan } from '../../plan/nodes.js';
import type { Dialect } from '../dialect.js';
import { type Draft, makeTerm, termOf } from '../draft.js';
import { BINDING, cases, type Fragment, type Piece, within } from '../fragment.js';
import { joinRelations } from '../joins.js';
import type { Scope } from '../scope.js';

interface Operands {
  readonly value: Fragment;
  readonly min: Fragment;
  readonly max: Fragment;
}

export function rescale(plan: RescalePlan, scope: Scope): Draft {
  const sides = [scope.relationOf(plan.input), scope.relationOf(plan.bounds, 'bounds')] as const;
  const keys = plan.bounds.keys.map((key) => ({ left: key, right: key }));
  // A left join keeps rows whose key has no bounds. In SQLite it also makes the input the outer loop, which saves a sort.
  const { joined: input, right: bounds } = joinRelations(scope, sides, keys, keys.length > 0 ? 'left' : 'cross');

  const columns = new Map(input.columns);
  for (const scale of plan.scales) {
    const value = termOf(input, scale.column);
    const result = findColumn(plan.columns, scale.as);
    const term = makeTerm('computed', { ...result, nullable: result.nullable || value.nullable }, (qualified) => {
      const operands = {
        value: value.render(qualified),
        min: termOf(bounds, scale.min).render(qualified),
        max: termOf(bounds, scale.max).render(qualified),
      };
      return plan.inverse ? restore(operands, plan, scope.dialect) : normalize(operands, plan, scope.dialect);
    });
    columns.set(scale.as, term);
  }
  return { ...input, role: plan.inverse ? 'restored' : 'normalized', columns };
}

function normalize(operands: Operands, { range: [low, high], clip }: RescalePlan, dialect: Dialect): Piece {
  const unit = toUnit(operands, dialect);
  const clipped = clip ? { sql: dialect.clamp(unit.sql) } : unit;
  if (low === 0 && high === 1) return clipped;
  return {
    sql: sql`${within(BINDING.product, clipped)} * ${dialect.bind(high - low, 'real')} + ${dialect.bind(low, 'real')}`,
    binding: BINDING.sum,
  };
}

function toUnit(operands: Operands, dialect: Dialect): Piece {
  const { value, min } = operands;
  const offset = dialect.aggregates.asReal({ ...value, sql: difference(value, min, dialect) });
  return overSpan(operands, dialect, {
    whole: (span) => ({ sql: sql`${offset} / ${span}`, binding: BINDING.product }),
    halved: (halfSpan) => sql`(${value.sql} / 2.0 - ${min.sql} / 2.0) / (${halfSpan})`,
  });
}

function restore(operands: Operands, { range: [low, high] }: RescalePlan, dialect: Dialect): Piece {
  const { value, min } = operands;
  const real = dialect.aggregates.asReal(value);
  const unit =
    low === 0 && high === 1
      ? real
      : sql`(${real} - ${dialect.bind(low, 'real')}) / ${dialect.bind(high - low, 'real')}`;
  return overSpan(operands, dialect, {
    whole: (span) => ({ sql: sql`${unit} * ${span} + ${min.sql}`, binding: BINDING.sum }),
    halved: (halfSpan) => sql`(${unit} * (${halfSpan}) + ${min.sql} / 2.0) * 2`,
  });
}

/**
 * A formula of the span, which is 1 where max = min, as in scikit-learn. The span of finite reals can
 * overflow where half of it does not, so they have a second formula. Infinite bounds fit neither, and give null.
 */
function overSpan(
  { min, max }: Operands,
  dialect: Dialect,
  formula: { whole(span: Sql): Piece; halved(halfSpan: Sql): Sql },
): Piece {
  const { infinity, realsOverflow } = dialect;
  const span = difference(max, min, dialect);
  const whole = formula.whole(sql`coalesce(nullif(${span}, 0), 1)`);
  if (min.type !== 'real' && max.type !== 'real') return whole;
  const halfSpan = sql`${max.sql} / 2.0 - ${min.sql} / 2.0`;
  const branches: [Sql, Sql][] = [
    [realsOverflow ? sql`${halfSpan} < 8e307` : sql`${span} < ${infinity}`, whole.sql],
    [sql`${halfSpan} < ${infinity}`, formula.halved(halfSpan)],
  ];
  return { sql: cases(branches) };
}

function difference(a: Fragment, b: Fragment, { widen }: Dialect): Sql {
  const mayOverflow = [a.type, b.type].includes('bigint') && ![a.type, b.type].includes('real');
  return sql`${mayOverflow && widen ? widen(a.sql) : a.sql} - ${b.sql}`;
}
