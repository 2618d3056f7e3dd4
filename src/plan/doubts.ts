/** What looked like a slip when a step was built. It travels with the plan, to be heard where the plan is used. */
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

/** For a plan that leaves keyfold without meeting a database. */
export function warnOfDoubts(plan: Plan): Plan {
  for (const doubt of doubtsOf(plan)) warn(doubt);
  return plan;
}
