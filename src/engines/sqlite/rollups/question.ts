/** An aggregate, seen as a question that a rollup might answer. */
import { combinerNamed } from '../../../aggregates/registry.js';
import { among, namesOf } from '../../../plan/columns.js';
import { BUCKETS, type Bucket, type Expression } from '../../../plan/expressions.js';
import type { AggregatePlan, DerivePlan, FilterPlan, Plan, TablePlan } from '../../../plan/nodes.js';
import { distinctKeys, type Key } from '../../../syntax/name-lists.js';

export interface Question {
  readonly aggregate: AggregatePlan;
  readonly table: TablePlan;
  /** What stands between the two, in order. */
  readonly steps: readonly (FilterPlan | DerivePlan)[];
}

export function questionOf(aggregate: AggregatePlan): Question | undefined {
  const steps: (FilterPlan | DerivePlan)[] = [];
  let node: Plan = aggregate.input;
  // A select and a sort change nothing for the aggregates that rollups keep.
  for (
    ;
    node.kind === 'filter' || node.kind === 'derive' || node.kind === 'select' || node.kind === 'orderBy';
    node = node.input
  ) {
    if (node.kind === 'filter' || node.kind === 'derive') steps.unshift(node);
  }
  if (node.kind !== 'table') return undefined;
  // Without the selects, a name that was selected away and then derived anew would mean two things.
  const names = [...namesOf(node.columns), ...derivedNames(steps)];
  const isReused = names.some(
    (name, index) => index >= node.columns.length && among(names.slice(0, index))(name.toLowerCase()),
  );
  return isReused ? undefined : { aggregate, table: node, steps };
}

export function derivedNames(steps: Question['steps']): string[] {
  return steps.flatMap((step) => (step.kind === 'derive' ? namesOf(step.derived) : []));
}

/** The column and the bucket, where the expression is a date bucket of a column. */
export function bucketIn(expression: Expression): { column: string; bucket: Bucket } | undefined {
  if (expression.kind !== 'call' || expression.operands[0].kind !== 'column') return undefined;
  const bucket = BUCKETS.find((candidate) => candidate === expression.operator);
  return bucket && { column: expression.operands[0].name, bucket };
}

/** The keys and columns of a rollup that would answer it, where a sensible one would. */
export function wantedRollup({ aggregate, table, steps }: Question): { keys: Key[]; columns: string[] } | undefined {
  const derived = new Map<string, Key[]>();
  const keysOfName = (column: string): Key[] => derived.get(column) ?? [{ column }];
  const keysIn = (expression: Expression): Key[] => {
    const bucketed = bucketIn(expression);
    if (bucketed && !derived.has(bucketed.column)) return [bucketed];
    if (expression.kind === 'call') return distinctKeys(expression.operands.flatMap(keysIn));
    return expression.kind === 'column' ? keysOfName(expression.name) : [];
  };
  const filtered: Key[] = [];
  for (const step of steps) {
    if (step.kind === 'filter') filtered.push(...keysIn(step.condition));
    else for (const { name, expression } of step.derived) derived.set(name, keysIn(expression));
  }
  const keys = distinctKeys([...aggregate.keys.flatMap(keysOfName), ...filtered]);
  const isKept = aggregate.measures.every(
    ({ combiner, columns }) => combinerNamed(combiner).merge && !columns.some((column) => derived.has(column)),
  );
  // Nearly every row has its own real or time, so such a rollup would be as large as the table.
  const isCoarse = keys.every(
    ({ column, bucket }) =>
      bucket || !table.columns.some(({ name, type }) => name === column && (type === 'real' || type === 'timestamp')),
  );
  return isKept && isCoarse
    ? { keys, columns: [...new Set(aggregate.measures.flatMap(({ columns }) => columns))] }
    : undefined;
}
