/**
 * Places the checks of declared column types in a select. Engines evaluate conditions in order, after those that an
 * index serves. So a column is checked just before the first condition that reads it, or else after all conditions.
 */

import { type Dialect, forEngine } from '../sql/dialect.js';
import { allOf, BINDING, type SqlExpression, within } from '../sql/fragment.js';
import { findMarks } from '../sql/marks.js';
import { type Check, type Sql, sql, type ViolationTests } from '../sql/tree.js';
import { FAIL_ON_VIOLATION } from '../sql/type-violations.js';
import type { Join, QueryBlock } from './query-block.js';

function checksIn(content: readonly Sql[]): Check[] {
  return findMarks(sql.join(content), 'column')
    .map(({ check }) => check)
    .filter((check) => check !== undefined);
}

/** `content` is all the SQL in which the select reads columns. */
export function withChecks(
  block: QueryBlock,
  content: readonly Sql[],
  dialect: Dialect,
): { where: readonly SqlExpression[]; joins: readonly Join[] } {
  const { restrictions = [] } = block;
  const pending = new Set(checksIn(content));
  // A row that meets a scope's condition has the very value that it names.
  for (const check of checksIn(restrictions.map((test) => test.sql))) pending.delete(check);
  if (pending.size === 0) return block;
  const testing = (checks: readonly Check[], earlier: readonly SqlExpression[]): SqlExpression[] => {
    // Only SQLite keeps to the order of the conditions, and even it starts with those that an index covers.
    const guards = [...new Set([...restrictions, ...(dialect.name === 'sqlite' ? [] : earlier)])];
    const ifRead = (isWrong: Sql): Sql =>
      guards.length === 0
        ? isWrong
        : sql`${dialect.name === 'sqlite' ? sql`(${isWrong})` : isWrong} and ${allOf(guards.map(bracketed))}`;
    const violations: ViolationTests = checks
      .filter((check) => pending.delete(check))
      .flatMap((check) => check.violations().map(([isWrong, message]) => [ifRead(isWrong), message] as const));
    return violations.length > 0
      ? [{ sql: forEngine(FAIL_ON_VIOLATION, dialect)(violations), binding: BINDING.comparison }]
      : [];
  };

  const where = testing(
    [...pending].filter(({ isOnce }) => isOnce),
    [],
  );
  // After a left join, a row without a match would look like a missing value.
  const joins = block.joins.map((join) => {
    const alias = join.keyword === 'left join' && 'alias' in join.source ? join.source.alias : undefined;
    const [test] = testing(
      [...pending].filter((check) => check.alias === alias),
      [],
    );
    return test ? { ...join, condition: sql`${join.condition}\n  and ${test.sql}` } : join;
  });
  const isSure = (test: SqlExpression): boolean => !checksIn([test.sql]).some((check) => pending.has(check));
  const conditions = block.where.toSorted((a, b) => Number(isSure(b)) - Number(isSure(a)));
  for (const [index, test] of conditions.entries())
    where.push(...testing(checksIn([test.sql]), conditions.slice(0, index)), test);
  return { where: [...where, ...testing([...pending], conditions)], joins };
}

function bracketed(test: SqlExpression): SqlExpression {
  return { sql: within(BINDING.and, test) };
}
