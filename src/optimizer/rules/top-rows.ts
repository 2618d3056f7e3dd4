/**
 * A sort with a limit needs only the first rows of each key, and those can be picked while the rows are read. The steps stay as
 * they are, and run on those few rows. As in partial aggregation, a column that a filter reads becomes a further key.
 *
 * Before:  select * from sales where product = 'figs' order by price desc limit 3
 * After:   select * from <the 3 dearest rows of each product> where product = 'figs' order by price desc limit 3
 */

import { Declined, decline } from '../../common/reason.js';
import { plural } from '../../common/wording.js';
import { namesOf } from '../../plan/columns.js';
import {
  type AggregatePlan,
  freeze,
  type LimitPlan,
  type Ordering,
  type Plan,
  type TopPlan,
} from '../../plan/nodes.js';
import { orderBy, select } from '../../plan/shaping.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import type { TopRowsMatch } from '../holistic-states.js';
import { type AggregateMatch, analyze, matchAggregate } from '../partial-aggregate.js';
import { type Decision, type Rule, refusalBy } from '../rule.js';
import { statesPlanOf } from '../state-source.js';

export const topRows: Rule = {
  name: 'top_rows',
  async apply({ plan }, context) {
    const rewritten = new Map<Plan, Plan>();
    const decisions: Decision[] = [];
    const limits = nodesOf(plan).filter((node) => node.kind === 'limit' || node.kind === 'top');
    for (const [index, node] of limits.entries()) {
      // A negative position differs from that of every aggregate.
      const match = matchTop(node, -1 - index);
      if (!match) continue;
      for (const source of await context.sourcesFor(match)) {
        const partial = context.exclusionOf(source, match.position) ?? source.check?.(match) ?? analyze(match, source);
        const offer = partial instanceof Declined ? partial : await source.offer(partial);
        if (offer instanceof Declined) {
          decisions.push(refusalBy(source, offer));
          continue;
        }
        const position = { column: namesOf(offer.columns).at(-1) as string, descending: false };
        const kept = orderBy(statesPlanOf(offer, source, match.position), [position]);
        rewritten.set(node, withTable(node, select(kept, namesOf(match.table.columns))));
        const count = plural(match.top.count, 'row');
        decisions.push({ description: `${offer.description} Each group keeps its first ${count}.`, source });
        break;
      }
    }
    if (decisions.length === 0)
      return decline('not_needed', 'no sort with a limit reads rows that keyfold can pick from');
    return { plan: rewritten.size > 0 ? rewrite(plan, (node, old) => rewritten.get(old) ?? node) : plan, decisions };
  },
};

/** Describes the step as an aggregate, whose keys are those that the limit counts within. */
function matchTop(node: LimitPlan | TopPlan, position: number): (AggregateMatch & { top: TopRowsMatch }) | undefined {
  const keys = node.kind === 'top' ? node.keys : node.within;
  const offset = node.kind === 'limit' && keys.length === 0 && node.input.kind === 'offset' ? node.input : undefined;
  const { input } = offset ?? node;
  const aggregate: AggregatePlan = { kind: 'aggregate', input, keys, measures: [], defaults: false, columns: [] };
  const match = matchAggregate(aggregate);
  if (!match || match.obstacle || match.replacement || node.count === 0) return undefined;
  // A later sort decides first, and an earlier one breaks its ties.
  const sorts = nodesOf(input)
    .toReversed()
    .flatMap((each) => (each.kind === 'orderBy' ? each.by : []));
  const by: Ordering[] = node.kind === 'top' ? [{ column: node.column, descending: node.largest }, ...sorts] : sorts;
  if (by.length + keys.length === 0) return undefined;
  const measures = [{ name: 'top', combiner: 'top', columns: by.map(({ column }) => column), options: {} }];
  const top = { descending: by.map(({ descending }) => descending), count: node.count + (offset?.count ?? 0) };
  return { ...match, aggregate: { ...aggregate, measures }, position, top };
}

/** Gives one chain of steps other rows. Any other step that shares a part of the chain still reads the table. */
function withTable(last: Plan, rows: Plan): Plan {
  return nodesOf(last).reduce((input, node) => ('input' in node ? freeze({ ...node, input }) : input), rows);
}
