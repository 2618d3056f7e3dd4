/** The interface between partial aggregation and the four places that its states can come from. */

import type { Declined, Reason } from '../common/reason.js';
import type { AnyCombineFn } from '../plan/combine-fn.js';
import type { Expression } from '../plan/expressions.js';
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
  /** `ofPlan` is the plan's own reason against that, if it has one. A probe is streamed even where a load would be quicker. */
  checkStreaming(ofPlan: Declined | undefined, isProbe?: boolean): Declined | undefined;
}

/** A select with a row for each group. It has the keys and the states under the names that the analysis gave them. */
export interface StateOffer
  extends Pick<SubqueryPlan, 'fragments' | 'parameters' | 'columns'>,
    Pick<StateInput, 'load' | 'use' | 'readsAgain' | 'schemaVersion'> {
  readonly description: string;
  /** These expressions read a column that the select lacks, and are computed from a stored bucket instead. */
  readonly replacements?: ReadonlyMap<Expression, Expression>;
  /** Returns a CombineFn of group numbers that merges the accumulators of the measure's own. */
  mergingFn?(measure: NamedMeasure): AnyCombineFn;
  /** These take the place of the measures of the same names, which have holistic states. */
  readonly measures?: readonly NamedMeasure[];
}

/** The states of one aggregate, as the physical plan holds them. */
export interface StateInput {
  readonly source: Pick<StateSource, 'kind' | 'name'>;
  /** The aggregate's position among those of the logical plan. */
  readonly position: number;
  /** Computes the states, or gives up. The select then has one parameter, their handle. Stored states need no load. */
  readonly load?: (() => Promise<LoadedStates | Declined>) | undefined;
  /** Hears of the states that the statement will read, which the load of an earlier plan may have computed. */
  readonly use?: ((states: LoadedStates) => void) | undefined;
  /** Whether the load reads a whole file once more. */
  readonly readsAgain?: boolean | undefined;
  /** Stored states are valid only under this version of the schema. */
  readonly schemaVersion?: number | undefined;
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

/** Makes the node that stands for an offer's select. */
export function statesPlanOf(offer: StateOffer, { kind, name }: StateSource, position: number): StatesPlan {
  const { fragments, parameters, columns, load, use, readsAgain, schemaVersion } = offer;
  const states: StateInput = { source: { kind, name }, position, load, use, readsAgain, schemaVersion };
  // Loaded states get their handle only when the statement runs.
  return {
    kind: 'subquery',
    role: 'accumulators',
    fragments,
    parameters: load ? [states] : parameters,
    columns,
    states,
  };
}

export function stateInputOf(node: Plan | StatesPlan): StateInput | undefined {
  return 'states' in node ? node.states : undefined;
}
