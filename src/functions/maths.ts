/** Outside its domain a function gives null. SQLite's functions already do, but other engines fail or give NaN. */

import { invalid } from '../common/arguments.js';
import { isWhole } from '../plan/types.js';
import { widestScale } from '../sql/decimals.js';
import { BINDING, infix, within } from '../sql/fragment.js';
import { type MathsName, mathsCall, modCall, powerCall } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import { NUMBER, type ScalarFunction, sharedType, widened } from './function.js';

/** `inClickHouse` replaces a ClickHouse function that is only an approximation. */
function partial(name: MathsName, domain: '> 0' | '>= 0', inClickHouse?: (x: Sql) => Sql): ScalarFunction {
  return {
    spelling: name,
    takes: [NUMBER],
    gives: 'real',
    isNullable: () => true,
    sql: ([value], dialect) => {
      const x = widened(value, 'real', dialect).sql;
      const result = (dialect.name === 'clickhouse' && inClickHouse?.(x)) || sql`${sql.raw(name)}(${x})`;
      return { sql: sql`case when ${within(BINDING.sum, value)} ${sql.raw(domain)} then ${result} end` };
    },
    sqlite: ([value], dialect) => ({ sql: mathsCall(name, value.sql, dialect) }),
  };
}

export const MATHS = {
  remainder: {
    spelling: { signs: ['%'], binding: BINDING.product },
    block: '%',
    takes: [NUMBER, NUMBER],
    gives: (operands) => {
      if (operands[1]?.kind === 'literal' && Number(operands[1].value) === 0) throw invalid('Cannot divide by zero.');
      return sharedType(operands);
    },
    isNullable: ([dividend, divisor]) => Boolean(dividend?.nullable) || divisor?.kind !== 'literal',
    cancels: true,
    sql: ([dividend, divisor], dialect, { type }) => {
      const by = { sql: sql`nullif(${divisor.sql}, 0)` };
      if (isWhole(type)) return infix(dividend, '%', by, BINDING.product);
      const x = within(BINDING.product, widened(dividend, 'real', dialect));
      return dialect.number({ sql: sql`${x} - trunc(${x} / ${by.sql}) * ${by.sql}`, binding: BINDING.sum });
    },
    sqlite: ([dividend, divisor], dialect, { type }) =>
      isWhole(type)
        ? infix(dividend, '%', divisor, BINDING.product)
        : { sql: sql`${modCall(dividend.sql, divisor.sql, dialect)} + 0`, binding: BINDING.sum },
  },
  floor: {
    scale: widestScale,
    spelling: 'floor',
    block: 'floor',
    takes: [NUMBER],
    gives: sharedType,
    sql: ([value], dialect) => (isWhole(value.type) ? value : { sql: mathsCall('floor', value.sql, dialect) }),
  },
  ceil: {
    scale: widestScale,
    spelling: 'ceil',
    block: 'ceil',
    takes: [NUMBER],
    gives: sharedType,
    // Adding 0 turns -0 into 0.
    sql: ([value], dialect) =>
      isWhole(value.type) ? value : { sql: sql`${mathsCall('ceil', value.sql, dialect)} + 0`, binding: BINDING.sum },
  },
  sqrt: { ...partial('sqrt', '>= 0'), block: 'sqrt' },
  ln: partial('ln', '> 0', (x) => sql`log2(${x}) * ${sql.lit(Math.LN2)}`),
  log10: partial('log10', '> 0'),
  exp: {
    spelling: 'exp',
    takes: [NUMBER],
    gives: 'real',
    sql: ([value], dialect) => ({ sql: mathsCall('exp', value.sql, dialect) }),
    // PostgreSQL fails if the result is too small for a real.
    postgres: ([value], dialect) => ({
      sql: sql`case when ${within(BINDING.sum, value)} < -745 then 0 else exp(${widened(value, 'real', dialect).sql}) end`,
    }),
    clickhouse: ([value]) => ({ sql: sql`pow(e(), ${value.sql})` }),
  },
  power: {
    spelling: 'power',
    takes: [NUMBER, NUMBER],
    gives: 'real',
    isNullable: () => true,
    sql: ([base, exponent], dialect) => {
      const [x, y] = [base, exponent].map((each) => within(BINDING.sum, widened(each, 'real', dialect))) as [Sql, Sql];
      const isDefined = sql`${x} > 0 or (${x} = 0 and ${y} >= 0) or (${x} < 0 and ${y} = ${mathsCall('floor', y, dialect)})`;
      return { sql: sql`case when ${isDefined} then ${powerCall(x, y, dialect)} end` };
    },
  },
} satisfies Record<string, ScalarFunction>;
