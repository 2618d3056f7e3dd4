/** `lag`, `running` and `moving` count rows in the rows' order, whereas a person means the months of one series, or the order shown. */

import { plural, quote } from '../../common/wording.js';
import { spacingOf } from '../../dsl/fill.js';
import { aggregateBehind, originOf } from '../../dsl/lineage.js';
import { isCall, nullaryCall, windowCallsIn } from '../../functions/call.js';
import { spanOf } from '../../functions/extents.js';
import { functionOf } from '../../functions/index.js';
import { findColumn, namesOf } from '../../plan/columns.js';
import { periodOf } from '../../plan/durations.js';
import { type Call, columnsIn, literal } from '../../plan/expressions.js';
import type { DerivePlan, Ordering, Plan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { limit, orderBy, select } from '../../plan/shaping.js';
import { isTemporal } from '../../plan/types.js';
import { printExpression, printName } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { carry, descendantsOf, isJoin, sourceOf } from './dataflow.js';
import { FIRST_VALUES, inUnits, periodAmong } from './periods.js';
import { SAMPLE_ROWS } from './prober.js';
import { inResult } from './result.js';

const ascending = (column: string): Ordering => ({ column, descending: false });

/** Lists the columns that the rows are sorted by, as far as the plan shows. */
function orderOf(rows: Plan): readonly string[] {
  for (let node = rows; 'input' in node; node = node.input) {
    if (node.kind === 'orderBy') return node.by.map(({ column }) => column);
    if (node.kind === 'aggregate') return node.keys;
    if (node.kind === 'composite') return node.request.step === 'fill' ? node.request.keys : orderOf(node.expanded);
    if (!isJoin(node) && !['derive', 'filter', 'select', 'limit', 'offset'].includes(node.kind)) break;
  }
  return [];
}

/** A step's window functions that depend on the order of the rows, and that order. */
interface Sequence {
  readonly step: DerivePlan;
  readonly windows: readonly [Call, ...Call[]];
  readonly order: readonly string[];
}

function sequencesIn({ flow }: Evidence): Sequence[] {
  return flow.steps.flatMap((step) => {
    if (step.kind !== 'derive') return [];
    const [first, ...rest] = expressionsOf(step)
      .flatMap(windowCallsIn)
      .filter((made) => !functionOf(made).ignoresOrder && !isCall(made, 'share', 'ntile') && !spanOf(made));
    if (!first) return [];
    const all = step.along.length > 0 ? step.along.map(({ column }) => column) : orderOf(step.input);
    const order = all.filter((name) => namesOf(step.input.columns).includes(name) && !step.within.includes(name));
    return { step, windows: [first, ...rest], order };
  });
}

function isTime(rows: Plan, name: string): boolean {
  const origin = originOf(rows, name);
  return isTemporal(findColumn(rows.columns, name).type) || (typeof origin === 'object' && isCall(origin, 'extract'));
}

/** Splits rows into partitions by their first columns, and gives the rest of each row. */
function partitionsOf(rows: readonly unknown[][], keys: number): unknown[][][] {
  const partitions = new Map<string, unknown[][]>();
  for (const row of rows) {
    const key = row.slice(0, keys).map(quoteWhole).join();
    const partition = partitions.get(key) ?? [];
    partitions.set(key, partition);
    partition.push(row.slice(keys));
  }
  return [...partitions.values()];
}

const quoteWhole = (value: unknown): string => (typeof value === 'string' ? JSON.stringify(value) : String(value));

/** A window along a time expects one row for each period. Several rows of a period, or none, break that. */
export async function* brokenSeries(evidence: Evidence): AsyncIterable<string> {
  const { probe, noted } = evidence;
  for (const { step, windows, order } of sequencesIn(evidence)) {
    const { input, within, along } = step;
    const window = windows.find((made) => !isCall(made, 'rowNumber'));
    const times = order.filter((name) => isTime(input, name));
    const [time] = times;
    const keys = aggregateBehind(input)?.keys;
    // Rows that are sorted by an amount first are no series.
    if (!window || time === undefined || !order.slice(0, order.indexOf(time)).every((name) => keys?.includes(name)))
      continue;
    const others = (keys ?? []).filter(
      (key) => !isTime(input, key) && !within.includes(key) && !along.some(({ column }) => column === key),
    );
    const reaching = times.length === 1 ? windows.find(reachesByRows) : undefined;
    if (others.length === 0 && !(reaching && (keys || (await mayHavePeriods(input, time, evidence))))) continue;

    const columns = [...within, ...times];
    const shown = keys && inResult(input, columns, evidence);
    const rows =
      shown && shown.length < SAMPLE_ROWS
        ? shown
        : await probe.rows(limit(orderBy(select(input, columns), columns.map(ascending)), SAMPLE_ROWS));
    const series = partitionsOf(rows, within.length).map((all) =>
      all
        .filter((row) => !row.includes(null))
        .map(String)
        .sort(),
    );
    const repeated = series.flatMap((each) => each.filter((value, index) => value === each[index - 1]))[0];
    if (repeated !== undefined && others.length > 0) {
      noted.add(step);
      const groups = [...within.filter((name) => keys?.includes(name)), ...others].map(printName).join();
      yield `${printExpression(window)} runs from one ${others.map(printName).join(' and ')} into the next, because several rows have ${times.map(printName).join()} = ${quote(repeated)}. To keep them apart, pass --within ${groups}.`;
    } else if (repeated === undefined && reaching) {
      const hint = gapsIn(step, reaching, time, series, keys !== undefined);
      if (hint) yield hint;
    }
  }
}

function reachesByRows(made: Call): boolean {
  const [, rows] = made.operands;
  return rows?.kind === 'literal' && Number(rows.value) > (isCall(made, 'lag', 'lead') ? 0 : 1);
}

async function mayHavePeriods(rows: Plan, time: string, { probe }: Evidence): Promise<boolean> {
  const { node, name } = sourceOf(rows, time);
  return (
    findColumn(rows.columns, time).type === 'date' && periodAmong(await probe.first(node, name, FIRST_VALUES)) !== 'day'
  );
}

function gapsIn(
  { input, along }: DerivePlan,
  window: Call,
  time: string,
  series: string[][],
  isGrouped: boolean,
): string | undefined {
  const bucket = periodOf(spacingOf(input, time));
  const found = findColumn(input.columns, time).type === 'date' ? periodAmong(series.flat()) : undefined;
  // Days without rows are usual in such series as prices, so an explicit order says that rows are meant.
  const period =
    bucket ?? (found && (found !== 'day' || (isGrouped && along.length === 0)) && { count: 1, unit: found });
  if (!period) return undefined;
  const { count, unit } = period;
  const gaps = series.flatMap((times) =>
    times.flatMap((next, index) => {
      const last = times[index - 1] ?? next;
      return Math.round((inUnits(next, unit) - inUnits(last, unit)) / count) > 1
        ? `${quote(last)} to ${quote(next)}`
        : [];
    }),
  );
  if (gaps.length === 0) return undefined;
  const [value, rows] = window.operands;
  const length = count * Number(rows?.kind === 'literal' && rows.value);
  const span = literal(`${length} ${unit}${length === 1 ? '' : 's'}`);
  const bySpan = printExpression({ ...window, operands: [value, span] });
  const byFill = isGrouped && (bucket || unit === 'day') ? ', or add the missing rows with --fill' : '';
  return `${printExpression(window)} counts rows, but ${quote(time)} has ${plural(gaps.length, 'gap')}, such as from ${gaps[0]}. To go by the calendar, write ${bySpan}${byFill}.`;
}

/** A sort after a running sum does not change the order in which it was added up. */
export async function* ignoredSorts(evidence: Evidence): AsyncIterable<string> {
  const { flow, probe, noted } = evidence;
  for (const { step, windows, order } of sequencesIn(evidence)) {
    const { input, within, along } = step;
    // A series in time may be shown in any order, and so may rows that were sorted for the window.
    if (along.length > 0 || noted.has(step) || order.some((name) => isTime(input, name))) continue;
    const isGrouped = aggregateBehind(input)?.keys === orderOf(input);
    if (!isGrouped && orderOf(input).length > 0) continue;
    const { edges } = flow.after(step, ({ step: next }) =>
      ['derive', 'filter', 'select', 'orderBy'].includes(next.kind),
    );
    const place = edges.findIndex((edge) => edge.step.kind === 'orderBy');
    const sort = edges[place]?.step;
    if (sort?.kind !== 'orderBy') continue;
    const before = edges.slice(0, place);
    const by = sort.by.filter(({ column }) => !within.includes(column));
    const results = step.derived.flatMap(({ name }) => [...descendantsOf(name, before, columnsIn)]);
    if (!by[0] || by.some(({ column }) => results.includes(column))) continue;
    const isByTime = isTime(sort.input, by[0].column);
    // The neighbours of a file's row mean something, however the rows are then shown.
    const window = windows.find((made) => isByTime || isGrouped || isCall(made, 'running', 'runningSum'));
    if (!window || !within.every((name) => namesOf(sort.columns).includes(name))) continue;

    const wanted = isByTime ? by.map(({ column }) => ascending(column)) : by;
    const { rows, name } = carry(limit(input, SAMPLE_ROWS), nullaryCall('rowNumber'), [
      { step, side: 'input' },
      ...before,
    ]);
    const numbers = partitionsOf(await probe.rows(select(orderBy(rows, wanted), [...within, name])), within.length);
    if (numbers.every((each) => each.every(([row], index) => Number(row) >= Number(each[index - 1]?.[0] ?? 0))))
      continue;
    const flag = wanted.map(({ column, descending }) => `${printName(column)}${descending ? ':desc' : ''}`).join();
    const own =
      order.length > 0 ? `the order of ${order.map(quote).join(' and ')}` : 'the order in which the rows came';
    yield `${printExpression(window)} goes in ${own}, because the sort comes after it. To follow the sort, pass --along ${flag}.`;
  }
}
