/** Chooses how each function across rows is computed: by one `over` clause where that will do, or else by further selects. */

import { framedAggregateOf } from '../../aggregates/frames.js';
import { spanOf } from '../../functions/extents.js';
import { isFixed } from '../../plan/durations.js';
import { type Call, type Expression, reference } from '../../plan/expressions.js';
import { aggregateOver } from '../../sql/aggregator.js';
import type { Dialect } from '../../sql/dialect.js';
import { sql } from '../../sql/tree.js';
import { compileWithoutCopies } from '../copies.js';
import { compileCall } from '../expression.js';
import { over } from '../order.js';
import { ascending, type QueryBlock, type Term, termOf } from '../query-block.js';
import { clausesIn, partitionOf, storing, type Windowing, withStoredOperands, withWindowTerms } from './clauses.js';
import { groupedFrames, valueAtTime } from './join-back.js';
import { aggregatedIn, movingOver, nativeTerm, operandsOf } from './native.js';
import { movingDistinct, movingInTwoParts, runningDistinct } from './sweeps.js';
import { clockOf, frameWidthOf, ticksOf, wholeNumber } from './ticks.js';

/** Returns the block with the call's value in the column `as`. */
type Selects = (input: QueryBlock, made: Call, as: string, step: Windowing) => QueryBlock;

function selectsFor(made: Call, { name }: Dialect): Selects | undefined {
  const [called, span] = [framedAggregateOf(made), spanOf(made)];
  if (!called) return span && valueAtTime;
  const form = called.oncePer ? undefined : called.combiner.window;
  if (form === 'distinct' && made.operator !== 'overall')
    return made.operator === 'running' ? runningDistinct : movingDistinct;
  if (form !== 'native') return groupedFrames;
  // These two aggregate a frame anew whenever its start moves, which along timestamps is at every row.
  return span?.time?.type === 'timestamp' && (name === 'postgres' || name === 'clickhouse')
    ? movingInTwoParts
    : undefined;
}

export function isOneClause(made: Call, dialect: Dialect): boolean {
  return selectsFor(made, dialect) === undefined;
}

/** Adds a column of the given name for each call, none of which holds another. */
export function withWindows(input: QueryBlock, names: ReadonlyMap<Call, string>, step: Windowing): QueryBlock {
  const { scope } = step;
  let block = input;
  for (const [made, as] of names) {
    const selects = selectsFor(made, scope.dialect);
    if (!selects) continue;
    const kept = [...block.columns.keys(), as];
    const result = selects(block, made, as, step);
    block = scope.toCte({ ...result, columns: new Map(kept.map((name) => [name, termOf(result, name)])) }).scan();
  }
  const calls = [...names].filter(([made]) => isOneClause(made, scope.dialect));
  if (calls.length === 0) return block;
  const { block: timed, ticks } = withTicks(
    block,
    calls.map(([made]) => made),
    step,
  );
  const operands = calls.map(([made]) => {
    const called = framedAggregateOf(made);
    return called ? [...operandsOf(called), ...(ticks.get(made) ?? [])] : made.operands;
  });
  return withWindowTerms(timed, step, (rows) => {
    const { block: own, terms } = compileWithoutCopies(operands.flat(), rows, scope);
    const written = calls.map(
      ([made, as], index) => [as, clauseTerm(made, terms.splice(0, operands[index]?.length), own, step)] as const,
    );
    return { block: own, terms: new Map(written) };
  });
}

/** Computes the ticks of the calls that have a span in an earlier select, since a formula may have several `over` clauses. */
function withTicks(
  input: QueryBlock,
  calls: readonly Call[],
  step: Windowing,
): { block: QueryBlock; ticks: Map<Call, Expression[]> } {
  const spans = calls.flatMap((made) => {
    const span = spanOf(made);
    return span ? [{ made, span }] : [];
  });
  const { block, names } = withStoredOperands(
    input,
    spans.map(({ span }) => clockOf(span)),
    step,
  );
  const [columns, ticks] = [new Map<string, [string, Term]>(), new Map<Call, Expression[]>()];
  for (const [index, { made, span }] of spans.entries()) {
    const [time, id] = [termOf(block, names[index] as string), `${isFixed(span.unit)} ${names[index]}`];
    const [name, term] = columns.get(id) ?? [step.claim('ticks'), ticksOf(time, span, step.scope.dialect)];
    columns.set(id, [name, term]);
    ticks.set(made, [reference({ name, type: term.type, nullable: term.nullable })]);
  }
  return { block: spans.length > 0 ? storing(block, 'timed', columns.values(), step) : block, ticks };
}

function clauseTerm(made: Call, terms: readonly Term[], block: QueryBlock, step: Windowing): Term {
  const [called, span, rows, { dialect }] = [framedAggregateOf(made), spanOf(made), clausesIn(block, step), step.scope];
  if (!called) return compileCall(made, terms, dialect, rows);
  const operands = aggregatedIn(called, terms);
  if (made.operator !== 'moving') {
    const window = made.operator === 'overall' ? rows.whole() : rows.inOrder(sql`rows unbounded preceding`);
    return nativeTerm(made, operands, aggregateOver(window), dialect);
  }
  const before = sql`${wholeNumber(frameWidthOf(made) - 1n)} preceding`;
  const ticks = span && ascending(terms.at(-1) as Term);
  const window = ticks
    ? over(partitionOf(block, step), [ticks], dialect, sql`range ${before}`)
    : rows.inOrder(sql`rows ${before}`);
  return nativeTerm(made, operands, movingOver(window, operands.value, dialect), dialect);
}
