/**
 * A warning records a likely mistake in building a step. It stays on the plan, and is reported when the plan is used.
 */
import { freeze, type Plan } from './nodes.js';
import { nodesOf } from './walk.js';

export function withWarnings(plan: Plan, warnings: readonly string[]): Plan {
  return warnings.length > 0 ? freeze({ ...plan, warnings }) : plan;
}

export function warningsOf(plan: Plan): string[] {
  return [...new Set(nodesOf(plan).flatMap(({ warnings = [] }) => warnings))];
}

export function warn(message: string): void {
  if (typeof globalThis.process?.emitWarning === 'function') process.emitWarning(message, 'KeyfoldWarning');
  else console.warn(message);
}

/** Reports the warnings of a plan that leaves keyfold without being run by a database. */
export function emitWarnings(plan: Plan): Plan {
  for (const warning of warningsOf(plan)) warn(warning);
  return plan;
}
