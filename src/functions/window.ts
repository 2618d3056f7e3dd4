/** These are the window functions. The `derive` step that holds one gives its partition and order. */

import { invalid } from '../common/arguments.js';
import { secondsIn } from '../plan/durations.js';
import { type Expression, literal } from '../plan/expressions.js';
import { isNumeric, isWhole, type ScalarType } from '../plan/types.js';
import { widestScale } from '../sql/decimals.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, type Fragment, within } from '../sql/fragment.js';
import { extremeTime } from '../sql/instants.js';
import { asAmount, exactTotal, totalParts } from '../sql/sums.js';
import { type Sql, sql } from '../sql/tree.js';
import {
  type Accepts,
  CONDITION,
  fixedText,
  SCALAR,
  type ScalarFunction,
  sharedType,
  TEXT,
  TIME,
  WHOLE,
  widened,
} from './function.js';

const AMOUNT: Accepts = { description: 'numbers', test: (type) => isNumeric(type) || type === 'boolean' };
const MAX_ROWS = 2 ** 31 - 1;

function checkRows(name: string, count: Expression | undefined, min: number): void {
  if (count?.kind === 'literal' && Number(count.value) >= min && Number(count.value) <= MAX_ROWS) return;
  throw invalid(`${name} needs a fixed number of rows, ${min} or more.`);
}

function neighbour(name: 'lag' | 'lead'): ScalarFunction {
  return {
    spelling: name,
    takes: [SCALAR, WHOLE],
    fallback: literal(1),
    gives: ([value, count]) => {
      checkRows(name, count, 0);
      return sharedType([value]);
    },
    isNullable: () => true,
    isAcrossRows: true,
    scale: widestScale,
    sql: ([value, { constant }], dialect, _result, rows) => {
      // ClickHouse would give 0 past the end.
      const given = dialect.name === 'clickhouse' ? sql`toNullable(${value.sql})` : value.sql;
      const operands = Number(constant) === 1 ? given : sql`${given}, ${sql.lit(Number(constant))}`;
      return { sql: sql`${sql.raw(name)}(${operands}) ${rows.inOrder()}` };
    },
  };
}

/** Tests whether fewer than `seconds` lie between two times. */
const IS_SOON: ByEngine<(before: Sql, after: Sql, seconds: number) => Sql> = {
  sql: (before, after, seconds) => sql`${after} < ${before} + interval ${sql.lit(`${seconds} seconds`)}`,
  sqlite: (before, after, seconds) =>
    sql`round((julianday(${after}) - julianday(${before})) * 86400, 3) < ${sql.lit(seconds)}`,
  clickhouse: (before, after, seconds) => sql`${after} < addSeconds(${before}, ${sql.lit(seconds)})`,
};

/** ClickHouse's ranks are unsigned. */
function signed(rank: Sql, { name }: Dialect): Sql {
  return name === 'clickhouse' ? sql`toInt64(${rank})` : rank;
}

function unlessMissing(value: Fragment, result: Sql): Sql {
  return value.nullable ? sql`case when ${within(BINDING.sum, value)} is not null then ${result} end` : result;
}

/**
 * SQLite subtracts each value as it leaves the window, which cannot undo an infinity. So infinities are counted apart.
 */
function meanPastInfinities(value: Fragment, window: Sql): Sql {
  const x = within(BINDING.sum, value);
  const [above, below] = [sql`total(${x} = 9e999) ${window} > 0`, sql`total(${x} = -9e999) ${window} > 0`];
  const ofFinite = sql`avg(case when abs(${x}) < 9e999 then ${x} end) ${window}`;
  return sql`case when ${above} then iif(${below}, null, 9e999) when ${below} then -9e999 else ${ofFinite} end`;
}

const SO_FAR = sql`rows unbounded preceding`;

function asValues(parts: Record<string, Sql>): Record<string, Fragment> {
  return Object.fromEntries(
    Object.entries(parts).map(([name, part]) => [name, { type: 'real', nullable: true, sql: part }]),
  );
}

