/**
 * Variance and correlation share these helpers. The sum of squares less the squared sum cancels when values are large
 * and close together, and can come out negative. Deviations from the group's mean do not, so on SQLite those are
 * computed first. The other engines have stable aggregates of their own.
 */

import { BINDING, type Fragment, within } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import type { Context, Windows } from './combiner.js';

export function deviationOf(value: Fragment, { overGroup }: Windows): Fragment {
  return { type: 'real', nullable: true, sql: sql`${within(BINDING.sum, value)} - avg(${value.sql}) ${overGroup}` };
}

/** Sums the products of two deviations. The second term removes the rounding error in their means. */
export function sumOfProducts(a: Fragment, b: Fragment): Sql {
  return sql`(sum(${a.sql} * ${b.sql}) - sum(${a.sql}) * sum(${b.sql}) / count(${a.sql}))`;
}

/** Rounding can give a constant column a spread, so this compares its min and max instead. */
export function varies(value: Fragment): Sql {
  return sql`min(${value.sql}) < max(${value.sql})`;
}

/** Calls an engine's own aggregate on the values as reals. An infinite value gives null, where DuckDB would fail. */
export function native(name: string, values: readonly Fragment[], { dialect }: Context): Sql {
  const guarded = dialect.name === 'duckdb' ? values.filter(({ type }) => type === 'real') : [];
  const operands = values.map((value) => {
    if (guarded.includes(value)) return sql`case when isfinite(${value.sql}) then ${value.sql} end`;
    return value.type === 'real' ? value.sql : dialect.asReal(value.sql);
  });
  const result = dialect.realResult(sql`${sql.raw(name)}(${sql.join(operands)})`);
  const allFinite = guarded.map((value) => sql`bool_and(isfinite(${value.sql}))`);
  return guarded.length > 0 ? sql`case when ${sql.join(allFinite, sql` and `)} then ${result} end` : result;
}
