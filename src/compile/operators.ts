/** The operators that are standard SQL. A dialect adds the others. */
import { sql } from 'kysely';
import type { Comparison } from '../plan/expressions.js';
import type { OperatorSql } from './dialect.js';
import { BINDING, type Fragment, infix, type Piece, within } from './fragment.js';

export function binary(operator: string, binding: number): OperatorSql {
  return ([left, right]) => infix(left, operator, right, binding);
}

export function functionCall(name: string): OperatorSql {
  return (operands) => ({ sql: sql`${sql.raw(name)}(${sql.join(operands.map((operand) => operand.sql))})` });
}

function postfix(operator: string): OperatorSql {
  return ([value]) => ({ sql: sql`${within(BINDING.sum, value)} ${sql.raw(operator)}`, binding: BINDING.comparison });
}

/** `comparable` puts an operand into the form in which the engine compares it rightly with the others. */
export function comparisons(
  comparable: (operand: Fragment, all: readonly Fragment[]) => Piece,
): Record<Comparison | 'in', OperatorSql> {
  const compare =
    (operator: string): OperatorSql =>
    (all) =>
      infix(comparable(all[0], all), operator, comparable(all[1], all), BINDING.comparison);
  return {
    eq: compare('='),
    ne: compare('<>'),
    lt: compare('<'),
    lte: compare('<='),
    gt: compare('>'),
    gte: compare('>='),
    in: (all) => {
      const choices = all.slice(1).map((choice) => comparable(choice, all).sql);
      if (choices.length === 0) return { sql: sql`1 = 0`, binding: BINDING.comparison };
      return infix(comparable(all[0], all), 'in', { sql: sql`(${sql.join(choices)})` }, BINDING.comparison);
    },
  };
}

export const STANDARD_OPERATORS = {
  isNull: postfix('is null'),
  isNotNull: postfix('is not null'),
  and: binary('and', BINDING.and),
  or: binary('or', BINDING.or),
  not: ([value]) => ({ sql: sql`not ${within(BINDING.atom, value)}`, binding: BINDING.not }),
  plus: binary('+', BINDING.sum),
  minus: binary('-', BINDING.sum),
  times: binary('*', BINDING.product),
  // Two bare minus signs would start a comment.
  negate: ([value]) => ({ sql: sql`-${within(BINDING.atom, value)}`, binding: BINDING.sign }),
  abs: functionCall('abs'),
  coalesce: functionCall('coalesce'),
} satisfies Record<string, OperatorSql>;

/** How many digits after the point a bin's width has. */
export function decimalsOf(width: number): number {
  const [digits = '', exponent] = width.toExponential().split('e');
  return Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent));
}
