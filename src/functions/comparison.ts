import { millisecondsOf } from '../common/time.js';
import { commonType, type DataType, EPOCHS, isWhole } from '../plan/types.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, condition, type Fragment, infix, type SqlExpression, within } from '../sql/fragment.js';
import { timeArguments } from '../sql/instants.js';
import { ownMarks } from '../sql/marks.js';
import { sql } from '../sql/tree.js';
import {
  ANYTHING,
  type FunctionSql,
  type Operands,
  SCALAR,
  type ScalarFunction,
  type Signature,
  sharedType,
  widened,
} from './function.js';

/** A longer list travels as one parameter, since a statement can have only so many. */
const MAX_IN_LIST_LENGTH = 100;

/** Converts an operand so that the engine compares it correctly with others of the shared type. */
const COMPARABLE: ByEngine<
  (operand: Fragment, shared: DataType['type'], isList: boolean, dialect: Dialect) => SqlExpression
> = {
  // Reals would round large integers, which the engines can compare with them exactly.
  sql: (operand, shared, isList, dialect) =>
    shared === 'timestamp' || isList ? widened(operand, shared, dialect) : operand,
  // Apps write times with a `T` or a space, with a zone or without, so their text does not compare.
  sqlite: (operand, shared) => (shared === 'timestamp' ? { sql: sql`julianday(${timeArguments(operand)})` } : operand),
};

const SIGNATURE: Signature = {
  takes: [SCALAR, SCALAR],
  gives: (operands) => sharedType(operands) && 'boolean',
};

function typeOfAll(all: readonly [Fragment, ...Fragment[]]): DataType['type'] {
  return all.reduce((shared, other) => commonType(shared, other.type) ?? shared, all[0].type);
}

