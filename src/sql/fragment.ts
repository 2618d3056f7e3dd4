import type { DataType, Scalar } from '../plan/types.js';
import { type Sql, sql } from './tree.js';

/** Operator precedence, which lets SQL be written with only the brackets it needs. */
export const BINDING = {
  or: 1,
  and: 2,
  not: 3,
  comparison: 4,
  concat: 5,
  sum: 6,
  product: 7,
  sign: 8,
  atom: 9,
} as const;

/** SQL with the precedence of its outermost operator. Without a `binding`, it is an atom. */
export interface SqlExpression {
  readonly sql: Sql;
  readonly binding?: number | undefined;
  /** For a `case`, this is the SQL between `case` and `end`, so that an outer `case` can absorb it. */
  readonly branches?: Sql | undefined;
}

export interface ValueType extends DataType {
  /** Marks a computed real, whose last digit may differ from the decimal that it stands for. */
  readonly isCalculated?: boolean | undefined;
  /** A stored text column's own collation: SQLite's name for it, or `citext`. */
  readonly collation?: string | undefined;
}

/** Describes how to query a column's stored values directly, so that its indexes and partitions can be used. */
export interface Matching {
  /** Converts a constant to the column's stored type. Returns undefined if the constant might not fit that type. */
  bound?(value: Fragment): Sql | undefined;
  /** Whether the stored values sort in the same order as the values that are read. */
  readonly isOrdered?: boolean;
  /** Whether reading can make two values equal, so that only the stored values can be keys. */
  readonly isKey?: boolean;
  /** Reads the least or the greatest stored time, which an index can find. */
  readExtreme?(stored: Sql): Sql;
}

/** A SQL expression with its type. */
export interface Fragment extends SqlExpression, ValueType {
  /** For a DECIMAL column, this is the engine's exact sum of it, as a real. */
  readonly decimalSum?: Sql | undefined;
  /** The stored form of a column that is read through a cast. */
  readonly stored?: (Matching & { readonly sql: Sql }) | undefined;
  /** The value, if the fragment is a literal. */
  readonly constant?: Scalar | undefined;
}

/** Returns the expression's SQL, in brackets unless it binds at least as tightly as `minBinding`. */
export function within(minBinding: number, expression: SqlExpression): Sql {
  return (expression.binding ?? BINDING.atom) < minBinding ? sql`(${expression.sql})` : expression.sql;
}

export function called(name: string, ...values: readonly SqlExpression[]): SqlExpression {
  return { sql: sql`${sql.raw(name)}(${sql.join(values.map((value) => value.sql))})` };
}

export function condition(test: Sql): SqlExpression {
  return { sql: test, binding: BINDING.comparison };
}

/** Joins two expressions with a left-associative operator. */
export function infix(left: SqlExpression, operator: string, right: SqlExpression, binding: number): SqlExpression {
  const leftBinding = binding === BINDING.comparison ? binding + 1 : binding;
  return { sql: sql`${within(leftBinding, left)} ${sql.raw(operator)} ${within(binding + 1, right)}`, binding };
}

/** Engines parse `a and b and c` into a tree as deep as the chain is long, and D1 limits that depth to 100. */
const MAX_CHAIN_LENGTH = 40;

/** Joins conditions with `and`, one to a line. A long chain is bracketed in halves. */
export function allOf(conditions: readonly SqlExpression[]): Sql {
  if (conditions.length > MAX_CHAIN_LENGTH) {
    const half = conditions.length >> 1;
    return sql`(${allOf(conditions.slice(0, half))})\n  and (${allOf(conditions.slice(half))})`;
  }
  const minBinding = conditions.length > 1 ? BINDING.and : BINDING.or;
  const each = conditions.map((test) => within(minBinding, test));
  return sql.join(each, sql`\n  and `);
}

/** Builds a `case` that gives null if no branch holds. */
export function cases(branches: readonly (readonly [when: Sql, then: Sql])[]): Sql {
  const lines = branches.map(([when, then]) => sql`\n  when ${when}\n    then ${then}`);
  return sql`case${sql.join(lines, sql``)}\nend`;
}
