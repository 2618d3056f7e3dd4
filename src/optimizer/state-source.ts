/** The interface between partial aggregation and the four places that its states can come from. */

import type { Declined, Reason } from '../common/reason.js';
import type { AnyCombineFn } from '../plan/combine-fn.js';
import type { NamedMeasure, Plan, SubqueryPlan } from '../plan/nodes.js';
import type { AggregateMatch, PartialAggregate, StateCapabilities } from './partial-aggregate.js';

export type SourceKind = 'file' | 'rollup' | 'pages' | 'scan';

export interface StateSource extends StateCapabilities {
  readonly kind: SourceKind;
  /** The name of the rollup, or of the table. */
  readonly name: string;
  /** Declines before the analysis, for a reason that holds whatever the aggregate needs. */
  check?(match: AggregateMatch): Declined | undefined;
  /** Describes the states without computing them. */
  offer(partial: PartialAggregate): Promise<StateOffer | Declined>;
  /** Writes the sentence that `explain` gives where it is not used. */
  describeRefusal(reason: Reason): string;
}

/** A file can also give its rows a chunk at a time. */
export interface StreamableSource extends StateSource {
  /** `ofPlan` is the plan's own reason against that, if it has one. */
  checkStreaming(ofPlan: Declined | undefined): Declined | undefined;
}

/** A select with a row for each group. It has the keys and the states under the names that the analysis gave them. */
export interface StateOffer
  extends Pick<SubqueryPlan, 'fragments' | 'parameters' | 'columns'>,
    Pick<StateInput, 'load' | 'stored' | 'schemaVersion'> {
  readonly description: string;
  /** Adds the steps that a source which evaluates them has left to run on its groups. */
  onGroups?(groups: Plan): Plan;
  /** Returns a CombineFn of group numbers that merges the accumulators of the measure's own. */
  mergingFn?(measure: NamedMeasure): AnyCombineFn;
}

/** The states of one aggregate, as the physical plan holds them. */
export interface StateInput {
  readonly source: Pick<StateSource, 'kind' | 'name'>;
  /** The aggregate's position among those of the logical plan. */
  readonly position: number;
  /** Computes the states, or gives up. The select then has one parameter, their handle. Stored states need no load. */
  readonly load?: (() => Promise<LoadedStates | Declined>) | undefined;
  readonly stored?: StoredStates | undefined;
  /** Stored states are valid only under this version of the schema. */
  readonly schemaVersion?: number | undefined;
}

/** A plan outlasts writes, so stored states are asked at each run whether they can still serve. */
export interface StoredStates {
  prepare(): Promise<Declined | undefined>;
  /** Says why the rows must be read instead, if the states may have caused the statement's error. */
  reasonFor(error: unknown): Declined | undefined;
}

export interface LoadedStates {
  readonly width: number;
  rows(): Iterable<(string | number | bigint | null)[]>;
  /** Gives each group's value of a column, if that is one of the keys. */
  valuesOf?(column: string): Iterable<unknown> | undefined;
}

export interface StatesPlan extends SubqueryPlan {
  readonly states: StateInput;
}

export function stateInputOf(node: Plan | StatesPlan): StateInput | undefined {
  return 'states' in node ? node.states : undefined;
}
