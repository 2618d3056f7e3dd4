/** The query's own result often has what a check needs, which saves a probe. */

import { namesOf } from '../../plan/columns.js';
import type { Plan } from '../../plan/nodes.js';
import type { Evidence } from './check.js';

/** Gives some columns of a step's rows, in any order, if all of its rows reach the result with them unchanged. */
export function inResult(
  step: Plan,
  columns: readonly string[],
  { plan, flow, result }: Evidence,
): unknown[][] | undefined {
  const { edges } = flow.after(step, ({ step: next }) =>
    next.kind === 'derive'
      ? !next.derived.some(({ name }) => columns.includes(name))
      : next.kind === 'select' || next.kind === 'orderBy',
  );
  const places = columns.map((name) => namesOf(plan.columns).indexOf(name));
  if ((edges.at(-1)?.step ?? step) !== plan || places.includes(-1)) return undefined;
  return result?.map((row) => places.map((place) => row[place]));
}
