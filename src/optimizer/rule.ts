import type { Declined, Reason } from '../common/reason.js';
import type { Thresholds } from '../common/thresholds.js';
import type { CompileOptions } from '../compile/scope.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import type { AggregateMatch } from './partial-aggregate.js';
import type { StateSource, StreamableSource } from './state-source.js';

/** A named function from plan to plan. It never changes a result. */
export interface Rule {
  readonly name: string;
  /** Returns the plan itself where it changes nothing. */
  apply(plan: Plan, context: RuleContext): Promise<RuleResult | Declined>;
}

export interface RuleResult {
  readonly plan: Plan;
  readonly decisions: readonly Decision[];
}

/** What a rule did at one place in the plan, or why it did nothing there. */
export interface Decision {
  /** A sentence for `explain`. */
  readonly description: string;
  /** Present where the rule declined. */
  readonly reason?: Reason;
  readonly source?: Pick<StateSource, 'kind' | 'name'>;
}

/** All that the rules know beyond the plan. */
export interface RuleContext {
  readonly metadata: Metadata;
  readonly thresholds: Thresholds;
  /** The names of rules that are turned off. */
  readonly disabledRules: readonly string[];
  /** Lists the sources of partial states for an aggregate, best first. */
  sourcesFor(match: AggregateMatch): Promise<readonly StateSource[]>;
  /** Says why a source is ruled out: an option has turned it off, or it has given up on the aggregate at this position. */
  exclusionOf(source: StateSource, position?: number): Declined | undefined;
  /** Returns the file that a table stands for, if there is one. */
  fileOf(table: TablePlan): StreamableSource | undefined;
}

/** What an engine has looked up about the tables of one plan. */
export interface Metadata {
  readonly compileOptions: CompileOptions;
  /** Estimates a table's rows, unless an index starts with one of these columns. Only an engine without hash joins has it. */
  unindexedRows?(table: TablePlan, columns: readonly string[]): Promise<number | undefined>;
}

export function refusalBy(source: StateSource, { reason }: Declined): Decision {
  return { description: source.describeRefusal(reason), reason, source: { kind: source.kind, name: source.name } };
}
