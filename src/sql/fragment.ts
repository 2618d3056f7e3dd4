import type { DataType, Scalar } from '../plan/types.js';
import type { Sql } from './tree.js';
import { sql } from './tree.js';

/** How tightly an operator holds its operands, so that SQL gets only the brackets it needs. */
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

/** SQL with its outermost operator's binding. Where it has none, it is an atom. */
export interface Piece {
  readonly sql: Sql;
  readonly binding?: number | undefined;
  /** Where it is a `case`: what stands between that and `end`, which an outer one can take over. */
  readonly branches?: Sql | undefined;
}

export interface ValueType extends DataType {
  /** A real that arithmetic has made, which may be off the decimal that it stands for in its last digit. */
  readonly isCalculated?: boolean | undefined;
  /** Of a stored text that has its own rule for what is equal: SQLite's name for that rule, or `citext`. */
  readonly collation?: string | undefined;
}

/** How to ask for a column's values as they are stored, which is how its indexes and partitions know them. */
export interface Matching {
  /** A fixed value in the column's own type. Nothing, where it may have no such form. */
  bound?(value: Fragment): Sql | undefined;
  /** Whether the stored values sort as those that are read do. */
  readonly isOrdered?: boolean;
  /** Whether reading can make two values alike, so that only the stored ones can be keys. */
  readonly isKey?: boolean;
  /** Reads the least or the greatest stored time, which an index can find. */
  readExtreme?(stored: Sql): Sql;
}

/** A piece, and the type of what it gives. */
export interface Fragment extends Piece, ValueType {
  /** Where it is a DECIMAL column: the engine's own exact sum of it, as a real. */
  readonly decimalSum?: Sql | undefined;
  /** Where it is a column that is read through a cast. */
  readonly stored?: (Matching & { readonly sql: Sql }) | undefined;
  /** Present where the fragment is a literal. */
  readonly constant?: Scalar | undefined;
}

/** The piece's SQL, in brackets unless it binds at least as tightly as `least`. */
export function within(least: number, piece: Piece): Sql {
  return (piece.binding ?? BINDING.atom) < least ? sql`(${piece.sql})` : piece.sql;
}

export function called(name: string, ...values: readonly Piece[]): Piece {
  return { sql: sql`${sql.raw(name)}(${sql.join(values.map((value) => value.sql))})` };
}

export function condition(test: Sql): Piece {
  return { sql: test, binding: BINDING.comparison };
}

/** A left-associative operator between two pieces. */
export function infix(left: Piece, operator: string, right: Piece, binding: number): Piece {
  const leftLeast = binding === BINDING.comparison ? binding + 1 : binding;
  return { sql: sql`${within(leftLeast, left)} ${sql.raw(operator)} ${within(binding + 1, right)}`, binding };
}

/** Engines parse `a and b and c` into a tree as deep as the chain is long, and limit that depth. */
export const LONGEST_CHAIN = 200;

/** Joins conditions that must all hold, one a line. A long chain is bracketed in halves. */
export function allOf(conditions: readonly Piece[]): Sql {
  if (conditions.length > LONGEST_CHAIN) {
    const half = conditions.length >> 1;
    return sql`(${allOf(conditions.slice(0, half))})\n  and (${allOf(conditions.slice(half))})`;
  }
  const least = conditions.length > 1 ? BINDING.and : BINDING.or;
  const each = conditions.map((test) => within(least, test));
  return sql.join(each, sql`\n  and `);
}

/** A `case` that gives null where no branch holds. */
export function cases(branches: readonly (readonly [when: Sql, then: Sql])[]): Sql {
  const lines = branches.map(([when, then]) => sql`\n  when ${when}\n    then ${then}`);
  return sql`case${sql.join(lines, sql``)}\nend`;
}
