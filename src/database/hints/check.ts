/** What a check is, and what it may ask of the query that has run and of the data. */

import type { JoinFindings } from '../../optimizer/state-source.js';
import type { AggregatePlan, Plan, TablePlan } from '../../plan/nodes.js';
import type { Dataflow } from './dataflow.js';
import type { Prober } from './prober.js';

export interface Findings extends JoinFindings {
  readonly table: TablePlan;
}

export interface Evidence {
  readonly plan: Plan;
  readonly flow: Dataflow;
  readonly probe: Prober;
  /** The first rows of the result. Absent if they did not pass through this thread. */
  readonly result: readonly (readonly unknown[])[] | undefined;
  /** What each lookup join has met while its rows were read. */
  readonly findings: ReadonlyMap<Plan, Findings>;
  /** The steps that already have a hint. */
  readonly noted: Set<Plan>;
  /** Lists the values of a key among the partial states that the query loaded. A filter may yet drop some. */
  keysInStates(aggregate: AggregatePlan, key: string): Iterable<unknown> | undefined;
}

/** Yields a line for each finding, with a count, an example and the remedy. */
export type Check = (evidence: Evidence) => AsyncIterable<string>;
