import type { Call } from '../plan/expressions.js';
import type { DataType } from '../plan/types.js';
import { widestScale } from '../sql/decimals.js';
import type { Dialect } from '../sql/dialect.js';
import { BINDING, called, type Fragment, type SqlExpression, within } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { cast } from './cast.js';
import { COMPARISONS } from './comparison.js';
import { CONDITION, SCALAR, type ScalarFunction, sharedType, sqlOf, WHOLE, widened } from './function.js';

const afterFirst = ([, ...rest]: Call['operands']): Call['operands'] => rest as unknown as Call['operands'];
const isNull = ({ constant }: Fragment): boolean => constant === null;

/** SQLite mixes numeric types by itself, but a date among timestamps needs a time of midnight. */
function asResult(value: Fragment, type: DataType['type'], dialect: Dialect): Fragment {
  if (dialect.name !== 'sqlite') return widened(value, type, dialect);
  if (value.type !== 'date' || type !== 'timestamp') return value;
  return { type, nullable: value.nullable, ...sqlOf(cast, [value], dialect, { ...value, type }) };
}

function caseOf(branches: Sql): SqlExpression {
  return { sql: sql`case ${branches} end`, branches };
}

/** Missing values are skipped, as Min and Max skip them. */
function extreme(spelling: 'least' | 'greatest', inSqlite: string): ScalarFunction {
  return {
    spelling,
    block: spelling,
    choices: (operands) => operands,
    scale: widestScale,
    takes: [SCALAR],
    count: [2, 100],
    gives: sharedType,
    isNullable: (operands) => operands.every(({ nullable }) => nullable),
    sql: (operands, dialect, { type }) => {
      const all = operands.map((operand) => asResult(operand, type, dialect));
      const sortable = all.map((each) => dialect.sortable?.({ ...each, sql: within(BINDING.atom, each) }) ?? each.sql);
      return { sql: sql`${sql.raw(spelling)}(${sql.join(sortable)})` };
    },
    sqlite: (operands, dialect, { type }) => {
      const all = operands.map((operand) => asResult(operand, type, dialect));
      const sure = all.find(({ nullable }) => !nullable);
      const orAnother = (own: Fragment, index: number): SqlExpression =>
        own.nullable ? called('coalesce', own, ...(sure ? [sure] : all.toSpliced(index, 1))) : own;
      const filled = all.map(orAnother);
      const sortable = filled.map((each) =>
        dialect.sortable?.({ type, nullable: true, sql: within(BINDING.atom, each) }),
      );
      if (dialect.fromSortable && sortable.every(Boolean))
        return { sql: dialect.fromSortable(sql`${sql.raw(inSqlite)}(${sql.join(sortable)})`) };
      if (type !== 'timestamp') return called(inSqlite, ...filled);
      // Apps write times in several forms, so their text does not compare.
      const best = called(inSqlite, ...filled.map((each) => called('julianday', each)));
      const branches = all.map((each) => sql`when julianday(${each.sql}) then ${each.sql}`);
      return { sql: sql`case ${best.sql} ${sql.join(branches, sql` `)} end` };
    },
  };
}

export const CHOICES = {
  coalesce: {
    scale: widestScale,
    spelling: 'coalesce',
    block: 'coalesce',
    choices: (operands) => operands,
    takes: [SCALAR],
    count: [2, 100],
    gives: sharedType,
    isNullable: (operands) => operands.every(({ nullable }) => nullable),
    sql: (operands, dialect, { type }) =>
      called('coalesce', ...operands.map((operand) => widened(operand, type, dialect))),
    sqlite: (operands) => called('coalesce', ...operands),
  },
  if: {
    scale: widestScale,
    spelling: 'if',
    block: 'if',
    choices: afterFirst,
    takes: [CONDITION, SCALAR, SCALAR],
    gives: (operands) => sharedType(afterFirst(operands)),
    isNullable: ([, ...values]) => values.some(({ nullable }) => nullable),
    sql: ([test, yes, no], dialect, { type }) => {
      const [first, other] = [asResult(yes, type, dialect), asResult(no, type, dialect)];
      const rest = isNull(no) ? sql`` : other.branches ? sql` ${other.branches}` : sql` else ${other.sql}`;
      return caseOf(sql`when ${test.sql} then ${first.sql}${rest}`);
    },
  },
  choose: {
    scale: widestScale,
    spelling: 'choose',
    choices: afterFirst,
    takes: [WHOLE, SCALAR],
    count: [2, Infinity],
    gives: (operands) => sharedType(afterFirst(operands)),
    isNullable: () => true,
    sql: ([place, ...values], dialect, { type }) => {
      const each = values.map(
        (value, index) => sql`when ${sql.lit(index + 1)} then ${asResult(value, type, dialect).sql}`,
      );
      return { sql: sql`case ${place.sql} ${sql.join(each, sql` `)} end` };
    },
  },
  nullIf: {
    scale: widestScale,
    spelling: 'nullif',
    block: 'nullif',
    choices: ([value]) => [value],
    testsEquality: true,
    takes: [SCALAR, SCALAR],
    gives: (operands) => sharedType(operands) && sharedType([operands[0]]),
    isNullable: () => true,
    sql: ([value, other], dialect, result) => {
      if (value.type === other.type && value.type !== 'timestamp') return called('nullif', value, other);
      return caseOf(
        sql`when ${sqlOf(COMPARISONS.eq, [value, other], dialect, result).sql} then null else ${value.sql}`,
      );
    },
  },
  least: extreme('least', 'min'),
  greatest: extreme('greatest', 'max'),
} satisfies Record<string, ScalarFunction>;
