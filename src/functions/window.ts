/** These are the window functions. The `derive` step that holds one gives its partition and order. */

import { secondsIn } from '../plan/durations.js';
import { literal } from '../plan/expressions.js';
import { aggregateOver } from '../sql/aggregator.js';
import { widestScale } from '../sql/decimals.js';
import { type ByEngine, type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, type Fragment, within } from '../sql/fragment.js';
import { extremeTime } from '../sql/instants.js';
import { named } from '../sql/marks.js';
import { type Sql, sql } from '../sql/tree.js';
import { checkExtent, checkFixedCount, EXTENT } from './extents.js';
import {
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

function neighbour(name: 'lag' | 'lead'): ScalarFunction {
  return {
    spelling: name,
    takes: [SCALAR, ...EXTENT],
    count: [2, 4],
    fallback: literal(1),
    choices: ([value]) => [value],
    gives: ([value, ...extent]) => {
      checkExtent(name, extent, 0);
      return sharedType([value]);
    },
    isNullable: () => true,
    isAcrossRows: true,
    scale: widestScale,
    // With a span, the compiler joins the rows to themselves instead.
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

/** ClickHouse asks for this frame, which no rank depends on. */
const ALL_ROWS = sql`rows between unbounded preceding and unbounded following`;

export const WINDOW_FUNCTIONS = {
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
    example: 'rank(x)',
    takes: [SCALAR],
    gives: 'integer',
    isAcrossRows: true,
    ignoresOrder: true,
    sql: ([value], dialect, _result, rows) => ({
      sql: unlessMissing(value, signed(sql`rank() ${rows.by(value, 'desc')}`, dialect)),
    }),
  },
  ntile: {
    spelling: 'ntile',
    example: 'ntile(x, 10)',
    takes: [SCALAR, WHOLE],
    gives: ([, count]) => {
      checkFixedCount('ntile', count, 1, 'groups');
      return 'integer';
    },
    isAcrossRows: true,
    sql: ([value, { constant }], dialect, _result, rows) => {
      const window = rows.amongPresent(value, true, dialect.name === 'clickhouse' ? ALL_ROWS : undefined);
      return { sql: unlessMissing(value, signed(sql`ntile(${sql.lit(Number(constant))}) ${window}`, dialect)) };
    },
  },
  percentRank: {
    spelling: 'percent_rank',
    example: 'percent_rank(x)',
    takes: [SCALAR],
    gives: 'real',
    isAcrossRows: true,
    ignoresOrder: true,
    sql: ([value], _dialect, _result, rows) => ({
      sql: unlessMissing(value, sql`percent_rank() ${rows.amongPresent(value, false)}`),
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
    sql: ([time, gap], dialect, _result, rows) => {
      const moment = dialect.name === 'sqlite' ? time : widened(time, 'timestamp', dialect);
      const given = dialect.name === 'clickhouse' ? sql`toNullable(${moment.sql})` : moment.sql;
      const inTime = rows.by(time, 'asc');
      const isSoon = forEngine(IS_SOON, dialect)(sql`lag(${given}) ${inTime}`, moment.sql, secondsIn(gap.constant));
      // This is the row's time if it starts a session, and null otherwise.
      const start = { type: time.type, sql: named('start', sql`case when ${isSoon} then null else ${time.sql} end`) };
      const soFar = aggregateOver(inTime);
      return { sql: unlessMissing(time, extremeTime('max', start, dialect, soFar) ?? soFar('max', start.sql)) };
    },
  },
} satisfies Record<string, ScalarFunction>;
