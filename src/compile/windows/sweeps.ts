/**
 * These frames take one pass over the sorted rows, however many rows a frame holds. For a moving frame, each row gets a copy
 * at the point where it leaves the frames. Only running aggregates are then needed, and the copies are dropped afterwards.
 */

import { type FramedAggregate, framedAggregateOf } from '../../aggregates/frames.js';
import { spanOf } from '../../functions/extents.js';
import type { Call } from '../../plan/expressions.js';
import { repeat } from '../../plan/shaping.js';
import { type Aggregator, aggregateOver } from '../../sql/aggregator.js';
import { condition } from '../../sql/fragment.js';
import { type Sql, sql } from '../../sql/tree.js';
import { over, position } from '../order.js';
import { ascending, makeTerm, POSITION, type QueryBlock, type Term, termOf } from '../query-block.js';
import {
  orderIn,
  partitionOf,
  planOn,
  storing,
  type Windowing,
  withColumns,
  withStoredOperands,
  withWindowTerms,
} from './clauses.js';
import { type Aggregated, aggregatedIn, chosenValue, nativeTerm, operandsOf } from './native.js';
import { clockOf, frameWidthOf, remainderOf, ticksOf, wholeNumber } from './ticks.js';

const SO_FAR = sql`rows unbounded preceding`;

const computed = (value: Sql): Term => makeTerm('computed', POSITION, { sql: value });

/** The rows, with a column of whole numbers that the frames go along, and the aggregate's operands as columns. */
interface Line {
  readonly block: QueryBlock;
  readonly ticks: string;
  operandsIn(block: QueryBlock): Aggregated;
}

function lineOf(input: QueryBlock, made: Call, step: Windowing): Line {
  const [called, span, { dialect }] = [framedAggregateOf(made) as FramedAggregate, spanOf(made), step.scope];
  const operands = [...operandsOf(called), ...(span ? [clockOf(span)] : [])];
  const { block, names } = withStoredOperands(input, operands, step);
  const ticks = step.claim(span ? 'ticks' : 'place');
  const term = span
    ? ticksOf(termOf(block, names.at(-1) as string), span, dialect)
    : computed(
        dialect.cast(position({ order: orderIn(block, step) }, dialect, partitionOf(block, step)).sql, 'integer'),
      );
  return {
    block: storing(block, span ? 'timed' : 'numbered', [[ticks, term]], step),
    ticks,
    operandsIn: (rows) =>
      aggregatedIn(
        called,
        names.map((name) => termOf(rows, name)),
      ),
  };
}

/** Gives each row a copy. The column `copy` is 0 in the row itself, and 1 in its copy. */
function doubled(block: QueryBlock, copy: string, step: Windowing): QueryBlock {
  const rows = step.scope.blockOf(repeat(planOn(block, step), { from: 0, to: 1, by: 1, as: copy }));
  return { ...rows, order: rows.order.slice(0, -1) };
}

function withoutCopies(block: QueryBlock, copy: string, { scope }: Windowing): QueryBlock {
  const rows = scope.toCte(block).scan();
  return { ...rows, where: [makeTerm('computed', POSITION, condition(sql`${termOf(rows, copy).sql} = 0`))] };
}

/** A running count of distinct values counts each value's first occurrence. */
export function runningDistinct(input: QueryBlock, made: Call, as: string, step: Windowing): QueryBlock {
  const [{ block, ticks, operandsIn }, { dialect }] = [lineOf(input, made, step), step.scope];
  const [occurrence, value] = [step.claim('occurrence'), chosenValue(operandsIn(block))];
  const numbered = position({ order: [ascending(termOf(block, ticks))] }, dialect, [
    ...partitionOf(block, step),
    value,
  ]);
  const rows = storing(block, 'occurrences', [[occurrence, numbered]], step);
  const first = sql`case when ${termOf(rows, occurrence).sql} = 1 then ${chosenValue(operandsIn(rows)).sql} end`;
  const soFar = over(partitionOf(rows, step), [ascending(termOf(rows, ticks))], dialect, SO_FAR);
  return withColumns({ ...rows, role: 'windowed' }, [
    [as, computed(dialect.cast(sql`count(${first}) ${soFar}`, 'integer'))],
  ]);
}

/**
 * A row stands for its value until the value occurs again, or until the row leaves the frames. So a moving count of distinct
 * values is a running sum of 1 at each row, and of -1 at that end.
 */
