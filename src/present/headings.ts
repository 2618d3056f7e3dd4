import { framedAggregateOf, withPlainFrames } from '../aggregates/frames.js';
import { combinerNamed } from '../aggregates/registry.js';
import { isCall } from '../functions/call.js';
import { type Column, namesOf } from '../plan/columns.js';
import { BUCKETS, type Bucket } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { totalsIn } from '../plan/totals.js';

/** A result column, with the facts from the plan that affect how it is displayed. */
export interface Heading extends Pick<Column, 'name' | 'type'> {
  /** Whether the rows were grouped by it. */
  readonly isKey?: boolean;
  readonly bucket?: Bucket | undefined;
  /** The bin width, if the column holds bins of numbers. */
  readonly width?: number | undefined;
  /** The number of decimals with which to show a real, if it has been rounded for display. */
  readonly decimals?: number | undefined;
  /** Whether it is 0 for a group without rows. */
  readonly addsUp?: boolean | undefined;
  /** Whether it is one of a pivot's columns, which share a scale. */
  readonly isPivoted?: boolean;
  /** If it is the moving mean of another column, this is that column's name. The two share a scale. */
  readonly smooths?: string;
  /** Whether it is a pivot's total of the other columns. */
  readonly isTotal?: boolean;
  /** In a result with totals, the column of levels has the keys that it counts. */
  readonly levelOf?: readonly string[] | undefined;
}

export type Batches = Iterable<unknown[][]> | AsyncIterable<unknown[][]>;

export function headingsOf(plan: Plan): Heading[] {
  const totals = totalsIn(plan.columns);
  return plan.columns.map(({ name, type }) =>
    name === totals?.level ? { name, type, levelOf: totals.keys } : { name, type, ...meaningOf(plan, name) },
  );
}

function meaningOf(plan: Plan, name: string): Partial<Heading> {
  if (!('input' in plan)) return {};
  const inner = (): Partial<Heading> => (namesOf(plan.input.columns).includes(name) ? meaningOf(plan.input, name) : {});
  if (plan.kind === 'aggregate') {
    const measure = plan.measures.find((each) => each.name === name);
    return measure ? { addsUp: combinerNamed(measure.combiner).addsUp } : { ...inner(), isKey: true };
  }
  if (plan.kind === 'composite' && plan.request.step === 'pivot') {
    const { results, total, column } = plan.request;
    const keys = namesOf(plan.input.columns).filter((each) => each !== column && !results.includes(each));
    if (keys.includes(name)) return { ...inner(), isKey: true };
    const cells = namesOf(plan.columns).filter((each) => !keys.includes(each));
    return {
      isPivoted: results.length === 1,
      isTotal: total !== undefined && cells.slice(-results.length).includes(name),
    };
  }
  // The keys of a result with a row for the others are text, whatever they were made from.
  if (plan.kind === 'composite' && plan.request.step === 'topWithOther' && plan.request.keys.includes(name))
    return { isKey: true };
  const expression = plan.kind === 'derive' ? plan.derived.find((each) => each.name === name)?.expression : undefined;
  if (expression?.kind !== 'call')
    return expression?.kind === 'column' ? meaningOf(plan.input, expression.name) : expression ? {} : inner();
  const plain = withPlainFrames(expression);
  const called = isCall(plain, 'moving') ? framedAggregateOf(plain) : undefined;
  const [series] = called?.combiner.name === 'mean' ? called.inputs : [];
  if (series?.kind === 'column' && series.name !== name) return { smooths: series.name };
  const [, width] = expression.operands;
  if (expression.operator === 'bin' && width?.kind === 'literal') return { width: Number(width.value) };
  return { bucket: BUCKETS.find((bucket) => bucket === expression.operator) };
}
