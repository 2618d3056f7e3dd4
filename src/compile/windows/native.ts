/** Writes an aggregate that SQL has as a window function. */

import { implementationOf } from '../../aggregates/combiner.js';
import { type FramedAggregate, framedAggregateOf } from '../../aggregates/frames.js';
import { WHOLE_ROW } from '../../aggregates/plan.js';
import type { Call, Expression } from '../../plan/expressions.js';
import { type Aggregator, aggregateOver } from '../../sql/aggregator.js';
import type { Dialect } from '../../sql/dialect.js';
import { bareColumn } from '../../sql/marks.js';
import { type Sql, sql } from '../../sql/tree.js';
import { makeTerm, POSITION, type Term } from '../query-block.js';
import { measureType } from '../steps/aggregate.js';

const EVERY_ROW = makeTerm('column', WHOLE_ROW, { sql: sql`*` });

/** The compiled operands of an aggregate: its value, unless it counts rows, and its condition. */
export interface Aggregated {
  readonly value: Term | undefined;
  readonly where: Term | undefined;
}

/** Lists the expressions that `aggregatedIn` takes back as terms. */
export function operandsOf({ inputs, where }: FramedAggregate): Expression[] {
  return where ? [...inputs, where] : [...inputs];
}

export function aggregatedIn({ inputs, where }: FramedAggregate, terms: readonly Term[]): Aggregated {
  return { value: inputs.length > 0 ? terms[0] : undefined, where: where && terms[inputs.length] };
}

/** Every aggregate skips missing values, so a condition only has to hide the others. */
export function chosenValue({ value, where }: Aggregated): Term {
  if (!where) return value ?? EVERY_ROW;
  const chosen = sql`case when ${where.sql} then ${value?.sql ?? sql`1`} end`;
  return makeTerm('computed', { ...(value ?? POSITION), nullable: true }, { sql: chosen });
}

export function nativeTerm(made: Call, operands: Aggregated, over: Aggregator, dialect: Dialect): Term {
  const { combiner, options } = framedAggregateOf(made) as FramedAggregate;
  const value = chosenValue(operands);
  const context = { dialect, options, over, order: [], precomputed: {} };
  const result = implementationOf(combiner, dialect).sql([value, value], context);
  // Where a condition leaves no row, a sum is 0.
  const { where } = operands;
  const matches =
    where && combiner.addsUp && combiner.gives !== 'neverNull' && chosenValue({ value: undefined, where });
  const whole = matches ? sql`case when ${over('count', matches.sql)} = 0 then 0 else ${result} end` : result;
  const type = measureType(combiner, made, operands.value ? [operands.value] : []);
  return makeTerm('computed', type, { sql: whole });
}

/**
 * SQLite subtracts each value as it leaves a moving frame, which cannot undo an infinity. So infinities are counted apart.
 */
export function movingOver(window: Sql, value: Term | undefined, dialect: Dialect): Aggregator {
  const over = aggregateOver(window);
  if (dialect.name !== 'sqlite' || value?.type !== 'real' || value.scale !== undefined) return over;
  return (name, given) => {
    if (name !== 'sum' && name !== 'avg') return over(name, given);
    const x = bareColumn(given) === undefined ? sql`(${given})` : given;
    const [above, below] = [over('total', sql`${x} = 9e999`), over('total', sql`${x} = -9e999`)];
    const ofFinite = over(name, sql`case when abs(${given}) < 9e999 then ${given} end`);
    return sql`case when ${above} > 0 then iif(${below} > 0, null, 9e999) when ${below} > 0 then -9e999 else ${ofFinite} end`;
  };
}
