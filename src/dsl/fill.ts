/** Fills gaps by generating every key from the first to the last, and adding those that the input lacks. */

import { max, min } from '../aggregates/extremes.js';
import { aggregate, request } from '../aggregates/plan.js';
import { checkOptions, invalid, nameList } from '../common/arguments.js';
import { quote, quoteAll } from '../common/wording.js';
import { toExpression } from '../expr/expr.js';
import type { Typed } from '../expr/expr-types.js';
import { call, castTo, isCall, rebound } from '../functions/call.js';
import { type Column, findColumn, findKeys, nameClaimer, namesOf, requireScalars } from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { type Duration, isFixed, periodOf, SECONDS, secondsIn } from '../plan/durations.js';
import {
  BUCKETS,
  columnsIn,
  type Expression,
  type Literal,
  leavesOf,
  literal,
  missing,
  reference,
} from '../plan/expressions.js';
import { flatten } from '../plan/flatten.js';
import { join } from '../plan/join.js';
import { type FillRequest, freeze, type Plan } from '../plan/nodes.js';
import type { Among, BadKey, IfKnown, NameOf, Names, Nullable, Plain } from '../plan/schema.js';
import { derive, filter, orderBy, repeat, select } from '../plan/shaping.js';
import { totalsIn, withTotals } from '../plan/totals.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import { isNumeric, isTemporal, isWhole, type ScalarType } from '../plan/types.js';
import { endOf, likeKeys } from './fill-range.js';
import { aggregateBehind, atLevel, originOf, valueWithoutRows } from './lineage.js';

type Filled<S, Key, Fillable> = IfKnown<
  NameOf<S> | Key,
  Plain<{ [Name in keyof S]: Name extends Key | Fillable ? S[Name] : Nullable<S[Name]> }>
>;

export interface Filling<Key extends string> extends Transform {
  readonly '~inputFillable': unknown;
  readonly '~output': Filled<this['~input'], Key, this['~inputFillable']>;
  readonly '~problem': IfKnown<Key, BadKey<this['~input'], Key>, never>;
}

type End = string | number | bigint | Date | Typed<unknown> | undefined;

export interface FillOptions {
  /** The spacing of a key that no bucket or bin of this pipeline has made. */
  readonly every?: number | Duration | `${number} ${'month' | 'quarter' | 'year'}${'' | 's'}`;
  /** Fills from the bucket that holds this value or parameter, even where the input starts later or is empty. */
  readonly from?: End;
  /** Fills up to the bucket that holds this, and including it. */
  readonly to?: End;
}

type Every = NonNullable<FillRequest['every']>;

/** Returns the spacing of the key's values, if a bucket or a bin made it. */
export function spacingOf(input: Plan, key: string): Every | undefined {
  const origin = originOf(input, key);
  if (typeof origin !== 'object') return undefined;
  if (isCall(origin, ...BUCKETS)) return `1 ${origin.operator}`;
  const moved = isCall(origin, 'dateAdd', 'dateAddInZone') ? origin.operands[2] : undefined;
  if (moved && isCall(moved, 'timeBin')) return widthOf(moved);
  return isCall(origin, 'bin', 'timeBin') ? widthOf(origin) : undefined;
}

function widthOf(bin: Expression | undefined): Every | undefined {
  const width = bin?.kind === 'call' ? bin.operands[1] : undefined;
  if (width?.kind !== 'literal') return undefined;
  return width.type === 'text' ? String(width.value) : Number(width.value);
}

/** Chooses the keys to fill, each with its spacing: the buckets and bins, or else a date, or else an integer. */
function keysToFill(input: Plan, { keys, every }: FillRequest): [string, Every][] {
  const columns = keys.map((key) => findColumn(input.columns, key));
  if (every !== undefined) {
    const fitting = columns.filter(({ type }) => (typeof every === 'number' ? isNumeric(type) : isTemporal(type)));
    if (fitting.length === 1) return fitting.map(({ name }) => [name, every]);
    throw invalid(
      `To fill every ${every}, exactly one of the keys must have such values. Group by one key of that type.`,
    );
  }
  const ways: ((column: Column) => Every | undefined)[] = [
    ({ name }) => spacingOf(input, name),
    ({ type }) => (type === 'date' ? '1 day' : undefined),
    ({ type }) => (isWhole(type) ? 1 : undefined),
  ];
  const [made, ...plain] = ways.map((way) =>
    columns.flatMap((column): [string, Every][] => {
      const spacing = way(column);
      return spacing ? [[column.name, spacing]] : [];
    }),
  );
  // Among several plain dates or integers, none is clearly the one to fill.
  const found = made?.length ? made : plain.find(({ length }) => length > 0);
  if (found && (found === made || found.length === 1)) return found;
  throw invalid(
    `Filling needs a key with even steps: a bucket such as month(day), a bin, or one date or whole number. The keys are ${quoteAll(keys)}.`,
  );
}

