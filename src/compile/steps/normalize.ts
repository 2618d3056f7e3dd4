/**
 * A GROUP BY finds Normalize's bounds, and a join brings them back to every row. A change to a formula here needs the same one in
 * `optimizer/normalize-formula.ts`.
 */

import { findColumn } from '../../plan/columns.js';
import type { NormalizePlan } from '../../plan/nodes.js';
import { type ByEngine, forEngine } from '../../sql/dialect.js';
import { BINDING, cases, type Fragment, type SqlExpression, within } from '../../sql/fragment.js';
import { type Sql, sql } from '../../sql/tree.js';
import type { JoinedBlocks } from '../layout.js';
import { isOnShards, isRowByRow, makeTerm, type QueryBlock, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';
import type { StatementDialect } from '../statement-dialect.js';

interface Operands {
  readonly value: Fragment;
  readonly min: Fragment;
  readonly max: Fragment;
}

/** `least` and `greatest` would turn a missing value into a bound. */
const CLAMP: ByEngine<(value: Sql) => Sql> = {
  sql: (value) => sql`case when ${value} < 0 then 0 when ${value} > 1 then 1 else ${value} end`,
  sqlite: (value) => sql`min(max(${value}, 0.0), 1.0)`,
};

/** Casts a bigint to a type that holds the difference of any two. SQLite switches to reals by itself. */
const WIDEN: ByEngine<(value: Sql) => Sql> = {
  sql: (value) => value,
  postgres: (value) => sql`cast(${value} as numeric)`,
  duckdb: (value) => sql`cast(${value} as hugeint)`,
  clickhouse: (value) => sql`toInt128(${value})`,
};

export function normalize(plan: NormalizePlan, scope: Scope): QueryBlock {
  const { joined: input, right: bounds } = joinBack(plan, scope);
  const columns = new Map(input.columns);
  for (const { column, as, bounds: pair } of plan.scales) {
    const [value, first, second] = [termOf(input, column), termOf(bounds, pair[0]), termOf(bounds, pair[1])];
    const formula =
      plan.method === 'minmax'
        ? (plan.inverse ? restore : scale)({ value, min: first, max: second }, plan, scope.dialect)
        : standardize(value, first, second, plan.inverse, scope.dialect);
    const nullable = findColumn(plan.columns, as).nullable || value.nullable;
    columns.set(as, makeTerm('computed', { type: 'real', nullable }, formula));
  }
  return { ...input, role: plan.inverse ? 'restored' : 'normalized', columns };
}

function joinBack(plan: NormalizePlan, scope: Scope): JoinedBlocks {
  const [{ layout }, { shardedTables }] = [scope.dialect, scope.options];
  const rows = shardedTables?.size ? scope.blockOf(plan.input) : undefined;
  if (rows && layout.broadcast && isOnShards(rows, shardedTables) && isRowByRow(rows) && rows.joins.length === 0)
    return layout.broadcast(rows, scope.relationOf(plan.bounds, 'bounds'), plan.bounds.keys, plan.ownBounds, scope);
  const sides = [scope.relationOf(plan.input), scope.relationOf(plan.bounds, 'bounds')] as const;
  const keys = plan.bounds.keys.map((key) => ({ left: key, right: key }));
  // A left join keeps rows whose key has no bounds. In SQLite it also makes the input the outer loop, which saves a
  // sort.
  return layout.join({ sides, keys, type: 'left' }, scope);
}

/** As in scikit-learn, a column that is constant but for rounding is divided by 1. */
function standardize(
  value: Fragment,
  centre: Fragment,
  spread: Fragment,
  isInverse: boolean,
  dialect: StatementDialect,
): SqlExpression {
  const real = value.type === 'real' ? value.sql : dialect.asReal(value.sql);
  const unit = sql`case when abs(${spread.sql}) <= abs(${centre.sql}) / 1e15 then 1 else ${spread.sql} end`;
  return dialect.number(
    isInverse
      ? { sql: sql`${real} * ${unit} + ${centre.sql}`, binding: BINDING.sum }
      : { sql: sql`(${real} - ${centre.sql}) / ${unit}`, binding: BINDING.product },
  );
}

function scale(
  operands: Operands,
  { range: [low, high], clip }: NormalizePlan,
  dialect: StatementDialect,
): SqlExpression {
  const unit = toUnit(operands, dialect);
  const clipped = clip ? { sql: forEngine(CLAMP, dialect)(unit.sql) } : unit;
  if (low === 0 && high === 1) return clipped;
  return {
    sql: sql`${within(BINDING.product, clipped)} * ${dialect.bind(high - low, 'real')} + ${dialect.bind(low, 'real')}`,
    binding: BINDING.sum,
  };
}

function toUnit(operands: Operands, dialect: StatementDialect): SqlExpression {
  const { value, min } = operands;
  const apart = difference(value, min, dialect);
  const offset = value.type === 'real' ? sql`(${apart})` : dialect.asReal(apart);
  return overSpan(operands, dialect, {
    whole: (span) => ({ sql: sql`${offset} / ${span}`, binding: BINDING.product }),
    constant: offset,
    halved: (halfSpan) => sql`(${value.sql} / 2.0 - ${min.sql} / 2.0) / (${halfSpan})`,
  });
}

function restore(operands: Operands, { range: [low, high] }: NormalizePlan, dialect: StatementDialect): SqlExpression {
  const { value, min } = operands;
  const real = dialect.asReal(value.sql);
  const unit =
    low === 0 && high === 1
      ? real
      : sql`(${real} - ${dialect.bind(low, 'real')}) / ${dialect.bind(high - low, 'real')}`;
  return overSpan(operands, dialect, {
    whole: (span) => ({ sql: sql`${unit} * ${span} + ${min.sql}`, binding: BINDING.sum }),
    constant: sql`${unit} + ${min.sql}`,
    halved: (halfSpan) => sql`(${unit} * (${halfSpan}) + ${min.sql} / 2.0) * 2`,
  });
}

/**
 * Builds a formula of the span, which is 1 if max = min, as in scikit-learn. The span of finite reals can overflow when
 * half of it does not, so reals have a second formula. Infinite bounds fit neither, and give null.
 */
function overSpan(
  { min, max }: Operands,
  dialect: StatementDialect,
  formula: { whole(span: Sql): SqlExpression; constant: Sql; halved(halfSpan: Sql): Sql },
): SqlExpression {
  const { infinity } = dialect;
  const span = difference(max, min, dialect);
  if (min.type !== 'real' && max.type !== 'real') return formula.whole(sql`coalesce(nullif(${span}, 0), 1)`);
  const halfSpan = sql`${max.sql} / 2.0 - ${min.sql} / 2.0`;
  const size = sql`${sql.raw(dialect.name === 'sqlite' ? 'min' : 'least')}(abs(${max.sql}), 1.0)`;
  // In PostgreSQL an overflow is an error, not infinity.
  const [isNoise, isBounded] =
    dialect.name === 'postgres'
      ? [sql`least(${halfSpan}, 1) * 1e15 <= ${size}`, sql`${halfSpan} < 8e307`]
      : [sql`(${span}) * 5e14 <= ${size}`, sql`${span} < ${infinity}`];
  const branches: [Sql, Sql][] = [
    // As in scikit-learn, a span below ten units in the last digit of 1 is only rounding. Values that small keep theirs.
    [isNoise, formula.constant],
    [isBounded, formula.whole(sql`(${span})`).sql],
    [sql`${halfSpan} < ${infinity}`, formula.halved(halfSpan)],
  ];
  return { sql: cases(branches) };
}

function difference(a: Fragment, b: Fragment, dialect: StatementDialect): Sql {
  const mayOverflow = [a.type, b.type].includes('bigint') && ![a.type, b.type].includes('real');
  return sql`${mayOverflow ? forEngine(WIDEN, dialect)(a.sql) : a.sql} - ${b.sql}`;
}
