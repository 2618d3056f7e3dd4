/**
 * SQLite joins through an index that it builds row by row. Once that outgrows the cache, each row costs a read from disk, and
 * ten times the rows take twenty times as long. With both sides sorted by the keys, the index is built and read in order.
 *
 * Before:  select * from a join b on a.id = b.id
 * After:   with x as materialized (select * from a order by id), y as materialized (select * from b order by id)
 *          select * from x join y on x.id = y.id
 */

import { decline } from '../../common/reason.js';
import { quoteAll } from '../../common/wording.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import type { Decision, Rule } from '../rule.js';

export const sortLargeJoins: Rule = {
  name: 'sort_large_joins',
  async apply({ plan }, { metadata, thresholds }) {
    const joins = nodesOf(plan).filter((node) => node.kind === 'join');
    if (joins.length === 0) return decline('not_needed', 'the query has no join');
    if (!metadata.unindexedRows) return decline('not_needed', 'the engine has hash joins');
    const isLarge = async (side: Plan, keys: readonly string[]): Promise<boolean> => {
      if (side.kind === 'select') return isLarge(side.input, keys);
      if (side.kind === 'derive') {
        // An index also serves a column under another name.
        const before = (key: string): string => {
          const { expression } = side.derived.find(({ name }) => name === key) ?? {};
          return expression?.kind === 'column' ? expression.name : key;
        };
        return isLarge(side.input, keys.map(before));
      }
      return side.kind === 'table' && ((await metadata.unindexedRows?.(side, keys)) ?? 0) >= thresholds.largeJoinRows;
    };
    const large = new Set<Plan>();
    const decisions: Decision[] = [];
    for (const join of joins) {
      const [left, right] = [join.keys.map((key) => key.left), join.keys.map((key) => key.right)];
      if (!(await isLarge(join.other, right)) || !(await isLarge(join.input, left))) continue;
      large.add(join);
      decisions.push({ description: `Both sides of the join on ${quoteAll(left)} are sorted first.` });
    }
    if (large.size === 0) return decline('no_gain', 'no join reads two large tables whole, without an index');
    const sorted = (node: Plan, original: Plan): Plan =>
      node.kind === 'join' && large.has(original) ? { ...node, sortsInputs: true } : node;
    return { plan: rewrite(plan, sorted), decisions };
  },
};
