/**
 * An index cannot serve a function of its column, and times are compared through a function. So the exact condition
 * gets extra bounds on the stored value, which are wide enough for any format and any zone.
 */

import { secondsOf } from '../functions/buckets.js';
import { isCall } from '../functions/call.js';
import { MIRRORED, SIGNS, type Sign } from '../functions/comparison.js';
import { widened } from '../functions/function.js';
import { columnsIn, type Expression } from '../plan/expressions.js';
import { EPOCHS, isNumeric } from '../plan/types.js';
import type { Dialect } from '../sql/dialect.js';
import { allOf, condition, type SqlExpression } from '../sql/fragment.js';
import { isMixed, storedText } from '../sql/instants.js';
import { ownMarks } from '../sql/marks.js';
import { marked, type Sql, sql } from '../sql/tree.js';
import { compileCall, compileExpression } from './expression.js';
import { makeTerm, type QueryBlock, type Term, termOf } from './query-block.js';

/** No zone's offset is this large. */
const OFFSET_HOURS = 15;
const MAX_LIST_LENGTH = 100;

const asTerm = (expression: SqlExpression): Term =>
  makeTerm('computed', { type: 'boolean', nullable: true }, expression);

/** Returns the column that a time is computed from, and by how many hours the two may differ. */
function columnBehind(time: Expression): { name: string; hours: number } | undefined {
  if (time.kind === 'column') return { name: time.name, hours: 0 };
  const inner = isCall(time, 'localTime', 'day') ? columnBehind(time.operands[0]) : undefined;
  return inner && { ...inner, hours: inner.hours + (isCall(time, 'day') ? 24 : OFFSET_HOURS) };
}

/**
 * Returns the conditions that replace a comparison of a time column with a constant, or undefined for any other test.
 */
export function boundedComparison(test: Expression, block: QueryBlock, dialect: Dialect): Term[] | undefined {
  if (!isCall(test, 'eq', 'lt', 'lte', 'gt', 'gte') || block.groupBy) return undefined;
  const place = test.operands.findIndex((operand) => columnsIn(operand).length > 0);
  const [read, fixed] = [test.operands[place], test.operands[1 - place]];
  const behind = read && fixed && columnsIn(fixed).length === 0 ? columnBehind(read) : undefined;
  if (!behind || !read || !fixed) return undefined;
  const time = termOf(block, behind.name);
  if (time.type !== 'timestamp' && fixed.type !== 'timestamp') return undefined;

  const bound = compileExpression(fixed, block, dialect, false);
  const sign = place === 0 ? SIGNS[test.operator] : MIRRORED[SIGNS[test.operator]];
  const { epoch } = ownMarks(time.sql);
  const own = epoch?.count ?? storedText(time.sql);
  const { column } = ownMarks(own);
  if (!epoch && (!column || dialect.name !== 'sqlite')) return undefined;
  const stored = column?.indexed ?? own;
  const beyond = (way: 1 | -1): Sql =>
    epoch
      ? sql`(${secondsOf(bound, dialect)} + ${sql.lit(way * (behind.hours * 3600 + 1))}) * ${sql.lit(EPOCHS[epoch.epoch])}`
      : textBeyond(bound, way * (behind.hours + OFFSET_HOURS));
  const bounds = [
    ...(sign.startsWith('<') ? [] : [sql`${stored} >= ${beyond(-1)}`]),
    ...(sign.startsWith('>') ? [] : [sql`${stored} < ${beyond(1)}`]),
  ].map(condition);

  const asStored = epoch ? marked(time.sql, { epoch: { ...epoch, count: stored } }) : stored;
  const rows =
    read.kind === 'column' ? { ...block, columns: new Map([[behind.name, { ...time, sql: asStored }]]) } : block;
  const operands = [compileExpression(read, rows, dialect), bound];
  const exact = compileCall(test, place === 0 ? operands : operands.reverse(), dialect);
  if (read.kind !== 'column') return [...bounds, exact].map(asTerm);
  if (epoch) return bound.constant === undefined ? [...bounds, exact].map(asTerm) : [exact];
  return [
    ...bounds,
    dialect.usesIndexes && isMixed(time, dialect) ? textComparison(stored, sign, bound, exact) : exact,
  ].map(asTerm);
}

/**
 * For a column that is read through a cast, returns the comparison of its stored values and then the exact one. Returns
 * undefined for any other test.
 */