export const SIGNS = { eq: '=', ne: '<>', lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;
export type Sign = (typeof SIGNS)[keyof typeof SIGNS];

/** Maps each comparison to its equivalent with the operands swapped. */
export const MIRRORED: Readonly<Record<Sign, Sign>> = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/**
 * Compares an epoch column with a constant by converting the constant, so that an index on the integers can be used.
 */
function inEpoch(time: Fragment, sign: Sign, { constant }: Fragment, dialect: Dialect): SqlExpression | undefined {
  const { epoch } = ownMarks(time.sql);
  if (!epoch || typeof constant !== 'string') return undefined;
  const exact = millisecondsOf(constant) / (1000 / EPOCHS[epoch.epoch]);
  const count = sign === '>=' || sign === '<' ? Math.ceil(exact) : Math.floor(exact);
  if (count !== exact && (sign === '=' || sign === '<>')) return undefined;
  return condition(sql`${epoch.count} ${sql.raw(sign)} ${dialect.bind(count, 'integer')}`);
}

/**
 * SQLite propagates a constant into a column that must equal it. A type check would then find a fraction in that
 * column.
 */
function mustBlockPropagation(operand: Fragment, other: Fragment, sign: Sign, { name }: Dialect): boolean {
  const mayBeFraction = other.type === 'real' && !Number.isInteger(other.constant);
  const isChecked = Boolean(name === 'sqlite' && ownMarks(operand.sql).column?.check);
  return sign === '=' && isWhole(operand.type) && mayBeFraction && isChecked;
}

function sidesOf(all: Operands, sign: Sign, dialect: Dialect): [SqlExpression, SqlExpression] {
  const isOrdering = sign !== '=' && sign !== '<>';
  const side = (operand: Fragment, other: Fragment): SqlExpression => {
    // PostgreSQL would compare citext with text as plain text.
    if (other.collation === 'citext' && operand.collation !== 'citext')
      return { sql: sql`cast(${operand.sql} as citext)` };
    if (mustBlockPropagation(operand, other, sign, dialect))
      return { sql: sql`+${operand.sql}`, binding: BINDING.sign };
    const collation = operand.collation ?? other.collation;
    const sortable = isOrdering && dialect.sortable?.({ ...operand, collation, sql: within(BINDING.atom, operand) });
    return sortable ? { sql: sortable } : forEngine(COMPARABLE, dialect)(operand, typeOfAll(all), false, dialect);
  };
  return [side(all[0], all[1]), side(all[1], all[0])];
}

function comparison(signs: readonly [Sign, ...string[]]): ScalarFunction {
  const [sign] = signs;
  const compare: FunctionSql = (all, dialect) => {
    const counted = inEpoch(all[0], sign, all[1], dialect) ?? inEpoch(all[1], MIRRORED[sign], all[0], dialect);
    if (counted) return counted;
    const [left, right] = sidesOf(all, sign, dialect);
    return infix(left, sign, right, BINDING.comparison);
  };
  return {
    ...SIGNATURE,
    spelling: { signs, binding: BINDING.comparison },
    block: sign,
    testsEquality: sign === '=' || sign === '<>',
    sql: compare,
  };
}

/** Compares as the sign does, but takes a missing value to equal another, and to differ from any value. */
function nullSafe(sign: '=' | '<>'): ScalarFunction<null> {
  const block = sign === '=' ? 'is' : 'is not';
  const compare: FunctionSql = (all, dialect) => {
    const [left, right] = sidesOf(all, sign, dialect);
    const joined = (word: string): SqlExpression => infix(left, word, right, BINDING.comparison);
    if (dialect.name === 'sqlite') return joined(block);
    if (dialect.name !== 'clickhouse') return joined(sign === '=' ? 'is not distinct from' : 'is distinct from');
    return { sql: sql`ifNull(${joined(sign).sql}, isNull(${left.sql}) ${sql.raw(sign)} isNull(${right.sql}))` };
  };
  return { ...SIGNATURE, spelling: null, isNullable: () => false, testsEquality: true, block, sql: compare };
}

const isAmong: FunctionSql = (all, dialect) => {
  const [value, ...listed]: readonly [Fragment, ...Fragment[]] = all;
  const type = typeOfAll(all);
  const comparable = (operand: Fragment): SqlExpression =>
    value.collation === 'citext' && operand !== value
      ? { sql: sql`cast(${operand.sql} as citext)` }
      : forEngine(COMPARABLE, dialect)(operand, type, listed.length > 1, dialect);
  if (listed.length === 0) return condition(sql`1 = 0`);
  if (listed.length <= MAX_IN_LIST_LENGTH || listed.some(({ constant }) => constant === undefined)) {
    const choices = sql.join(listed.map((choice) => comparable(choice).sql));
    return infix(comparable(value), 'in', { sql: sql`(${choices})` }, BINDING.comparison);
  }
  const { from, column } = dialect.values({
    columns: [{ type, nullable: false }],
    rows: listed.map(({ constant }) => [constant ?? null]),
  });
  const choice = comparable({ type, nullable: false, sql: column(0) }).sql;
  return infix(comparable(value), 'in', { sql: sql`(select ${choice} from ${from})` }, BINDING.comparison);
};

function nullTest(test: 'is null' | 'is not null'): ScalarFunction<null> {
  return {
    block: test,
    spelling: null,
    takes: [ANYTHING],
    gives: 'boolean',
    isNullable: () => false,
    sql: ([value]) =>
      condition(sql`${ownMarks(value.sql).epoch?.count ?? within(BINDING.sum, value)} ${sql.raw(test)}`),
  };
}

export const COMPARISONS = {
  eq: comparison(['=', '==']),
  ne: comparison(['<>', '!=']),
  lt: comparison(['<']),
  lte: comparison(['<=']),
  gt: comparison(['>']),
  gte: comparison(['>=']),
  isDistinctFrom: nullSafe('<>'),
  isNotDistinctFrom: nullSafe('='),
  in: { ...SIGNATURE, spelling: null, count: [1, Infinity], testsEquality: true, block: 'in', sql: isAmong },
  isNull: nullTest('is null'),
  isNotNull: nullTest('is not null'),
} satisfies Record<string, ScalarFunction>;
