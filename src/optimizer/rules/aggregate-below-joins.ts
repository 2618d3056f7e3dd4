/**
 * Rows that share their join keys meet the same matches. So where the measures read only the first table, its partial states
 * can be joined in place of its rows. A key with two matches then counts its states twice, as it would its rows. This is Yan
 * and Larson's eager aggregation, and any source of states can serve it.
 *
 * Before:  select category, sum(units) from lines join products using (sku) group by category
 * After:   select category, sum(units_sum) from <states of lines by sku> join products using (sku) group by category
 */

import { combinerNamed } from '../../aggregates/registry.js';
import { Declined, decline } from '../../common/reason.js';
import { quote, quoteAll } from '../../common/wording.js';
import { findColumn, nameClaimer, namesOf } from '../../plan/columns.js';
import { type AggregatePlan, freeze, type NamedMeasure, type Plan } from '../../plan/nodes.js';
import { select } from '../../plan/shaping.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import {
  type ChainStep,
  type JoinChain,
  matchJoinChains,
  namesMadeBy,
  namesReadByMeasure,
  pruned,
  pushedDown,
  replay,
} from '../join-chain.js';
import { type AggregateMatch, matchAggregates } from '../partial-aggregate.js';
import { type Decision, declinedBecause, type Rule, type RuleContext, type RuleResult } from '../rule.js';
import { onStates, type Rewritten } from './partial-aggregation.js';

export const aggregateBelowJoins: Rule = {
  name: 'aggregate_below_joins',
  apply: ({ plan }, context) => rewriteChains(plan, (chain) => joinStates(chain, context)),
};

/** Replaces each aggregate of joined rows by what `change` makes of it. */
export async function rewriteChains(
  plan: Plan,
  change: (chain: JoinChain) => Promise<Rewritten | Declined>,
): Promise<RuleResult | Declined> {
  const chains = matchJoinChains(plan);
  if (chains.length === 0) return decline('not_needed', "the query has no aggregate of a table's joined rows");
  const rewritten = new Map<Plan, AggregatePlan>();
  const decisions: Decision[] = [];
  for (const chain of chains) {
    const result = chain instanceof Declined ? chain : await change(chain);
    if (result instanceof Declined) decisions.push(declinedBecause(result.reason));
    else {
      decisions.push(...result.decisions);
      if (result.aggregate) rewritten.set((chain as JoinChain).aggregate, result.aggregate);
    }
  }
  if (decisions.length === 0) return decline('unsupported', 'the engine aggregates by itself');
  return { plan: rewritten.size > 0 ? rewrite(plan, (node, old) => rewritten.get(old) ?? node) : plan, decisions };
}

/** Describes the aggregate that can run below a chain's joins, and the steps that its groups must then pass. */
export function splitAtJoins(chain: JoinChain): { match: AggregateMatch; above: ChainStep[] } | Declined {
  const { aggregate, position } = chain;
  const { steps } = pruned(chain.steps, [...aggregate.keys, ...aggregate.measures.flatMap(namesReadByMeasure)]);
  const { below, above: rest } = pushedDown({ ...chain, steps });
  const own = namesOf(below.columns);
  const wanted = [...aggregate.keys];
  const measures: NamedMeasure[] = [];
  for (const measure of aggregate.measures) {
    const { label, merge, ignoresRepeats } = combinerNamed(measure.combiner);
    const isBelow = measure.columns.every((name) => own.includes(name));
    const hasStates = measure.fn ? measure.where === undefined && !aggregate.groupingSets : merge !== undefined;
    if (measure.oncePer) return decline('needs_rows', `${label} once per key needs every row`, label);
    if (measure.where !== undefined) wanted.push(measure.where);
    if (isBelow && hasStates) measures.push({ ...measure, where: undefined });
    // A minimum or a distinct count is the same over the joined groups as over their rows.
    else if (ignoresRepeats) wanted.push(...measure.columns);
    else if (isBelow) return decline('needs_rows', `${label} needs every row`, label);
    else return decline('needs_rows', `${label} of ${quoteAll(measure.columns)} reads the other side of a join`);
  }
  const { steps: above, read } = pruned(rest, wanted);
  const keys = below.columns.filter(({ name }) => read.has(name));
  const results = measures.map(({ name }) => findColumn(aggregate.columns, name));
  const [match] = matchAggregates(
    freeze({
      kind: 'aggregate',
      input: below,
      keys: namesOf(keys),
      measures,
      defaults: false,
      columns: [...keys, ...results],
    }),
  );
  return { match: { ...(match as AggregateMatch), position }, above };
}

/** Builds the chain's aggregate on the states of its table, from the first source that can serve. */
export async function joinStates(chain: JoinChain, context: RuleContext): Promise<Rewritten | Declined> {
  const split = splitAtJoins(chain);
  if (split instanceof Declined) return split;
  const { match, above } = split;
  const isNarrowed = await mayUseIndex(match, above, context);
  const { aggregate: partial, decisions } = await onStates(match, {
    ...context,
    exclusionOf: (source, position) =>
      context.exclusionOf(source, position) ??
      (isNarrowed && source.kind !== 'rollup' ? decline('no_gain', 'an index may serve the join') : undefined),
  });
  if (!partial) return { decisions };
  const ofStates = partial.measures.flatMap(({ states, columns }) => (states ? Object.values(states) : columns));
  const kept = [...new Set([...partial.keys, ...ofStates])];
  const claim = nameClaimer(kept);
  const taken = above.flatMap(namesMadeBy).find((name) => claim(name) !== name);
  if (taken !== undefined) return decline('unsupported', `column ${quote(taken)} has the name of an aggregate state`);
  const measures = chain.aggregate.measures.map((asked) => {
    const merged = partial.measures.find(({ name }) => name === asked.name);
    return merged ? { ...merged, where: asked.where } : asked;
  });
  const input = above.reduce(replay, select(partial.input, kept));
  return { aggregate: { ...chain.aggregate, input, measures }, decisions };
}

/** Tests whether SQLite could start from a few rows of another side, and find their matches in the table by an index. */
export async function mayUseIndex(
  { table }: Pick<AggregateMatch, 'table'>,
  steps: readonly ChainStep[],
  { metadata }: RuleContext,
): Promise<boolean> {
  const keys = steps.flatMap((step) => {
    if (step.kind !== 'join') return [];
    const isFiltered = nodesOf(step.other).some(
      ({ kind }) => kind === 'filter' || kind === 'limit' || kind === 'values',
    );
    const choosesRows = isFiltered || step.type === 'semi' || steps.some(({ kind }) => kind === 'condition');
    return choosesRows ? step.keys.map(({ left }) => left) : [];
  });
  return keys.length > 0 && (await metadata.unindexedRows?.(table, keys)) === undefined;
}