export function storedComparison(test: Expression, block: QueryBlock, dialect: Dialect): Term[] | undefined {
  if (!isCall(test, 'eq', 'lt', 'lte', 'gt', 'gte', 'in') || block.groupBy || test.operands.length > MAX_LIST_LENGTH)
    return undefined;
  const place = test.operands.findIndex((operand) => columnsIn(operand).length > 0);
  const [read, fixed] = [test.operands[place], test.operands.toSpliced(place, 1)];
  const behind = read && fixed.length > 0 && fixed.flatMap(columnsIn).length === 0 ? columnBehind(read) : undefined;
  const column = behind && termOf(block, behind.name);
  const { stored } = column ?? {};
  if (!behind || !column || !stored?.bound || (test.operator === 'in' && (place > 0 || behind.hours > 0)))
    return undefined;
  const sign = test.operator === 'in' ? 'in' : place === 0 ? SIGNS[test.operator] : MIRRORED[SIGNS[test.operator]];
  if (!stored.isOrdered && sign !== 'in' && sign !== '=') return undefined;

  const values = fixed.map((each) => compileExpression(each, block, dialect, false));
  const ownBound = (value: Term, way: -1 | 0 | 1): Sql | undefined => {
    const wide =
      column.type === 'timestamp' ? { ...value, ...widened(value, 'timestamp', dialect), type: column.type } : value;
    const hours = sql.raw(`${way < 0 ? '-' : '+'} interval '${behind.hours + 1}' hour`);
    return wide.type !== column.type && !isNumeric(wide.type)
      ? undefined
      : stored.bound?.(way === 0 ? wide : { ...wide, sql: sql`(${wide.sql} ${hours})`, isCalculated: true });
  };
  const tests: [string, (Sql | undefined)[]][] =
    behind.hours === 0
      ? [[sign, values.map((value) => ownBound(value, 0))]]
      : column.type !== 'timestamp'
        ? []
        : [
            ['>=', sign.startsWith('<') ? [] : values.map((value) => ownBound(value, -1))],
            ['<', sign.startsWith('>') ? [] : values.map((value) => ownBound(value, 1))],
          ];
  if (tests.some(([, bounds]) => bounds.includes(undefined))) return undefined;
  const onStored = tests.flatMap(([own, bounds]) =>
    bounds.length > 0 ? condition(sql`${stored.sql} ${sql.raw(own)} (${sql.join(bounds)})`) : [],
  );
  return [...onStored.map(asTerm), compileExpression(test, block, dialect)];
}

/** A space sorts before a `T`, so the lower bound has a space and the upper bound has a `T`. */
function textBeyond(time: Term, hours: number): Sql {
  const moved = sql`${time.sql}, ${sql.lit(`${hours > 0 ? '+' : ''}${hours} hours`)}`;
  if (hours < 0) return sql`datetime(${moved})`;
  const text = sql`strftime('%FT%T', ${moved})`;
  // Past the year 9999 the text is null, and a colon sorts after every digit.
  return time.constant === undefined || String(time.constant).startsWith('9999') ? sql`coalesce(${text}, ':')` : text;
}

/**
 * Compares by text where it can, because parsing costs more than the rest of a query. A time of either usual length has
 * no offset.
 */
function textComparison(stored: Sql, sign: Sign, bound: Term, exact: SqlExpression): SqlExpression {
  if (typeof bound.constant !== 'string') return exact;
  const day = bound.constant.slice(0, 10);
  const isMidnight = /^.{10}(?:T00:00:00(?:\.0+Z)?)?$/.test(bound.constant);
  const [before, after] = [sql.lit(Number(sign.startsWith('<'))), sql.lit(Number(sign.startsWith('>')))];
  const fromThatDay =
    isMidnight && (sign === '>=' || sign === '<')
      ? sql`else ${after}`
      : sql`when ${stored} > ${sql.val(`${day}U`)} then ${after} else ${exact.sql}`;
  return {
    sql: sql`case when octet_length(${stored}) not in (19, 24) then ${exact.sql} when ${stored} < ${sql.val(day)} then ${before} ${fromThatDay} end`,
  };
}

/**
 * The first rows by an indexed time lie within two days of the first row by that time's text. Returns that condition,
 * if the select needs only those first rows.
 */
export function topNBounds(block: QueryBlock, dialect: Dialect): SqlExpression[] {
  const wanted = dialect.hasMixedTimes && block.joins.length === 0 ? topNOf(block, dialect) : undefined;
  const stored = wanted && ownMarks(storedText(wanted.time)).column?.indexed;
  if (!wanted || !stored || !('name' in block.from)) return [];
  const { isLatest, rows, keepsMissing } = wanted;
  const kept = allOf([...block.where, condition(sql`${stored} is not null`)]);
  const last = sql`select ${stored} from ${sql.id(block.from.name)} where ${kept} order by 1 ${sql.raw(isLatest ? 'desc' : 'asc')} limit 1 offset ${sql.lit(rows - 1)}`;
  const edge = sql`date(substr((${last}), 1, 10), ${sql.lit(isLatest ? '-2 days' : '+3 days')})`;
  const isNear = isLatest ? sql`${stored} >= coalesce(${edge}, '')` : sql`${stored} < coalesce(${edge}, ':')`;
  // Without the hint, SQLite would scan the table to save itself a sort.
  return [{ sql: keepsMissing ? sql`(unlikely(${isNear}) or ${stored} is null)` : sql`unlikely(${isNear})` }];
}

function topNOf(
  { groupBy, columns, order: [first], limit, offset = 0, hasWindows }: QueryBlock,
  dialect: Dialect,
): { time: Sql; isLatest: boolean; rows: number; keepsMissing: boolean } | undefined {
  if (groupBy) {
    const [only, ...others] = columns.values();
    const extreme = only && groupBy.length + others.length === 0 ? ownMarks(only.sql).extreme : undefined;
    return extreme && { time: extreme.of, isLatest: extreme.which === 'max', rows: 1, keepsMissing: false };
  }
  if (!first || !limit || limit === Infinity || hasWindows || !isMixed(first.term, dialect)) return undefined;
  return { time: first.term.sql, isLatest: first.descending, rows: limit + offset, keepsMissing: first.term.nullable };
}
