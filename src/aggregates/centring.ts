/**
 * What variance and correlation share. The sum of squares less the squared sum cancels where values are large and
 * close together, and can come out negative. Deviations from the group's mean do not, so SQLite takes those first.
 * The other engines have stable aggregates of their own.
 */

import { BINDING, type Fragment, within } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import { sql } from '../sql/tree.js';
import type { Context, Windows } from './combiner.js';

export function deviationOf(value: Fragment, { overGroup }: Windows): Fragment {
  return { type: 'real', nullable: true, sql: sql`${within(BINDING.sum, value)} - avg(${value.sql}) ${overGroup}` };
}

/** Of two deviations. The second term takes out what rounding left in their means. */
export function sumOfProducts(a: Fragment, b: Fragment): Sql {
  return sql`(sum(${a.sql} * ${b.sql}) - sum(${a.sql}) * sum(${b.sql}) / count(${a.sql}))`;
}

/** Rounding can give a constant a spread, so that is told from its extremes. */
export function varies(value: Fragment): Sql {
  return sql`min(${value.sql}) < max(${value.sql})`;
}

/** An engine's own aggregate of the values as reals. It is null where one is infinite, at which DuckDB would fail. */
export function native(name: string, values: readonly Fragment[], { words }: Context): Sql {
  const guarded = words.isRun && words.name === 'duckdb' ? values.filter(({ type }) => type === 'real') : [];
  const operands = values.map((value) => {
    if (guarded.includes(value)) return sql`case when isfinite(${value.sql}) then ${value.sql} end`;
    return value.type === 'real' ? value.sql : words.asReal(value.sql);
  });
  const result = words.realResult(sql`${sql.raw(name)}(${sql.join(operands)})`);
  const allFinite = guarded.map((value) => sql`bool_and(isfinite(${value.sql}))`);
  return guarded.length > 0 ? sql`case when ${sql.join(allFinite, sql` and `)} then ${result} end` : result;
}
