/**
 * A warning records a likely mistake in building a step. It stays on the plan, and is reported when the plan is used.
 */
import { freeze, type Plan } from './nodes.js';
import { nodesOf } from './walk.js';

export function withDoubts(plan: Plan, doubts: readonly string[]): Plan {
  return doubts.length > 0 ? freeze({ ...plan, doubts }) : plan;
}

export function doubtsOf(plan: Plan): string[] {
  return [...new Set(nodesOf(plan).flatMap(({ doubts = [] }) => doubts))];
}

export function warn(message: string): void {
  if (typeof globalThis.process?.emitWarning === 'function') process.emitWarning(message, 'KeyfoldWarning');
  else console.warn(message);
}

/** Reports the warnings of a plan that leaves keyfold without being run by a database. */
export function warnOfDoubts(plan: Plan): Plan {
  for (const doubt of doubtsOf(plan)) warn(doubt);
  return plan;
}
