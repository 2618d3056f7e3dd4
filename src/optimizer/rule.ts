import { asSentence, type Declined, type Reason } from '../common/reason.js';
import type { Thresholds } from '../common/thresholds.js';
import type { CompileOptions } from '../compile/scope.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import type { AggregateMatch } from './partial-aggregate.js';
import type { StateSource, StreamableSource } from './state-source.js';

/** A plan, and the facts that the compiler may use for it. Before any rule, it compiles to what `toSQL` shows. */
export interface Query {
  readonly plan: Plan;
  readonly options: CompileOptions;
}

/** A named function from query to query. On tables that hold what is declared, it never changes a result. */
export interface Rule {
  readonly name: string;
  apply(query: Query, context: RuleContext): Promise<RuleResult | Declined>;
}

/** Has the parts of the query that the rule has changed. */
export interface RuleResult extends Partial<Query> {
  readonly decisions: readonly Decision[];
  /** Present where only the statement's text can tell whether the rule applied. It is the reason if the text stays the same. */
  readonly ifUnchanged?: Reason;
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
  /** Marks a query that must not load a file, and that often leaves its rows early. */
  readonly isProbe?: boolean | undefined;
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
  /** Every fact that the engine knows. The rules pass them on to the compiler, each under its own name. */
  readonly compileOptions: CompileOptions;
  /** Estimates a table's rows, unless an index starts with one of these columns. Only an engine without hash joins has it. */
  unindexedRows?(table: TablePlan, columns: readonly string[]): Promise<number | undefined>;
}

export function declinedBecause(reason: Reason): Decision {
  return { description: asSentence(reason), reason };
}

export function refusalBy(source: StateSource, { reason }: Declined): Decision {
  return { description: source.describeRefusal(reason), reason, source: { kind: source.kind, name: source.name } };
}
