import { DummyDriver } from 'kysely';
import type { Column } from '../plan/columns.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import { type Draft, termOf } from './draft.js';
import { kyselyOver } from './kysely-over.js';
import { type Creator, position, renderSelect, type Select } from './render.js';
import { type CompileOptions, Scope, type UserAggregate } from './scope.js';
import { aggregate } from './steps/aggregate.js';
import { coGroup } from './steps/co-group.js';
import { join } from './steps/join.js';
import { rescale } from './steps/rescale.js';
import { derive, filter, limit, orderBy, select } from './steps/shaping.js';
import { subquery, values } from './steps/sources.js';
import { top } from './steps/top.js';
import { layOut, type SqlText, withPlaceholders } from './text.js';

/** A whole plan as one SQL statement, and what an engine must know to run it. */
export interface Statement extends SqlText {
  readonly sql: string;
  /** The result's columns, nullable wherever the SQL can give null. */
  readonly columns: readonly Column[];
  readonly isOrdered: boolean;
  readonly reads: ReadonlyMap<TablePlan, ReadonlySet<string>>;
  readonly functions: readonly UserAggregate[];
}

type Steps = { [Step in Exclude<Plan, TablePlan> as Step['kind']]: (plan: Step, scope: Scope) => Draft };

const STEPS: Steps = {
  values,
  subquery,
  filter,
  derive,
  select,
  orderBy,
  limit,
  join,
  aggregate,
  coGroup,
  top,
  rescale,
};

/** Builds queries and never runs them. */
const builder: Creator = kyselyOver(new DummyDriver());

function translate(plan: Plan, scope: Scope): Draft {
  return (STEPS[plan.kind as keyof Steps] as (plan: Plan, scope: Scope) => Draft)(plan, scope);
}

export function compile(plan: Plan, options: CompileOptions): Statement {
  const scope = new Scope(plan, options, translate);
  const { dialect } = scope;
  const draft = scope.draftOf(plan);
  const last: Select = renderSelect(
    builder,
    draft,
    options.numberedAs ? new Map(draft.columns).set(options.numberedAs, position(draft, dialect)) : draft.columns,
    { dialect, isLast: true },
  );
  // Last to first: rendering a select tells those before it which columns it reads.
  const named = scope.named.toReversed().map((each) => ({
    name: each.name,
    body: 'raw' in each ? each.raw : renderSelect(builder, each.draft, each.selected(), { dialect, isLast: false }),
  }));
  const prefix = named.reduceRight(
    (creator, { name, body }) => creator.with(name, () => body as Select) as Creator,
    builder,
  );
  const withClause = prefix.selectNoFrom([]).toOperationNode().with;
  const text = dialect.nestsSubqueries
    ? layOut(last.toOperationNode(), dialect, new Map(named.map(({ name, body }) => [name, body.toOperationNode()])))
    : layOut({ ...last.toOperationNode(), ...(withClause && { with: withClause }) }, dialect);
  const statement = withPlaceholders(text, dialect);

  return {
    ...text,
    sql: statement + (dialect.suffix?.(statement) ?? ''),
    columns: plan.columns.map((column) => {
      const { nullable, zoned, element } = termOf(draft, column.name);
      return { ...column, nullable, zoned, element };
    }),
    isOrdered: draft.order.length > 0,
    reads: scope.reads,
    functions: scope.functions,
  };
}
