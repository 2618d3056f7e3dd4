/**
 * Makes the statement test the values that its tables do not guarantee. Without that, SQLite would add '12abc' to a sum as 12.
 *
 * Before:  select sum(total) from orders
 * After:   select sum(total) from orders where <total is a number, or else fail with the column's name>
 */

import { decline } from '../../common/reason.js';
import { quote, quoteAll } from '../../common/wording.js';
import { namesOf } from '../../plan/columns.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import type { Decision, Rule } from '../rule.js';

export const checkTypes: Rule = {
  name: 'check_types',
  async apply(plan, { metadata: { compileOptions } }) {
    const checks = new Map<Plan, string[]>();
    const decisions: Decision[] = [];
    for (const node of nodesOf(plan)) {
      if (node.kind !== 'table' && node.kind !== 'subquery') continue;
      const checked = namesOf(node.columns.filter((column) => compileOptions.adapter?.(node, column).violations));
      if (checked.length === 0) continue;
      checks.set(node, checked);
      const source = node.kind === 'table' ? quote(node.name) : 'the Kysely select';
      decisions.push({ description: `Any value that is read from ${quoteAll(checked)} of ${source} is tested.` });
    }
    if (checks.size === 0) return decline('not_needed', 'the tables guarantee the declared types');
    const withChecks = (node: Plan, original: Plan): Plan =>
      node.kind === 'table' || node.kind === 'subquery' ? { ...node, checked: checks.get(original) } : node;
    return { plan: rewrite(plan, withChecks), decisions };
  },
};
