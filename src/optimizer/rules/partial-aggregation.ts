/**
 * SQLite groups by sorting every row. It is many times as quick to give its GROUP BY one row of partial states for each group,
 * as Beam lifts a combiner in front of a shuffle. The filters and the derived keys then run on those rows.
 *
 * Before:  select region, avg(price) from sales where product = 'figs' group by region
 * After:   select region, sum(price_sum) / sum(price_count) from <states by region, product> where product = 'figs' group by region
 */

import { Declined, decline } from '../../common/reason.js';
import { rebound } from '../../functions/call.js';
import type { AggregatePlan, Plan } from '../../plan/nodes.js';
import { barrier, derive, filter } from '../../plan/shaping.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import {
  type AggregateMatch,
  analyze,
  matchAggregates,
  type PartialAggregate,
  type RowStep,
} from '../partial-aggregate.js';
import { type Decision, type Rule, type RuleContext, refusalBy } from '../rule.js';
import { type StateOffer, type StateSource, statesPlanOf } from '../state-source.js';

export const partialAggregation: Rule = {
  name: 'partial_aggregation',
  async apply({ plan }, context) {
    const matches = matchAggregates(plan);
    if (matches.length === 0) return decline('not_needed', "the query has no aggregate of a table's rows");
    const rewritten = new Map<Plan, AggregatePlan>();
    const decisions: Decision[] = [];
    for (const match of matches) {
      const { aggregate, decisions: own } = await onStates(match, context);
      if (aggregate) rewritten.set(match.aggregate, aggregate);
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

export interface Rewritten {
  /** Absent where no source serves. */
  readonly aggregate?: AggregatePlan;
  readonly decisions: readonly Decision[];
}

/** Builds the aggregate on the states of the first source that can serve. */
export async function onStates(match: AggregateMatch, context: RuleContext): Promise<Rewritten> {
  const refusals: Decision[] = [];
  for (const source of await context.sourcesFor(match)) {
    const partial = context.exclusionOf(source, match.position) ?? source.check?.(match) ?? analyze(match, source);
    const offer = partial instanceof Declined ? partial : await source.offer(partial);
    if (offer instanceof Declined) refusals.push(refusalBy(source, offer));
    else if (!(partial instanceof Declined)) {
      // Why the other rollups do not serve is of no interest once one does.
      const others = refusals.filter((each) => each.source?.kind !== source.kind);
      const decisions = [...others, { description: offer.description, source }];
      return { aggregate: mergeStates(partial, offer, source), decisions };
    }
  }
  return { decisions: refusals };
}

/** Builds the same aggregate on the offer's states. */
function mergeStates(partial: PartialAggregate, offer: StateOffer, source: StateSource): AggregatePlan {
  const { aggregate, position, steps, measures, groupNumber } = partial;
  const { onGroups, mergingFn } = offer;
  const replay = (input: Plan, step: RowStep): Plan =>
    step.kind === 'filter'
      ? (step.isBarrier ? barrier : filter)(input, rebound(step.condition, input.columns))
      : derive(
          input,
          step.derived.map(({ name, expression }) => ({ name, expression: rebound(expression, input.columns) })),
        );
  const states = statesPlanOf(offer, source, position);
  return {
    ...aggregate,
    input: steps.reduce(replay, onGroups?.(states) ?? states),
    measures: measures.map((each) =>
      each.fn
        ? { ...each, columns: [groupNumber.name], fn: mergingFn?.(each) }
        : (offer.measures?.find(({ name }) => name === each.name) ?? each),
    ),
  };
}
