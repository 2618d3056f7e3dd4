import type { Column } from '../plan/columns.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import { nodesOf } from '../plan/walk.js';
import { allOf } from '../sql/fragment.js';
import { findMarks } from '../sql/marks.js';
import { marked } from '../sql/tree.js';
import { position } from './order.js';
import { bindWithinLimit } from './parameters.js';
import { needsAnAggregate, type QueryBlock, termOf } from './query-block.js';
import { type CompileOptions, type Cte, Scope, type UserAggregate } from './scope.js';
import { bodyOf, contentOf, type Select } from './select.js';
import { aggregate } from './steps/aggregate.js';
import { asOfJoin } from './steps/as-of-join.js';
import { coGroup } from './steps/co-group.js';
import { derive } from './steps/derive.js';
import { explode } from './steps/explode.js';
import { flatten } from './steps/flatten.js';
import { join } from './steps/join.js';
import { normalize } from './steps/normalize.js';
import { repeat } from './steps/repeat.js';
import { filter, limit, offset, orderBy, select } from './steps/shaping.js';
import { subquery, values } from './steps/sources.js';
import { top } from './steps/top.js';
import { layOut, type SqlText } from './text.js';

/** A whole plan as one SQL statement, and what an engine must know to run it. */
export interface Statement extends SqlText {
  readonly sql: string;
  /** A name for each parameter that is keyfold's own data. */
  readonly labels: readonly (string | undefined)[];
  /** The result's columns, nullable wherever the SQL can give null. */
  readonly columns: readonly Column[];
  readonly hasMixedTimes: boolean;
  readonly isOrdered: boolean;
  /** In SQLite, integer arithmetic that overflows goes on with a real. */
  readonly hasArithmetic: boolean;
  readonly functions: readonly UserAggregate[];
  /** On SQLite, the connection must then have the functions for regular expressions. */
  readonly usesRegexp: boolean;
  /** Whether a parameter holds today's date, so that the statement must not be kept for a later run. */
  readonly readsClock: boolean;
}

type Steps = { [Step in Exclude<Plan, TablePlan> as Step['kind']]: (plan: Step, scope: Scope) => QueryBlock };

const STEPS: Steps = {
  values,
  subquery,
  filter,
  derive,
  select,
  orderBy,
  limit,
  offset,
  repeat,
  explode,
  flatten,
  composite: ({ expanded }, scope) => scope.blockOf(expanded),
  join,
  asOfJoin,
  aggregate,
  coGroup,
  top,
  normalize,
};

function translate(plan: Plan, scope: Scope): QueryBlock {
  return (STEPS[plan.kind as keyof Steps] as (plan: Plan, scope: Scope) => QueryBlock)(plan, scope);
}

export function compile(plan: Plan, options: CompileOptions): Statement {
  const scope = new Scope(plan, options, translate);
  const { dialect } = scope;
  const block = scope.blockOf(plan);
  const selected = options.numberedAs
    ? new Map(block.columns).set(options.numberedAs, position(block, dialect))
    : block.columns;
  const last = { block, selected, isLast: true };
  const selects = prune(scope, last);

  const subqueries = scope.named.map((named) => ({
    name: named.relation.name,
    body: 'raw' in named ? () => named.raw : bodyOf(selects.get(named) as Select, scope),
    isMaterialized: 'block' in named && named.isMaterialized,
  }));
  const text = layOut(dialect.layout.statement(subqueries, bodyOf(last, scope)), dialect, true);

  return {
    fragments: text.fragments,
    ...bindWithinLimit(text, dialect),
    columns: plan.columns.map((column) => {
      const { nullable, zoned, element, scale } = termOf(block, column.name);
      return Object.assign({}, column, { nullable, zoned, element, scale, epoch: undefined, isUtc: undefined });
    }),
    hasMixedTimes: Boolean(dialect.hasMixedTimes),
    isOrdered: block.order.length > 0,
    hasArithmetic: nodesOf(plan).some(({ kind }) => kind === 'derive'),
    functions: scope.functions,
    usesRegexp: scope.calls.some(({ operator }) => operator.startsWith('regexp')),
    readsClock: scope.calls.some(({ operator }) => operator === 'today'),
  };
}

/** Compiles a table's filters to one condition, for a select that is written by hand. */
export function conditionsOn(filtered: Plan, options: CompileOptions): SqlText {
  const scope = new Scope(filtered, options, translate);
  return layOut(marked(allOf(scope.blockOf(filtered).where), { qualifies: true }), scope.dialect);
}

/** Prunes unused columns. It goes from last to first, because each select needs only what later selects read. */
function prune({ named }: Scope, last: Select): Map<Cte, Select> {
  const [selects, reads] = [new Map<Cte, Select>(), new Map<object, Set<string>>()];
  const noteReads = (select: Select): void => {
    for (const { relation, name } of contentOf(select).flatMap((content) => findMarks(content, 'column')))
      reads.set(relation, (reads.get(relation) ?? new Set<string>()).add(name));
  };
  if (named.length > 0) noteReads(last);
  for (const each of named.toReversed()) {
    if ('raw' in each) continue;
    const select = { block: each.block, selected: pickRead(each.block, each.offered, reads.get(each.relation)) };
    selects.set(each, select);
    noteReads(select);
  }
  return selects;
}

function pickRead(
  block: QueryBlock,
  offered: Select['selected'],
  read: ReadonlySet<string> | undefined,
): Select['selected'] {
  const picked = new Map([...offered].filter(([name]) => read?.has(name)));
  if (needsAnAggregate(block, picked.values()) || block.combined?.operator === 'except') return offered;
  return picked.size > 0 ? picked : new Map([...offered].slice(0, 1));
}