export function movingDistinct(input: QueryBlock, made: Call, as: string, step: Windowing): QueryBlock {
  const [{ block, ticks, operandsIn }, { dialect }] = [lineOf(input, made, step), step.scope];
  const [end, copy] = [step.claim('expiry'), step.claim('copy')];
  const [start, value] = [termOf(block, ticks), chosenValue(operandsIn(block))];
  const leaves = sql`${start.sql} + ${wholeNumber(frameWidthOf(made))}`;
  const next = sql`lead(${start.sql}, 1, ${leaves}) ${over([...partitionOf(block, step), value], [ascending(start)], dialect)}`;
  const sooner = computed(sql`${sql.raw(dialect.name === 'sqlite' ? 'min' : 'least')}(${next}, ${leaves})`);
  const rows = doubled(withColumns({ ...block, role: 'intervals' }, [[end, sooner]]), copy, step);
  const isOwn = sql`${termOf(rows, copy).sql} = 0`;
  const point = computed(sql`case when ${isOwn} then ${termOf(rows, ticks).sql} else ${termOf(rows, end).sql} end`);
  const change = sql`case when ${chosenValue(operandsIn(rows)).sql} is null then 0 when ${isOwn} then 1 else -1 end`;
  const count = sql`sum(${change}) ${over(partitionOf(rows, step), [ascending(point)], dialect)}`;
  return withoutCopies(
    withColumns({ ...rows, role: 'swept' }, [[as, computed(dialect.cast(count, 'integer'))]]),
    copy,
    step,
  );
}

/** How the aggregates of two parts of a frame make that of the whole. */
const MERGES: Readonly<Record<string, (a: Sql, b: Sql) => Sql>> = {
  sum: (a, b) => sql`${a} + ${b}`,
  min: (a, b) => sql`least(${a}, ${b})`,
  max: (a, b) => sql`greatest(${a}, ${b})`,
  bool_and: (a, b) => sql`${a} and ${b}`,
  bool_or: (a, b) => sql`${a} or ${b}`,
};

/**
 * Cuts time into periods as long as the span. A frame is then the start of the row's own period and the end of the one
 * before, whose rows are copied into it. One part is a running aggregate forwards, and the other one backwards.
 */
export function movingInTwoParts(input: QueryBlock, made: Call, as: string, step: Windowing): QueryBlock {
  const [{ block, ticks, operandsIn }, { dialect }] = [lineOf(input, made, step), step.scope];
  const [copy, point, period, width] = [
    step.claim('copy'),
    step.claim('point'),
    step.claim('period'),
    frameWidthOf(made),
  ];
  const both = doubled(block, copy, step);
  const moved = sql`${termOf(both, ticks).sql} + ${termOf(both, copy).sql} * ${dialect.cast(wholeNumber(width), 'bigint')}`;
  const start = sql`${moved} - ${remainderOf(termOf(both, ticks).sql, width, dialect)}`;
  const placed = storing(
    both,
    'periods',
    [
      [point, computed(moved)],
      [period, computed(start)],
    ],
    step,
  );
  const swept = withWindowTerms(placed, step, (rows) => {
    const [keys, at, side] = [
      [...partitionOf(rows, step), termOf(rows, period)],
      termOf(rows, point),
      termOf(rows, copy),
    ];
    const forwards = aggregateOver(over(keys, [ascending(at)], dialect));
    const backwards = aggregateOver(over(keys, [{ term: at, descending: true }, ascending(side)], dialect, SO_FAR));
    const merged: Aggregator = (name, value) => {
      if (name === 'avg') return sql`(${merged('sum', value)} / nullif(${merged('count', value)}, 0))`;
      const own = forwards(name, sql`case when ${side.sql} = 0 then ${value} end`);
      const earlier = backwards(name, sql`case when ${side.sql} = 1 then ${value} end`);
      return name === 'count'
        ? sql`(${own} + ${earlier})`
        : sql`coalesce(${MERGES[name]?.(own, earlier)}, ${own}, ${earlier})`;
    };
    const { value = computed(sql`1`), where } = operandsIn(rows);
    return { block: rows, terms: new Map([[as, nativeTerm(made, { value, where }, merged, dialect)]]) };
  });
  return withoutCopies(swept, copy, step);
}
