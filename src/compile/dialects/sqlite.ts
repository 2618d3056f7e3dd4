import { sql } from 'kysely';
import type { Aggregates, Sql, TypedSql } from '../../combiners/combiner.js';
import { among } from '../../plan/columns.js';
import { isScalar, isWhole } from '../../plan/types.js';
import { toJsonText } from '../../plan/values.js';
import type { Dialect, OperatorSql } from '../dialect.js';
import { BINDING, condition, type Fragment, infix, orderedAggregate, type Piece, within } from '../fragment.js';
import { bin, binary, comparisons, STANDARD_OPERATORS } from '../operators.js';
import { escapeByDoubling } from '../text.js';
import { cast } from './sqlite-casts.js';

/** SQLite's names for a row's id. A column of the same name hides one. */
export const ROWID_NAMES = ['rowid', '_rowid_', 'oid'];

const aggregates: Aggregates = {
  count: (counted) => counted,
  asReal: (value) => sql`cast(${value.sql} as real)`,
  sum: (value) => sql`sum(${value.sql})`,
  mean: (value) => sql`avg(${value.sql})`,
  extreme: (which, value) => sql`${sql.raw(which)}(${value.sql})`,
  list: (value, order, filter) => orderedAggregate('json_group_array', listElement(value), order, filter),
};

/** JSON.parse would round a large integer, so it travels as text. */
function listElement(value: TypedSql): Sql {
  if (value.type === 'bigint') return sql`cast(${value.sql} as text)`;
  return isScalar(value.type) ? value.sql : sql`json(${value.sql})`;
}

/** Apps write times with a `T` or a space, with a zone or without, so their text does not compare. */
function comparable(operand: Fragment, all: readonly Fragment[]): Piece {
  return all.some(({ type }) => type === 'timestamp') ? { sql: sql`julianday(${operand.sql})` } : operand;
}

function dateOf(modifiers: (value: Sql) => Sql): OperatorSql {
  return ([value]) => ({ sql: sql`date(${value.sql}${modifiers(value.sql)})` });
}

/** One JSON parameter holds any number of rows, where a VALUES list stops at 32,766 parameters. */
const values: Dialect['values'] = ({ columns, rows }) => {
  const arrays = rows.map((row) => `[${columns.map(({ type }, index) => toJsonText(row[index] ?? null, type))}]`);
  return {
    from: sql`json_each(${`[${arrays}]`})`,
    column: (index) => sql`value ->> ${sql.lit(index)}`,
    position: sql`key`,
  };
};

const round = (value: Sql, digits: Sql): Sql => sql`round(${value}, ${digits})`;

const operators: Dialect['operators'] = {
  ...STANDARD_OPERATORS,
  ...comparisons(comparable, values),
  dividedBy: ([dividend, divisor]) => infix({ sql: aggregates.asReal(dividend) }, '/', divisor, BINDING.product),
  round: ([value, digits]) => (isWhole(value.type) ? value : { sql: round(value.sql, digits.sql) }),
  bin: bin(aggregates.asReal, round),
  cast,
  contains: ([text, part]) => condition(sql`instr(${text.sql}, ${part.sql}) > 0`),
  startsWith: ([text, part]) => condition(sql`instr(${text.sql}, ${part.sql}) = 1`),
  endsWith: ([text, part]) => {
    const tail = sql`substr(${text.sql}, -length(${part.sql}), length(${part.sql}))`;
    return infix({ sql: tail }, '=', part, BINDING.comparison);
  },
  like: binary('like', BINDING.comparison),
  hour: ([time]) => {
    const zone = sql`iif(${within(BINDING.sum, time)} like '%Z', '.000Z', '')`;
    return { sql: sql`strftime('%Y-%m-%dT%H:00:00' || ${zone}, ${time.sql})` };
  },
  day: dateOf(() => sql``),
  week: dateOf(() => sql`, '-6 days', 'weekday 1'`),
  month: dateOf(() => sql`, 'start of month'`),
  quarter: dateOf((value) => sql`, 'start of month', -((strftime('%m', ${value}) - 1) % 3) || ' months'`),
  year: dateOf(() => sql`, 'start of year'`),
};

export const sqlite: Dialect = {
  name: 'sqlite',
  aggregates,
  operators,
  infinity: sql`9e999`,
  escapeName: escapeByDoubling,
  placeholder: () => '?',
  bind: (value, type, needsType) => {
    const parameter = sql`${sql.val(typeof value === 'boolean' ? Number(value) : value)}`;
    // better-sqlite3 binds every JavaScript number as a real.
    return needsType && (type === 'integer' || type === 'boolean') ? sql`cast(${parameter} as integer)` : parameter;
  },
  missing: () => sql`null`,
  values,
  clamp: (value) => sql`min(max(${value}, 0.0), 1.0)`,
  rowOrder: (columnNames) => {
    const isTaken = among(columnNames);
    return ROWID_NAMES.filter((name) => !isTaken(name)).slice(0, 1);
  },
  join: { on: (left, right) => infix(left, 'is', right, BINDING.comparison) },
};
