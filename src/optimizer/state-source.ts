/** The interface between partial aggregation and the four places that its states can come from. */

import type { JoinExamples } from '../columnar/hash-join.js';
import type { Declined, Reason } from '../common/reason.js';
import type { AnyCombineFn } from '../plan/combine-fn.js';
import type { NamedMeasure, Plan, SubqueryPlan } from '../plan/nodes.js';
import type { LoadedLookup, LookupQuery } from './joined-table.js';
import type { AggregateMatch, PartialAggregate, StateCapabilities } from './partial-aggregate.js';

export type SourceKind = 'file' | 'rollup' | 'pages' | 'scan';

export interface StateSource extends StateCapabilities {
  readonly kind: SourceKind;
  /** The name of the rollup, or of the table. */
  readonly name: string;
  /** Declines before the analysis, for a reason that holds whatever the aggregate needs. */
  check?(match: AggregateMatch): Declined | undefined;
  /** Present where it can join its rows as it reads them. It runs the select of a join's other side, whose first columns are the keys. */
  readLookup?(query: LookupQuery): Promise<LoadedLookup | Declined>;
  /** Describes the states without computing them. */
  offer(partial: PartialAggregate): Promise<StateOffer | Declined>;
  /** Writes the sentence that `explain` gives where it is not used. */
  describeRefusal(reason: Reason): string;
}

/** A file can also give its rows a chunk at a time. */
export interface StreamableSource extends StateSource {
  readonly isLoaded: boolean;
  /** `ofPlan` is the plan's own reason against that, if it has one. A probe or a limit `stopsEarly`, so any file is worth streaming. */
  checkStreaming(ofPlan: Declined | undefined, stopsEarly?: boolean): Declined | undefined;
}

/** A select with a row for each group. It has the keys and the states under the names that the analysis gave them. */
export interface StateOffer
  extends Pick<SubqueryPlan, 'fragments' | 'parameters' | 'columns'>,
    Pick<StateInput, 'load' | 'use' | 'readsAgain' | 'stored' | 'schemaVersion'> {
  readonly description: string;
  /** Adds the steps that a source which evaluates them has left to run on its groups. */
  onGroups?(groups: Plan): Plan;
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
  readonly joins?: { readonly findings: readonly JoinFindings[] };
}

/** What a join has met while its rows were read. */
export interface JoinFindings extends JoinExamples {
  /** The table's columns that the examples have. */
  readonly names: readonly string[];
  /** Whether the other side has no key twice. */
  readonly isUnique: boolean;
}

export interface StatesPlan extends SubqueryPlan {
  readonly states: StateInput;
}

/** Makes the node that stands for an offer's select. */
export function statesPlanOf(offer: StateOffer, { kind, name }: StateSource, position: number): StatesPlan {
  const { fragments, parameters, columns, load, use, readsAgain, stored, schemaVersion } = offer;
  const states: StateInput = { source: { kind, name }, position, load, use, readsAgain, stored, schemaVersion };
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
