/**
 * SQLite groups by sorting every row. It is many times as quick to give its GROUP BY one row of partial states for each group,
 * as Beam lifts a combiner in front of a shuffle. The filters and the derived keys then run on those rows.
 *
 * Before:  select region, avg(price) from sales where product = 'figs' group by region
 * After:   select region, sum(price_sum) / sum(price_count) from <states by region, product> where product = 'figs' group by region
 */

import { Declined, decline } from '../../common/reason.js';
import { rebound, withOperands } from '../../functions/call.js';
import type { Expression } from '../../plan/expressions.js';
import type { AggregatePlan, Plan } from '../../plan/nodes.js';
import { barrier, derive, filter } from '../../plan/shaping.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import { analyze, matchAggregates, type PartialAggregate, type RowStep } from '../partial-aggregate.js';
import { type Decision, type Rule, refusalBy } from '../rule.js';
import { type StateOffer, type StateSource, statesPlanOf } from '../state-source.js';

export const partialAggregation: Rule = {
  name: 'partial_aggregation',
  async apply({ plan }, context) {
    const matches = matchAggregates(plan);
    if (matches.length === 0) return decline('not_needed', "the query has no aggregate of a table's rows");
    const rewritten = new Map<Plan, AggregatePlan>();
    const decisions: Decision[] = [];
    for (const match of matches) {
      let own: Decision[] = [];
      for (const source of await context.sourcesFor(match)) {
        const partial = context.exclusionOf(source, match.position) ?? source.check?.(match) ?? analyze(match, source);
        const offer = partial instanceof Declined ? partial : await source.offer(partial);
        if (offer instanceof Declined) own.push(refusalBy(source, offer));
        else if (!(partial instanceof Declined)) {
          rewritten.set(match.aggregate, mergeStates(partial, offer, source));
          // Why the other rollups do not serve is of no interest once one does.
          own = [
            ...own.filter((each) => each.source?.kind !== source.kind),
            { description: offer.description, source },
          ];
          break;
        }
      }
      decisions.push(...own);
    }
    if (decisions.length === 0) return decline('unsupported', 'the engine aggregates by itself');
    const replace = (node: Plan, old: Plan): Plan => rewritten.get(old) ?? withoutUnreadInput(node);
    return { plan: rewritten.size > 0 ? rewrite(plan, replace) : plan, decisions };
  },
};

/** Describe's expansion has only aggregates of its input. Once those read states, the plan must no longer name the table. */
function withoutUnreadInput(node: Plan): Plan {
  return node.kind === 'composite' && !nodesOf(node.expanded).includes(node.input)
    ? { ...node, input: node.expanded }
    : node;
}

/** Builds the same aggregate on the offer's states. */
function mergeStates(partial: PartialAggregate, offer: StateOffer, source: StateSource): AggregatePlan {
  const { aggregate, position, steps, measures, groupNumber } = partial;
  const { replacements, mergingFn } = offer;
  const replace = (expression: Expression): Expression =>
    replacements?.get(expression) ?? (expression.kind === 'call' ? withOperands(expression, replace) : expression);
  const replay = (input: Plan, step: RowStep): Plan =>
    step.kind === 'filter'
      ? (step.isBarrier ? barrier : filter)(input, rebound(replace(step.condition), input.columns))
      : derive(
          input,
          step.derived.map((each) => ({
            name: each.name,
            expression: rebound(replace(each.expression), input.columns),
          })),
        );
  return {
    ...aggregate,
    input: steps.reduce(replay, statesPlanOf(offer, source, position)),
    measures: measures.map((each) =>
      each.fn
        ? { ...each, columns: [groupNumber.name], fn: mergingFn?.(each) }
        : (offer.measures?.find(({ name }) => name === each.name) ?? each),
    ),
  };
}
