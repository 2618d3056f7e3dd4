/** Brings every frame to one form, in which it holds the call of a single aggregate. */

import { call, castTo, makeCall, withOperands } from '../functions/call.js';
import type { Operator } from '../functions/index.js';
import { type AggregateFunction, type Call, type Expression, isFrame } from '../plan/expressions.js';
import type { DataType } from '../plan/types.js';
import { type AggregateOperands, aggregateCall, aggregateIn } from './call.js';
import type { Combiner } from './combiner.js';
import { mean } from './mean.js';
import { combinerNamed } from './registry.js';
import { sum } from './sum.js';

function aggregateOf(combiner: Combiner, value: Expression): Call {
  return aggregateCall({ combiner, options: {} }, { inputs: [value] });
}

const SPELLINGS: Readonly<Record<string, (operands: Call['operands']) => Expression>> = {
  share: ([value]) =>
    call('dividedBy', [
      value.type === 'boolean' ? castTo(value, 'integer') : value,
      call('overall', [aggregateOf(sum, value)]),
    ]),
  runningSum: ([value]) => call('running', [aggregateOf(sum, value)]),
  movingMean: ([value, ...extent]) => call('moving', [aggregateOf(mean, value), ...extent]),
};

/** Spells out `share`, `running_sum` and `moving_mean`, and moves the frame of a formula to each of its aggregates. */
export function withPlainFrames(expression: Expression): Expression {
  if (expression.kind !== 'call' || !expression.isAcrossRows) return expression;
  const made = withOperands(expression, withPlainFrames);
  if (!isFrame(made)) return SPELLINGS[made.operator]?.(made.operands) ?? made;
  const [formula, ...extent] = made.operands;
  const framed = (node: Expression): Expression => {
    if (node.kind !== 'call') return node;
    return node.aggregation
      ? makeCall(made.operator as Operator, [node, ...extent], typeOf(node))
      : withOperands(node, framed);
  };
  return framed(formula);
}

const typeOf = ({ type, nullable }: DataType): DataType => ({ type, nullable });

export interface FramedAggregate extends Omit<AggregateFunction, 'combiner'>, AggregateOperands {
  readonly combiner: Combiner;
}

/** Returns the aggregate in a plain frame, and undefined for any other call. */
export function framedAggregateOf(made: Call): FramedAggregate | undefined {
  const called = isFrame(made) ? aggregateIn(made.operands[0]) : undefined;
  return called && { ...called, combiner: combinerNamed(called.combiner) };
}