/**
 * The series of a key's values. Offsets run from 0 to `reach` in steps of `by`, and `after` turns an offset into a key.
 */
interface Stepping {
  readonly reach: Expression;
  readonly by: number;
  after(offset: Expression): Expression;
}

function stepping(key: Column, every: Every, first: Expression, last: Expression): Stepping {
  if (typeof every === 'number') {
    if (!(every > 0 && every < Infinity) || (isWhole(key.type) && !Number.isSafeInteger(every)))
      throw invalid(
        `Column ${quote(key.name)} cannot be filled every ${every}. Give a step above 0, and a whole one for whole numbers.`,
      );
    const apart = call('minus', [last, first]);
    if (isWhole(key.type)) return { reach: apart, by: every, after: (offset) => call('plus', [first, offset]) };
    return {
      reach: castTo(call('round', [call('dividedBy', [apart, literal(every)])]), 'integer'),
      by: 1,
      // The sum may miss the key in its last digit, and would then not match it.
      after: (steps) =>
        call('round', [call('plus', [first, call('times', [steps, literal(every)])]), literal(decimalsFor(every))]),
    };
  }
  const { count, unit } = periodOf(every) ?? { count: secondsIn(every), unit: 'second' };
  const isDate = key.type === 'date';
  if (isDate && isFixed(unit) && (count * SECONDS[unit]) % SECONDS.day !== 0)
    throw invalid(
      `Column ${quote(key.name)} has dates, so it cannot be filled every ${every}. Give the step in whole days.`,
    );
  const [measure, by] = isFixed(unit)
    ? [isDate ? 'day' : 'second', (count * SECONDS[unit]) / (isDate ? SECONDS.day : 1)]
    : [unit, count];
  return {
    reach: call('dateDiff', [literal(measure), first, last]),
    by,
    after: (offset) => call('dateAdd', [literal(measure), offset, first]),
  };
}

function decimalsFor(step: number): number {
  return Math.max(0, 6 - Math.floor(Math.log10(step)));
}

type Range = Pick<FillRequest, 'from' | 'to'>;

function rangeOf(input: Plan, toFill: readonly string[], { from, to }: Range): Range {
  if (!from && !to) return {};
  const [key] = toFill;
  if (key === undefined || toFill.length > 1)
    throw invalid(
      `A range needs one key to fill, but ${quoteAll(toFill)} could all be filled. Group by only one of them, or leave out the range.`,
    );
  const [first, last] = [from, to].map(
    (end) => end && endOf(end, findColumn(input.columns, key), originOf(input, key)),
  );
  const [low, high] = [first, last].map((end) => (end && leavesOf(end)[0]) as Literal | undefined);
  const areFixed = from?.kind === 'literal' && to?.kind === 'literal' && low?.type === high?.type;
  if (areFixed && (low?.value ?? 0) > (high?.value ?? 0))
    throw invalid(
      `The range ends at ${quote(high?.value)}, before it starts at ${quote(low?.value)}. Swap the two ends.`,
    );
  return { from: first, to: last };
}

/** Crosses every combination of the other keys in the input with every step of this key. */
function gridOf(input: Plan, key: Column, others: readonly string[], every: Every, range: Range): Plan {
  const claim = nameClaimer(namesOf(input.columns));
  const [first, last, to, as] = [claim('first'), claim('last'), claim('reach'), claim('offset')];
  const column = (plan: Plan, name: string): Expression => reference(findColumn(plan.columns, name));
  const ends = [
    { ...request(min, [key.name]), name: first },
    { ...request(max, [key.name]), name: last },
  ];
  const found = aggregate(input, [], ends);
  const stated = [
    { name: first, end: range.from },
    { name: last, end: range.to },
  ].flatMap(({ name, end }) => (end ? { name, expression: likeKeys(end, column(found, name)) } : []));
  const extremes = stated.length > 0 ? derive(found, stated) : found;
  const { reach, by, after } = stepping(key, every, column(extremes, first), column(extremes, last));
  const measured = derive(extremes, [{ name: to, expression: reach }]);
  const span = stated.length > 0 ? filter(measured, call('gte', [column(measured, to), literal(0)])) : measured;
  const spans = others.length > 0 ? join(aggregate(input, others, []), { other: span, type: 'cross', keys: [] }) : span;
  const series = repeat(spans, { from: 0, to, by, as });
  return select(derive(series, [{ name: key.name, expression: after(column(series, as)) }]), [...others, key.name]);
}

