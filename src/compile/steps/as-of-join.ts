/**
 * A join on `left.at >= right.at` would pair each row with every earlier one. So the other side's rows are numbered by
 * time, and both sides are stacked and sorted. A running maximum then carries the latest number forward to each row,
 * and an ordinary join on that number fetches the columns. The cost is that of a sort.
 */

import { widened } from '../../functions/function.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import type { AsOfJoinPlan } from '../../plan/nodes.js';
import { commonType, type DataType, type ScalarType } from '../../plan/types.js';
import type { Dialect } from '../../sql/dialect.js';
import { condition } from '../../sql/fragment.js';
import { instantOf } from '../../sql/instants.js';
import { sql } from '../../sql/tree.js';
import { compileExpression } from '../expression.js';
import { withCommonCollation } from '../layout.js';
import { over, position } from '../order.js';
import { ascending, makeTerm, POSITION, type QueryBlock, type Term, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';

const NUMBER: DataType = { type: 'integer', nullable: true };

export function asOfJoin(plan: AsOfJoinPlan, scope: Scope): QueryBlock {
  const { dialect } = scope;
  const [left, right] = [scope.relationOf(plan.input).scan(), scope.relationOf(plan.other).scan()];
  const claim = nameClaimer([...left.columns.keys(), ...right.columns.keys()]);
  const [time, number] = [claim('as_of'), claim('version')];
  const keys = plan.keys.map((key) => ({
    name: claim(`${key.left}_key`),
    terms: comparable(termOf(left, key.left), termOf(right, key.right), dialect),
  }));
  const [own, theirs = own] = plan.condition.operands;
  const times = comparable(compileExpression(own, left, dialect), compileExpression(theirs, right, dialect), dialect);
  const matched = [...keys, { name: time, terms: times }];
  const matchedOn = (side: 0 | 1): [string, Term][] => matched.map(({ name, terms }) => [name, terms[side]]);

  const required = [plan.asOf, ...(plan.matchMissing ? [] : plan.keys)].map((key) => termOf(right, key.right));
  const history = [...keys.map(({ terms }) => terms[1]), termOf(right, plan.asOf.right)].map(ascending);
  // ClickHouse's row numbers are unsigned.
  const place = position({ order: [...history, ...right.order] }, dialect);
  const numbers = dialect.name === 'clickhouse' ? { sql: dialect.cast(place.sql, 'integer') } : place;
  const versions = scope.toCte({
    ...right,
    role: 'versions',
    columns: new Map([...right.columns, ...matchedOn(1), [number, makeTerm('computed', POSITION, numbers)]]),
    where: required.filter(({ nullable }) => nullable).map(isPresent),
    order: [],
  });

  // The rows' own columns and their order pass through the stack.
  const order = left.order.map((key) => ({ ...key, name: claim('row_order') }));
  const carried = [...left.columns, ...order.map(({ name, term }) => [name, term] as const)];
  const nothing = (type: DataType): Term => makeTerm('computed', type, { sql: dialect.missing(type) });
  const changes = versions.scan();
  const ofChanges = new Map([
    ...carried.map(([name, term]) => [name, nothing(term)] as const),
    ...[...namesOf(matched), number].map((name) => [name, termOf(changes, name)] as const),
  ]);
  const stacked = scope
    .toCte({
      ...left,
      role: 'timeline',
      columns: new Map([...carried, ...matchedOn(0), [number, nothing(NUMBER)]]),
      order: [],
      combined: { operator: 'union all', others: [{ ...changes, columns: ofChanges }] },
    })
    .scan();

  // A row without a time comes before every version, and a row at a version's own time comes after it.
  const inTime = [{ ...ascending(termOf(stacked, time)), missingFirst: true }, ascending(termOf(stacked, number))];
  const partition = keys.map(({ name }) => termOf(stacked, name));
  const window = over(partition, inTime, dialect, sql`rows unbounded preceding`);
  const latest = claim('latest');
  const running = makeTerm('computed', NUMBER, { sql: sql`max(${termOf(stacked, number).sql}) ${window}` });
  const all = scope
    .toCte({ ...stacked, role: 'carried', columns: new Map(stacked.columns).set(latest, running) })
    .scan();
  const rows = scope.toCte({
    ...all,
    role: 'dated',
    where: [makeTerm('computed', POSITION, condition(sql`${termOf(all, number).sql} is null`))],
    order: order.map(({ name, descending }) => ({ term: termOf(all, name), descending })),
  });

  const { joined, right: found } = dialect.layout.join(
    { sides: [rows, versions], keys: [{ left: latest, right: number }], type: plan.type, matchMissing: false },
    scope,
  );
  const columns = new Map([...left.columns.keys()].map((name) => [name, termOf(joined, name)]));
  for (const { column, as } of plan.added) {
    const term = termOf(found, column);
    columns.set(as, plan.type === 'left' ? { ...term, nullable: true } : term);
  }
  return { ...joined, role: 'joined', columns };
}

function isPresent({ sql: value }: Term): Term {
  return makeTerm('computed', POSITION, condition(sql`${value} is not null`));
}

/** Brings a value of each side into one form, in which they sort and group together as a join would compare them. */
function comparable(left: Term, right: Term, dialect: Dialect): [Term, Term] {
  const type = commonType(left.type, right.type) as ScalarType;
  const convert = (value: Term): Term => {
    if (dialect.name === 'sqlite' && type === 'timestamp')
      return makeTerm('computed', { type: 'real', nullable: value.nullable }, { sql: instantOf(value) });
    const own = dialect.name === 'sqlite' ? value : widened(value, type, dialect);
    const [exact] = withCommonCollation(own, value === left ? right : left, dialect);
    return makeTerm('computed', { ...value, type }, exact);
  };
  return [convert(left), convert(right)];
}
