import { invalid } from '../common/arguments.js';
import { literal } from '../plan/expressions.js';
import { isWhole } from '../plan/types.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, called, infix, type SqlExpression, within } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import { sql } from '../sql/tree.js';
import { type FunctionSql, NUMBER, type ScalarFunction, type Spelling, sharedType, widened } from './function.js';

/** Defines an operator on any numbers. An integer result past 64 bits is an error, and an undefined real is null. */
function arithmetic<OwnSpelling extends Spelling>(
  spelling: OwnSpelling,
  count: 1 | 2,
  operate: (first: SqlExpression, second: SqlExpression) => SqlExpression,
): ScalarFunction<OwnSpelling> {
  const plain: FunctionSql = ([first, second], dialect, { type }) =>
    type === 'real' ? dialect.number(operate(first, second)) : operate(first, second);
  return {
    spelling,
    takes: Array(count).fill(NUMBER),
    gives: sharedType,
    cancels: count === 2,
    sql: plain,
    // ClickHouse's integers wrap silently.
    clickhouse: (operands, dialect, result, rows) =>
      isWhole(result.type)
        ? { sql: dialect.cast(operate(called('toInt128', operands[0]), operands[1]).sql, 'bigint') }
        : plain(operands, dialect, result, rows),
  };
}

function binary(sign: string, binding: number): ScalarFunction {
  return arithmetic({ signs: [sign], binding }, 2, (left, right) => infix(left, sign, right, binding));
}

/** Rounds a real, with halves away from zero. */
const ROUND: ByEngine<(value: Sql, digits: Sql, dialect: Dialect) => Sql> = {
  sql: (value, digits) => sql`round(${value}, ${digits})`,
  // The value goes through text, because PostgreSQL's cast to numeric keeps only 15 digits.
  postgres: (value, digits, { cast }) =>
    cast(sql`round(cast(${cast(value, 'text')} as numeric), cast(${digits} as integer))`, 'real'),
  duckdb: (value, digits) => sql`round(${value}, cast(${digits} as integer))`,
  // ClickHouse's `round` takes halves to the even neighbour.
  clickhouse: (value, digits) =>
    sql`(sign(${value}) * floor(abs(${value}) * pow(10, ${digits}) + 0.49999999999999994) / pow(10, ${digits}) + 0)`,
};

function round(value: Sql, digits: Sql, dialect: Dialect): Sql {
  return forEngine(ROUND, dialect)(value, digits, dialect);
}

/** Returns the number of decimals in a bin's width. */
function decimalsOf(width: number): number {
  const [digits = '', exponent] = width.toExponential().split('e');
  return Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent));
}

export const ARITHMETIC = {
  plus: binary('+', BINDING.sum),
  minus: binary('-', BINDING.sum),
  times: binary('*', BINDING.product),
  // Two bare minus signs would start a comment.
  negate: arithmetic(null, 1, (value) => ({ sql: sql`-${within(BINDING.atom, value)}`, binding: BINDING.sign })),
  abs: arithmetic('abs', 1, (value) => called('abs', value)),
  dividedBy: {
    spelling: { signs: ['/'], binding: BINDING.product },
    takes: [NUMBER, NUMBER],
    gives: ([, divisor]) => {
      if (divisor?.kind === 'literal' && Number(divisor.value) === 0) throw invalid('Cannot divide by zero.');
      return 'real';
    },
    isNullable: ([dividend, divisor]) => Boolean(dividend?.nullable) || divisor?.kind !== 'literal',
    cancels: true,
    sql: ([dividend, divisor], dialect) =>
      dialect.number(
        infix(widened(dividend, 'real', dialect), '/', { sql: sql`nullif(${divisor.sql}, 0)` }, BINDING.product),
      ),
    sqlite: ([dividend, divisor], { asReal }) => infix({ sql: asReal(dividend.sql) }, '/', divisor, BINDING.product),
  },
  round: {
    spelling: 'round',
    takes: [NUMBER, NUMBER],
    fallback: literal(0),
    gives: ([value, digits]) => {
      if (digits?.kind === 'literal' && digits.type === 'integer' && Number(digits.value) >= 0)
        return sharedType([value]);
      throw invalid('round needs a fixed number of digits, 0 or more. For tens or hundreds, use bin.');
    },
    sql: ([value, digits], dialect) => {
      if (isWhole(value.type)) return value;
      const rounded = round(value.sql, digits.sql, dialect);
      if (!dialect.isRun || dialect.name === 'postgres') return { sql: rounded };
      // SQLite adds a half, which takes the real just below a half up to 1. The others multiply, which changes a large
      // real.
      if (dialect.name === 'sqlite')
        return { sql: digits.constant === 0 ? sql`iif(abs(${value.sql}) < 0.5, 0.0, ${rounded})` : rounded };
      const noDecimalsFrom = sql.raw((2 ** 53 / 10 ** Number(digits.constant)).toExponential());
      return { sql: sql`case when abs(${value.sql}) >= ${noDecimalsFrom} then ${value.sql} else ${rounded} end` };
    },
  },
  bin: {
    spelling: 'bin',
    takes: [NUMBER, NUMBER],
    gives: (operands) => {
      const width = operands[1]?.kind === 'literal' ? Number(operands[1].value) : 0;
      if (width > 0 && width < Infinity) return sharedType(operands);
      throw invalid('bin needs a fixed width above 0.');
    },
    sql: ([value, width], dialect, { type }) => {
      const [x, w] = [within(BINDING.product, value), width.sql];
      if (isWhole(type)) return { sql: sql`${x} - (${x} % ${w} + ${w}) % ${w}`, binding: BINDING.sum };
      // The inner rounding keeps 0.3 out of the bin of 0.2, as 0.3 / 0.1 falls just short of 3.
      const edge = sql`floor(${round(sql`${dialect.cast(value.sql, 'real')} / ${w}`, sql`9`, dialect)}) * ${w}`;
      return { sql: round(edge, sql.lit(decimalsOf(Number(width.constant))), dialect) };
    },
  },
} satisfies Record<string, ScalarFunction>;