/** Refuses keys that come from one column. Crossing every month with every year would give rows that cannot exist. */
function checkIndependent(input: Plan, key: string, keys: readonly string[]): void {
  const sourcesOf = (name: string): string[] => {
    const origin = originOf(input, name);
    return typeof origin === 'object' ? columnsIn(origin) : [name];
  };
  const other = keys.find((each) => each !== key && sourcesOf(each).some((name) => sourcesOf(key).includes(name)));
  if (other === undefined) return;
  throw invalid(
    `The keys ${quote(key)} and ${quote(other)} come from one column, so not all of their pairs can occur. Group by the finer alone, and derive the other from it.`,
  );
}

export function fill(input: Plan, asked: FillRequest): Plan {
  const { keys } = asked;
  if (keys.length === 0 || !aggregateBehind(input)?.keys.every((key) => keys.includes(key)))
    throw invalid(
      'Fill follows an aggregate, and needs all of its keys. Aggregate first, and pass the same keys to Fill.gaps.',
    );
  const totals = totalsIn(input.columns);
  const blanks = input.columns
    .filter(({ name }) => !keys.includes(name))
    .map((column) => {
      const type = requireScalars(column, 'Fill').type;
      return { name: column.name, expression: valueWithoutRows(input, column.name) ?? missing(type) };
    });
  const toFill = keysToFill(input, asked);
  for (const [key] of toFill) checkIndependent(input, key, keys);
  const range = rangeOf(
    input,
    toFill.map(([key]) => key),
    asked,
  );
  /** Makes the rows that are missing among those that are grouped by these keys. */
  const gapsIn = (rows: Plan, [key, every]: [string, Every], grouping: readonly string[]): Plan => {
    const others = grouping.filter((each) => each !== key);
    const grid = gridOf(rows, findColumn(rows.columns, key), others, every, range);
    // Only a join matches the several text forms of one time.
    const gaps = grid.columns.some(({ type }) => type === 'timestamp')
      ? join(grid, { other: rows, type: 'anti', keys: grouping.map((each) => ({ left: each, right: each })) })
      : flatten([grid, select(rows, namesOf(grid.columns))], 'except');
    const rolledUp = findKeys(
      rows.columns,
      keys.filter((each) => !grouping.includes(each)),
    ).map(({ name, type }) => ({ name, expression: missing(type as ScalarType) }));
    const keyed = totals
      ? derive(gaps, [...rolledUp, { name: totals.level, expression: literal(grouping.length) }])
      : gaps;
    const values = blanks.map(({ name, expression }) => ({ name, expression: rebound(expression, keyed.columns) }));
    return select(derive(keyed, values), namesOf(rows.columns));
  };
  const filled = toFill.reduce((rows, step) => {
    if (!totals) return flatten([gapsIn(rows, step, keys), rows], 'union all');
    // A month that is added needs its subtotals too.
    const gaps = totals.keys
      .map((_, index) => totals.keys.slice(0, index + 1))
      .filter((grouping) => grouping.includes(step[0]))
      .map((grouping) => gapsIn(atLevel(rows, grouping.length), step, grouping));
    return withTotals(flatten([...gaps, rows], 'union all'), totals);
  }, input);
  const sorted = orderBy(
    filled,
    keys.map((column) => ({ column, descending: false })),
  );
  const mayLack = (name: string): boolean => blanks.some((blank) => blank.name === name && blank.expression.nullable);
  const columns = input.columns.map((column) => (mayLack(column.name) ? { ...column, nullable: true } : column));
  return composite(input, asked, freeze({ ...sorted, columns }));
}

/**
 * After an aggregate, adds the buckets and bins that have no rows, between the first and the last. There counts and
 * sums are 0, other aggregates are null, and each formula of those has the value that follows.
 *
 * @example
 * byMonth.apply(Sum.perKey(['region', 'month'], 'units')).apply(Fill.gaps(['region', 'month']));
 */
export const Fill = {
  /**
   * Adds a row for each period or bin that the aggregate before it lacks. Pass all of that aggregate's keys.
   *
   * @example
   * sales.apply(Sum.perKey('day', 'units')).apply(Fill.gaps('day', { from: '2024-01-01', to: '2024-01-31' }));
   */
  gaps<const Keys extends Names>(keys: Keys, options?: FillOptions): Filling<Among<Keys>> {
    const { every, ...ends }: FillOptions = checkOptions(options, ['every', 'from', 'to']);
    const [from, to] = [ends.from, ends.to].map((end) => (end === undefined ? end : toExpression(end)));
    return makeTransform((input) => fill(input, { step: 'fill', keys: nameList(keys), every, from, to }));
  },
};
