import type { Operation } from '../columnar/operations.js';
import { invalid } from '../common/arguments.js';
import { literal } from '../plan/expressions.js';
import { decimalsOf, isWhole } from '../plan/types.js';
import { productScale, widestScale } from '../sql/decimals.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, called, type Fragment, infix, type SqlExpression, within } from '../sql/fragment.js';
import { mathsCall } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import { type FunctionSql, NUMBER, type ScalarFunction, type Spelling, sharedType, widened } from './function.js';

/** Defines an operator on any numbers. An integer result past 64 bits is an error, and an undefined real is null. */
function arithmetic<OwnSpelling extends Spelling>(
  spelling: OwnSpelling,
  block: Operation,
  count: 1 | 2,
  operate: (first: SqlExpression, second: SqlExpression) => SqlExpression,
): ScalarFunction<OwnSpelling> {
  const plain: FunctionSql = ([first, second], dialect, { type }) =>
    type === 'real' ? dialect.number(operate(first, second)) : operate(first, second);
  return {
    spelling,
    block,
    takes: Array(count).fill(NUMBER),
    gives: sharedType,
    cancels: count === 2,
    scale: widestScale,
    roundsToScale: count === 2,
    sql: plain,
    // ClickHouse's integers wrap silently.
    clickhouse: (operands, dialect, result, rows) =>
      isWhole(result.type)
        ? { sql: dialect.cast(operate(called('toInt128', operands[0]), operands[1]).sql, 'bigint') }
        : plain(operands, dialect, result, rows),
  };
}

function binary(sign: '+' | '-' | '*', binding: number): ScalarFunction {
  return arithmetic({ signs: [sign], binding }, sign, 2, (left, right) => infix(left, sign, right, binding));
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

/** Rounds a value that has at most 15 digits before the half. `units` is that value in units of the last decimal to keep. */
const ROUND_AS_WRITTEN: ByEngine<(value: Sql, units: Sql, digits: number) => Sql> = {
  sql: (value, _units, digits) => sql`cast(round(cast(${value} as numeric), ${sql.lit(digits)}) as double precision)`,
  sqlite: (_value, units, digits) => sql`round(printf('%.15g', ${units}))${perUnit(digits)}`,
  duckdb: (_value, units, digits) =>
    sql`round(cast(printf('%.15g', cast(${units} as double)) as double))${perUnit(digits)} + 0`,
  clickhouse: (value, units, digits) =>
    sql`sign(${value}) * floor(abs(${units}) + 0.5 + 5 * pow(10, floor(log10(abs(${units}))) - 15))${perUnit(digits)} + 0`,
};

function perUnit(digits: number): Sql {
  return digits > 0 ? sql` / ${sql.raw(`1e${digits}`)}` : sql``;
}

/** The real nearest to 2.675 is a little below it. A real that agrees with a half to 15 digits is taken as that half. */
function roundAsWritten(value: Fragment, digits: number, dialect: Dialect): SqlExpression {
  if (isWhole(value.type) || (value.scale ?? Infinity) <= digits) return value;
  const [x, places] = [value.sql, sql.lit(digits)];
  // Where a real has no such decimals, an engine that multiplies it would change it.
  const isLarge = sql`when abs(${x}) >= ${sql.raw((2 ** 53 / 10 ** digits).toExponential())} then ${x} `;
  const large = sql`${dialect.name === 'duckdb' || dialect.name === 'clickhouse' ? isLarge : sql``}else ${round(x, places, dialect)}`;
  const units = digits > 0 ? sql`${within(BINDING.product, value)} * ${sql.raw(`1e${digits}`)}` : x;
  const small = forEngine(ROUND_AS_WRITTEN, dialect)(x, units, digits);
  // A real holds a power of ten exactly only up to this one.
  const isSmall = digits <= 22 ? sql`abs(${x}) < ${sql.raw(`1e${14 - digits}`)}` : sql`${x} = 0`;
  return { sql: sql`case when ${isSmall} then ${digits <= 22 ? small : x} ${large} end` };
}

export const ARITHMETIC = {
  plus: binary('+', BINDING.sum),
  minus: binary('-', BINDING.sum),
  times: { ...binary('*', BINDING.product), scale: productScale },
  // Two bare minus signs would start a comment.
  negate: arithmetic(null, 'negate', 1, (value) => ({
    sql: sql`-${within(BINDING.atom, value)}`,
    binding: BINDING.sign,
  })),
  abs: arithmetic('abs', 'abs', 1, (value) => called('abs', value)),
  dividedBy: {
    spelling: { signs: ['/'], binding: BINDING.product },
    block: '/',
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
    block: 'round',
    takes: [NUMBER, NUMBER],
    fallback: literal(0),
    gives: ([value, digits]) => {
      if (digits?.kind === 'literal' && digits.type === 'integer' && Number(digits.value) >= 0)
        return sharedType([value]);
      throw invalid('round needs a fixed number of digits, 0 or more. For tens or hundreds, use bin.');
    },
    scale: ([value, digits]) => value?.scale && Math.min(value.scale, Number(digits?.constant)),
    sql: ([value, digits], dialect) => roundAsWritten(value, Number(digits.constant), dialect),
  },
  /** This is a cast to `decimal(N)`, so `castTo` builds these calls. */
  toDecimal: {
    spelling: null,
    block: 'round',
    takes: [NUMBER, NUMBER],
    gives: 'real',
    scale: ([, digits]) => Number(digits?.constant),
    sql: ([value, digits], dialect) => roundAsWritten(value, Number(digits.constant), dialect),
  },
  bin: {
    spelling: 'bin',
    block: 'bin',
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
      const widths = round(sql`${dialect.cast(value.sql, 'real')} / ${w}`, sql`9`, dialect);
      const edge = sql`${mathsCall('floor', widths, dialect)} * ${w}`;
      return { sql: round(edge, sql.lit(decimalsOf(Number(width.constant)) ?? 0), dialect) };
    },
  },
} satisfies Record<string, ScalarFunction>;
