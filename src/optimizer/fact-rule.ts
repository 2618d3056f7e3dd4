import { decline } from '../common/reason.js';
import type { CompileOptions } from '../compile/scope.js';
import type { Rule } from './rule.js';

interface FactRule {
  readonly name: string;
  /** The facts about the database that the rule lets the compiler use. */
  readonly facts: readonly (keyof CompileOptions)[];
  /** What `explain` says if they change the statement, and why not if they do not. */
  readonly detail: string;
  readonly reason: string;
}

/** Defines a rule that leaves the plan's steps alone, and changes how they are written for this one database. */
export function factRule({ name, facts, detail, reason }: FactRule): Rule {
  const result = { decisions: [{ description: detail }], ifUnchanged: decline('not_needed', reason).reason };
  return {
    name,
    async apply({ options }, { metadata }) {
      const known = Object.fromEntries(facts.map((fact) => [fact, metadata.compileOptions[fact]]));
      return Object.assign({ options: Object.assign({}, options, known) }, result);
    },
  };
}
