/** Repeats each row once for each number of a series. */

import type { RepeatPlan } from '../../plan/nodes.js';
import { type ByEngine, forEngine } from '../../sql/dialect.js';
import { type Sql, sql } from '../../sql/tree.js';
import { ascending, type Join, makeTerm, POSITION, type QueryBlock, termOf } from '../query-block.js';
import { makeRelation } from '../relation.js';
import type { Scope } from '../scope.js';
import { lines } from '../text.js';

/** Returns the join that adds the numbers to a row, and the SQL for the number. `last` is the plan's `to`. */
type Series = (plan: RepeatPlan, last: Sql, scope: Scope) => Join & { readonly number: Sql };

const SERIES: ByEngine<Series> = {
  sql: ({ from, by }, last, scope) => {
    const name = scope.freeName('series');
    return {
      keyword: 'cross join lateral',
      source: sql`generate_series(${sql.lit(from)}, ${last}, ${sql.lit(by)}) as ${sql.id(name)}("number")`,
      number: sql.id(name, 'number'),
    };
  },
  sqlite: (plan, last, scope) => {
    const name = scope.freeName('series');
    return typeof plan.to === 'number' ? listed(plan, name) : counted(plan, last, name, scope);
  },
  clickhouse: ({ from, by }, last) => ({
    keyword: 'array join',
    source: sql`range(toInt64(${sql.lit(from)}), ifNull(${last}, ${sql.lit(from - 1)}) + 1, ${sql.lit(by)}) as _keyfold_number`,
    number: sql`_keyfold_number`,
  }),
};

function listed({ from, to, by }: RepeatPlan, name: string): ReturnType<Series> {
  const rows = Array.from({ length: (Number(to) - from) / by + 1 }, (_, index) => sql`(${sql.lit(from + index * by)})`);
  return {
    keyword: 'cross join',
    source: sql`(values ${sql.join(rows)}) as ${sql.id(name)}`,
    number: sql.id(name, 'column1'),
  };
}

/** SQLite has no series of its own, so a recursive select counts as far as any row needs. */
function counted({ input, from, to, by }: RepeatPlan, last: Sql, name: string, scope: Scope): ReturnType<Series> {
  const relation = makeRelation(name, { types: new Map([['number', POSITION]]) }, scope.dialect);
  const next = sql`"number" + ${sql.lit(by)}`;
  const max = sql`(select max(${sql.id(String(to))}) from ${sql.id(scope.relationOf(input).name)})`;
  const more = sql`select ${next} from ${sql.id(name)} where ${next} <= ${max}`;
  scope.named.push({ relation, raw: lines([sql`select ${sql.lit(from)} as "number"`, sql`union all`, more]) });
  const number = sql.id(name, 'number');
  return { keyword: 'join', source: relation.scan().from, condition: sql`on ${number} <= ${last}`, number };
}

export function repeat(plan: RepeatPlan, scope: Scope): QueryBlock {
  const rows = scope.relationOf(plan.input).scan();
  const reads = typeof plan.to === 'string' ? [termOf(rows, plan.to)] : [];
  const { number, ...join } = forEngine(SERIES, scope.dialect)(plan, reads[0]?.sql ?? sql.lit(plan.to), scope);
  const term = makeTerm('column', POSITION, { sql: number });
  return {
    ...rows,
    role: 'repeated',
    joins: [{ ...join, reads }],
    columns: new Map(rows.columns).set(plan.as, term),
    order: [...rows.order, ascending(term)],
  };
}
