/** The operators that are standard SQL. A dialect adds the others. */

import { sql } from 'kysely';
import type { Sql } from '../combiners/combiner.js';
import type { Comparison } from '../plan/expressions.js';
import { commonType, isWhole } from '../plan/types.js';
import type { Dialect, OperatorSql } from './dialect.js';
import { BINDING, condition, type Fragment, infix, type Piece, within } from './fragment.js';

/** A longer list travels as one parameter, since a statement can have only so many. */
const LONGEST_IN_LIST = 100;

export function binary(operator: string, binding: number): OperatorSql {
  return ([left, right]) => infix(left, operator, right, binding);
}

export function functionCall(name: string): OperatorSql {
  return (operands) => ({ sql: sql`${sql.raw(name)}(${sql.join(operands.map((operand) => operand.sql))})` });
}

function postfix(operator: string): OperatorSql {
  return ([value]) => condition(sql`${within(BINDING.sum, value)} ${sql.raw(operator)}`);
}

/** `comparable` puts an operand into the form in which the engine compares it rightly with the others. */
export function comparisons(
  comparable: (operand: Fragment, all: readonly Fragment[]) => Piece,
  values: Dialect['values'],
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
      const listed = all.slice(1);
      if (listed.length > LONGEST_IN_LIST && listed.every(({ constant }) => constant !== undefined)) {
        const type = all.reduce((shared, other) => commonType(shared, other.type) ?? shared, all[0].type);
        const { from, column } = values({
          columns: [{ type, nullable: false }],
          rows: listed.map(({ constant }) => [constant ?? null]),
        });
        const choice = comparable({ type, nullable: false, sql: column(0) }, all).sql;
        return infix(comparable(all[0], all), 'in', { sql: sql`(select ${choice} from ${from})` }, BINDING.comparison);
      }
      const choices = listed.map((choice) => comparable(choice, all).sql);
      if (choices.length === 0) return condition(sql`1 = 0`);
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

export function bin(asReal: (value: Fragment) => Sql, round: (value: Sql, digits: Sql) => Sql): OperatorSql {
  return ([value, width], { type }) => {
    const [x, w] = [within(BINDING.product, value), width.sql];
    if (isWhole(type)) return { sql: sql`${x} - (${x} % ${w} + ${w}) % ${w}`, binding: BINDING.sum };
    // The inner rounding keeps 0.3 out of the bin of 0.2, as 0.3 / 0.1 falls just short of 3.
    const edge = sql`floor(${round(sql`${asReal(value)} / ${w}`, sql`9`)}) * ${w}`;
    return { sql: round(edge, sql.lit(decimalsOf(Number(width.constant)))) };
  };
}

/** How many digits after the point a bin's width has. */
function decimalsOf(width: number): number {
  const [digits = '', exponent] = width.toExponential().split('e');
  return Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent));
}
