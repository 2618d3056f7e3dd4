/** An aggregate as part of an expression, such as `sum(units * price) filter (where status = 'paid')`. */

import { invalid } from '../common/arguments.js';
import { makeCall } from '../functions/call.js';
import {
  type AggregateFunction,
  bareAggregatesIn,
  type Call,
  type Expression,
  literal,
  wrongOperand,
} from '../plan/expressions.js';
import { isScalar } from '../plan/types.js';
import { type Request, resultFor } from './plan.js';

/** What an aggregate is called on. */
export interface AggregateOperands {
  readonly inputs: readonly Expression[];
  readonly where?: Expression | undefined;
  readonly oncePer?: readonly Expression[] | undefined;
}

export const NESTED_AGGREGATE = 'An aggregate cannot hold another. Compute the inner one first.';

const EVERY_ROW = literal(true);

/** The call's type is that for a group with rows. `combine` widens it where the input may be empty. */
export function aggregateCall(asked: Pick<Request, 'combiner' | 'options' | 'fn'>, given: AggregateOperands): Call {
  const { inputs, where, oncePer = [] } = given;
  const operands = [where ?? EVERY_ROW, ...inputs, ...oncePer] as const;
  if (operands.flatMap(bareAggregatesIn).length > 0) throw invalid(NESTED_AGGREGATE);
  if (where && where.type !== 'boolean') throw wrongOperand("An aggregate's where", 'a condition', where);
  const composite = oncePer.length > 0 ? [...inputs, ...oncePer].find(({ type }) => !isScalar(type)) : undefined;
  if (composite) throw wrongOperand('oncePer', 'single values', composite);
  const aggregation = { combiner: asked.combiner.name, options: asked.options, fn: asked.fn, inputs: inputs.length };
  const result = resultFor(asked, inputs, { isFiltered: where !== undefined, mayBeEmpty: false });
  return makeCall('aggregate', operands, { ...result, aggregation });
}

/** Takes a call of an aggregate apart. Returns undefined for any other expression. */
export function aggregateIn(expression: Expression): (AggregateFunction & AggregateOperands) | undefined {
  if (expression.kind !== 'call' || !expression.aggregation) return undefined;
  const [where, ...rest] = expression.operands;
  const { inputs, ...aggregate } = expression.aggregation;
  return {
    ...aggregate,
    inputs: rest.slice(0, inputs),
    where: where === EVERY_ROW ? undefined : where,
    oncePer: rest.length > inputs ? rest.slice(inputs) : undefined,
  };
}
