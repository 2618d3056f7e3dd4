import { count } from '../../aggregates/count.js';
import { aggregate, request } from '../../aggregates/plan.js';
import { call } from '../../functions/call.js';
import { among, findColumn, freeName, namesOf } from '../../plan/columns.js';
import { literal, reference } from '../../plan/expressions.js';
import { join as joinPlans } from '../../plan/join.js';
import type { JoinPlan, Plan } from '../../plan/nodes.js';
import { derive, filter, limit, select } from '../../plan/shaping.js';
import { condition } from '../../sql/fragment.js';
import { sql } from '../../sql/tree.js';
import { asserted, type Failure } from '../assertions.js';
import { ascending, makeTerm, type QueryBlock, type Relation, type Term, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';

export function join(plan: JoinPlan, scope: Scope): QueryBlock {
  const { type } = plan;
  if (type === 'semi' || type === 'anti') return semiJoin(plan, scope);
  const sides = sidesOf(plan, checkedInput(plan, scope), scope.relationOf(plan.other), scope);
  // An inner join without a match would let an engine skip the check.
  const written = plan.expect === 'one' ? 'left' : type;
  const { joined: left, right } = scope.dialect.layout.join({ ...plan, type: written, sides }, scope);

  const joined = (term: Term): Term => (type === 'left' ? { ...term, nullable: true } : term);
  const columns = new Map(left.columns);
  for (const { column, as } of plan.added) columns.set(as, joined(termOf(right, column)));
  const matchesOnce =
    plan.other.kind === 'aggregate' && plan.other.keys.every((key) => plan.keys.some(({ right }) => right === key));
  const order = matchesOnce ? left.order : [...left.order, ...right.order];
  return { ...left, role: 'joined', columns, order };
}

/**
 * Returns the join's input, behind a check of every key if the join has an expectation. A check of each joined row would
 * miss the rows that an engine drops early for a later filter.
 */
function checkedInput(plan: JoinPlan, scope: Scope): Relation {
  const { input, keys, expect, matchMissing } = plan;
  const rows = scope.relationOf(input);
  if (!expect) return rows;
  const { matches, name } = matchCounts(plan, scope);
  const own = [...new Set(keys.map(({ left }) => left))];
  const type = expect === 'one' ? 'left' : 'inner';
  const counted = joinPlans(aggregate(input, own, []), { other: matches, type, keys, matchMissing });
  const found = call('coalesce', [reference(findColumn(counted.columns, name)), literal(0)]);
  const first = limit(filter(counted, call('ne', [found, literal(1)])), 1);
  const mismatch = scope.relationOf(first, 'mismatch').scan();
  const example = { names: own, keys: own.map((key) => termOf(mismatch, key)) };
  const { sql: number } = termOf(mismatch, name);
  const failures: Failure[] = [
    { assertion: 'no_match', when: sql`${number} is null`, ...example },
    { assertion: 'several_matches', when: sql`${number} > 1`, ...example },
  ];
  const check = aggregate(first, [], [{ ...request(count, []), name }]);
  const where = [asserted(failures.slice(expect === 'one' ? 0 : 1), scope.dialect)];
  scope.define(check, scope.toCte({ ...scope.blockOf(check), role: 'expectation', where }));
  const checked = joinPlans(check, { other: input, type: 'cross', keys: [] });
  return scope.relationOf(select(checked, namesOf(input.columns)), 'checked');
}

/** Plans the other side's distinct keys, with the number of its rows that has each. */
function matchCounts(plan: JoinPlan, scope: Scope): { matches: Plan; name: string } {
  const keys = [...new Set(plan.keys.map(({ right }) => right))];
  const name = freeName('matches', among([...keys, ...namesOf(plan.input.columns)]));
  // Grouping a case-insensitive key keeps one spelling, which a case-sensitive left side would not match to the others.
  const collationOf = (side: Plan, name: string): string | undefined =>
    termOf(scope.relationOf(side).scan(), name).collation;
  const exact = (scope.hasCollations ? plan.keys : [])
    .filter(
      ({ left, right }) =>
        collationOf(plan.other, right) && collationOf(plan.other, right) !== collationOf(plan.input, left),
    )
    .map(({ right }) => ({
      name: right,
      expression: call('concat', [reference(findColumn(plan.other.columns, right)), literal('')]),
    }));
  const matches = aggregate(exact.length > 0 ? derive(plan.other, exact) : plan.other, keys, [
    { ...request(count, []), name },
  ]);
  return { matches, name };
}

/**
 * Compiles a semi or anti join as a join to the other side's distinct keys. Every engine hashes or indexes that, which
 * is not true of `exists`.
 */
function semiJoin(plan: JoinPlan, scope: Scope): QueryBlock {
  const { matches, name } = matchCounts(plan, scope);
  const sides = sidesOf(plan, checkedInput(plan, scope), scope.relationOf(matches, 'keys'), scope);
  const type = plan.type === 'semi' ? 'inner' : 'left';
  const { joined, right } = scope.dialect.layout.join({ ...plan, type, sides }, scope);
  const hasNone = makeTerm(
    'computed',
    { type: 'boolean', nullable: false },
    condition(sql`${termOf(right, name).sql} is null`),
  );
  return { ...joined, role: 'filtered', where: plan.type === 'anti' ? [hasNone] : [] };
}

function sidesOf(plan: JoinPlan, left: Relation, right: Relation, scope: Scope): [Relation, Relation] {
  if (!plan.sortsInputs) return [left, right];
  const sorted = (relation: Relation, side: 'left' | 'right'): Relation => {
    const rows = relation.scan();
    // SQLite's automatic index starts with the last key.
    const storedBy = plan.keys.map((key) => ascending(termOf(rows, key[side]))).reverse();
    return scope.toCte({ ...rows, role: 'sorted', storedBy });
  };
  return [sorted(left, 'left'), sorted(right, 'right')];
}