export const WINDOW_FUNCTIONS = {
  share: {
    spelling: 'share',
    takes: [AMOUNT],
    gives: 'real',
    isNullable: () => true,
    isAcrossRows: true,
    ignoresOrder: true,
    precomputed: ([value], dialect, rows) => asValues(totalParts(value, dialect, rows.whole())),
    sql: ([value, ...parts], dialect, _result, rows) => {
      const amount = asAmount(value, dialect);
      const part = within(BINDING.product, widened(amount, 'real', dialect));
      const whole = exactTotal(
        amount,
        parts.map((each) => each.sql),
        dialect,
        rows.whole(),
      );
      return dialect.number({ sql: sql`${part} / nullif(${whole}, 0)`, binding: BINDING.product });
    },
  },
  runningSum: {
    spelling: 'running_sum',
    takes: [AMOUNT],
    gives: ([{ type }]) => (type === 'boolean' ? 'integer' : (type as ScalarType)),
    cancels: true,
    isAcrossRows: true,
    scale: ([value]) => value?.scale,
    precomputed: ([value], dialect, rows) => asValues(totalParts(value, dialect, rows.inOrder(SO_FAR))),
    sql: ([value, ...parts], dialect, _result, rows) => ({
      sql: exactTotal(
        asAmount(value, dialect),
        parts.map((each) => each.sql),
        dialect,
        rows.inOrder(SO_FAR),
      ),
    }),
  },
  movingMean: {
    spelling: 'moving_mean',
    takes: [AMOUNT, WHOLE],
    gives: ([, count]) => {
      checkRows('moving_mean', count, 1);
      return 'real';
    },
    cancels: true,
    isAcrossRows: true,
    sql: ([value, count], dialect, _result, rows) => {
      const amount = asAmount(value, dialect);
      const real = isWhole(amount.type) && dialect.name !== 'sqlite' ? dialect.asReal(amount.sql) : amount.sql;
      const window = rows.inOrder(sql`rows ${sql.lit(Number(count.constant) - 1)} preceding`);
      if (dialect.name === 'sqlite' && value.type === 'real' && value.scale === undefined)
        return { sql: meanPastInfinities(value, window) };
      return { sql: dialect.realResult(sql`avg(${real}) ${window}`) };
    },
  },
  rowNumber: {
    spelling: 'row_number',
    takes: [CONDITION],
    isNullary: true,
    gives: 'integer',
    isAcrossRows: true,
    sql: (_operands, dialect, _result, rows) => ({ sql: signed(sql`row_number() ${rows.inOrder()}`, dialect) }),
  },
  lag: neighbour('lag'),
  lead: neighbour('lead'),
  rank: {
    spelling: 'rank',
    takes: [SCALAR],
    gives: 'integer',
    isAcrossRows: true,
    ignoresOrder: true,
    sql: ([value], dialect, _result, rows) => ({
      sql: unlessMissing(value, signed(sql`rank() ${rows.by(value, 'desc')}`, dialect)),
    }),
  },
  session: {
    spelling: 'session',
    takes: [TIME, TEXT],
    gives: ([time, gap]) => {
      secondsIn(fixedText(gap));
      return sharedType([time]);
    },
    isAcrossRows: true,
    ignoresOrder: true,
    // This gives the row's time if it starts a session, and null otherwise.
    precomputed: ([time, gap], dialect, rows) => {
      const moment = dialect.name === 'sqlite' ? time : widened(time, 'timestamp', dialect);
      const given = dialect.name === 'clickhouse' ? sql`toNullable(${moment.sql})` : moment.sql;
      const before = sql`lag(${given}) ${rows.by(time, 'asc')}`;
      const isSoon = forEngine(IS_SOON, dialect)(before, moment.sql, secondsIn(gap.constant));
      const start = sql`case when ${isSoon} then null else ${time.sql} end`;
      return { start: { ...time, nullable: true, binding: undefined, sql: start } };
    },
    sql: ([time, _gap, start], dialect, _result, rows) => {
      const soFar = sql` ${rows.by(time, 'asc')}`;
      return { sql: unlessMissing(time, extremeTime('max', start, dialect, soFar) ?? sql`max(${start.sql})${soFar}`) };
    },
  },
} satisfies Record<string, ScalarFunction>;
