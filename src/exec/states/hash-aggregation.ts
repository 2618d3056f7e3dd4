/** Partial states in memory, by a hash table of keys. A file, a table's pages and a SQL scan all fill one of these. */

import { isDeepStrictEqual } from 'node:util';
import { type AggregateState, count } from '../../aggregates/states.js';
import { PAST_SCALES } from '../../aggregates/sum.js';
import { accumulatorFor, type StateValue } from '../../columnar/accumulators.js';
import type { Coarsening } from '../../columnar/coarsen.js';
import { Groups, type GroupsSpec, type PackedGroups } from '../../columnar/groups.js';
import { NoKernel } from '../../columnar/kernel.js';
import { type Declined, decline } from '../../common/reason.js';
import { quote } from '../../common/wording.js';
import { MAX_COLUMNS } from '../../compile/dialects/sqlite.js';
import { isComputed, isNumber } from '../../optimizer/formulas.js';
import { type ColumnUse, coarseningFor } from '../../optimizer/granularity.js';
import { lookupsOf } from '../../optimizer/joined-table.js';
import { holisticStatesOf, type MergingCombiner, type PartialAggregate } from '../../optimizer/partial-aggregate.js';
import type { LoadedStates, StateInput, StateOffer } from '../../optimizer/state-source.js';
import { type Column, findColumn } from '../../plan/columns.js';
import type { AnyCombineFn, CombineFn } from '../../plan/combine-fn.js';
import { reference } from '../../plan/expressions.js';
import type { NamedMeasure } from '../../plan/nodes.js';
import { type ColumnType, isScalar, type ScalarType } from '../../plan/types.js';
import { BlockColumns, type ScalarColumn } from './block-columns.js';
import { groupsBy, HolisticAggregation } from './holistic-aggregation.js';
import { Joins } from './lookups.js';
import { selectFromStates } from './select.js';
import type { Spill } from './spill.js';

interface UserAccumulators {
  readonly column: string;
  readonly fn: AnyCombineFn;
  /** The accumulator of each group that has a value. */
  readonly byGroup: Map<number, unknown>;
}

export const TOO_MANY_KEYS = decline('too_many_keys', 'there are too many keys');
const NEEDS_SQL = decline('out_of_range', 'an expression has a value that only SQL can compute');

export function declineWithoutKernel(error: unknown): Declined {
  if (error instanceof NoKernel) return decline('unsupported', error.message);
  throw error;
}

/** Picks the states that can be computed in memory, for `StateSource.statesOf`. */
export function statesInMemory(
  column: Column,
  { merge, label }: MergingCombiner,
): readonly AggregateState[] | Declined {
  const { name, type } = column;
  const needsRows = decline('needs_rows', `${label} of ${quote(name)} needs every row`);
  if (!isScalar(type)) return needsRows;
  // A computed column is sure to have its scale, so its decimals need no counting.
  const isRefined = !(isComputed(column) && column.scale !== undefined);
  const refinements = (merge.refinedBy ?? []).filter((state) => isRefined || !PAST_SCALES.includes(state));
  const states = [...merge.states, ...refinements].filter((state) => state.appliesTo(type));
  return states.every((state) => accumulatorFor(state.name) && (isNumber(reference(column)) || state === count))
    ? states
    : needsRows;
}

export class HashAggregation implements LoadedStates {
  readonly spec: GroupsSpec;
  readonly joins: Joins;
  readonly #blockColumns: BlockColumns;
  readonly #columns: readonly ScalarColumn[];
  readonly #keys = new Map<string, ColumnUse[]>();
  /** The names of the states of each column, and of the whole row. */
  readonly #states = new Map<string | undefined, Set<string>>();
  readonly #userAccumulators: UserAccumulators[] = [];
  readonly #holistic: HolisticAggregation;
  /** It takes a kernel, so it is made only when rows arrive. */
  #groups: Groups | undefined;

  /** `own` are the columns of the blocks that it will be given. It holds what all the `partials` need. */
  constructor(own: readonly ScalarColumn[], partials: readonly PartialAggregate[], spill?: Spill) {
    this.joins = new Joins(own, partials[0] ? lookupsOf(partials[0].table) : []);
    this.#blockColumns = new BlockColumns(this.joins.columns, partials);
    const { all: columns, program } = this.#blockColumns;
    this.#columns = columns;
    for (const { keys, states, measures } of partials) {
      for (const use of keys) this.#keys.set(use.column, [...(this.#keys.get(use.column) ?? []), use]);
      for (const { of, state } of states)
        this.#states.set(of?.name, (this.#states.get(of?.name) ?? new Set<string>()).add(state.name));
      for (const measure of measures) {
        const [column] = measure.columns;
        if (measure.fn && column !== undefined && !this.#accumulatorsOf(measure))
          this.#userAccumulators.push({ column, fn: measure.fn, byGroup: new Map() });
      }
    }
    const placeOf = (name: string): number => columns.findIndex((column) => column.name === name);
    this.#holistic = new HolisticAggregation(columns, partials, spill);
    this.spec = {
      ...this.#holistic.spec,
      kind: 'groups',
      types: own.map(({ type }) => type),
      joins: this.joins.specs,
      program,
      keys: [...this.#keys.keys()].map((name) => ({ column: placeOf(name), coarsening: this.#coarsening(name) })),
      values: [...this.#states].map(([name, states]) => ({
        column: name === undefined ? name : placeOf(name),
        stateNames: [...states],
      })),
      listed: this.#userAccumulators.map(({ column }) => placeOf(column)),
    };
  }

  get size(): number {
    return this.#groups?.size ?? 0;
  }

  /** Each row has the keys, the states, the group's number and the holistic states. */
  get width(): number {
    return this.#ownWidth + this.#holistic.width;
  }

  get #ownWidth(): number {
    return [...this.#states.values()].reduce((width, { size }) => width + size, this.#keys.size + 1);
  }

  rows(): Iterable<StateValue[]> {
    return this.#holistic.addColumns(this.#groups?.rows() ?? []);
  }

  valuesOf(column: string): unknown[] | undefined {
    const place = [...this.#keys.keys()].indexOf(column);
    return place < 0 ? undefined : Array.from(this.#groups?.rows() ?? [], (row) => row[place]);
  }

  /** Describes the keys, as in `by "region" and the day of "at"`. */
  describeKeys(): string {
    const keys = this.spec.keys.map(({ column, coarsening }) => {
      const name = quote(this.#columns[column]?.name);
      if (!coarsening) return name;
      if ('cuts' in coarsening)
        return coarsening.cuts.length > 0
          ? `how ${name} compares with ${coarsening.cuts.join(', ')}`
          : `whether ${name} is there`;
      const { minutes } = coarsening;
      return `the ${{ 1: 'minute', 60: 'hour', 1440: 'day' }[minutes] ?? `${minutes} minutes`} of ${name}`;
    });
    return keys.length > 0 ? `by ${keys.join(' and ')}` : 'without a key';
  }

  /** Merges in the groups of some rows. It gives up past `maxGroups`, or when its memory is full. */
  merge(packed: PackedGroups, maxGroups = Infinity): Declined | undefined {
    if (packed.needsSql) return NEEDS_SQL;
    this.joins.merge(packed.examples);
    this.#groups ??= new Groups(this.spec);
    const own = this.#groups.merge(packed);
    if (this.#groups.isFull || this.size > maxGroups) return TOO_MANY_KEYS;
    const { groups, values } = packed.listed;
    for (const [slot, { column, fn, byGroup }] of this.#userAccumulators.entries()) {
      const isBigint = this.#typeOf(column) === 'bigint';
      for (const [row, theirs] of groups.entries()) {
        const [group, value] = [own[theirs] as number, values[row * this.#userAccumulators.length + slot] ?? null];
        if (value === null) continue;
        const accumulator = byGroup.has(group) ? byGroup.get(group) : fn.createAccumulator();
        byGroup.set(group, fn.addInput(accumulator, isBigint ? BigInt(value) : value));
      }
    }
    return this.#holistic.merge(packed, own, this.size);
  }

  /** Ends the merging. It gives up if a sum has met an infinity, or has left the range in which it is exact. */
  finish(): Declined | undefined {
    this.#groups?.finish();
    return this.#groups?.isSound === false ? decline('out_of_range', 'a sum is too large') : this.#holistic.finish();
  }

  /** Tests whether it holds all that an aggregate needs which it was not made for. */
  covers(partial: PartialAggregate): boolean {
    const { keys, states, measures } = partial;
    const isFineEnough = (use: ColumnUse): boolean =>
      this.#keys.has(use.column) && isDeepStrictEqual(this.#coarsening(use.column, use), this.#coarsening(use.column));
    return (
      this.joins.areSame(lookupsOf(partial.table)) &&
      this.#blockColumns.covers(partial) &&
      keys.every(isFineEnough) &&
      holisticStatesOf(partial).every((state) => this.#holistic.holds(state)) &&
      states.every(({ of, state }) => this.#states.get(of?.name)?.has(state.name)) &&
      measures.every((measure) => !measure.fn || this.#accumulatorsOf(measure))
    );
  }

  /** Offers its states as a select from a virtual table. `load` must return this aggregation, filled. */
  offer(partial: PartialAggregate, description: string, load: NonNullable<StateInput['load']>): StateOffer | Declined {
    if (this.width >= MAX_COLUMNS) return decline('out_of_range', 'the states need more columns than SQLite allows');
    const loaded = (): ReturnType<typeof load> => load().catch(declineWithoutKernel);
    if (partial.topRows) return this.#holistic.offerRows(partial, partial.topRows, description, loaded);
    const keys = [...this.#keys.keys()];
    const stored = [...this.#states].flatMap(([column, states]) => [...states].map((state) => ({ column, state })));
    const selected = new Map<number, Column>();
    for (const { column } of partial.keys) selected.set(keys.indexOf(column), findColumn(partial.columns, column));
    for (const { of, state, as } of partial.states)
      selected.set(keys.length + stored.findIndex((each) => each.column === of?.name && each.state === state.name), as);
    const isFinal = keys.every((key) => key === this.#blockColumns.condition || groupsBy(partial, key));
    const { measures, columns } = this.#holistic.measuresOf(partial, isFinal);
    for (const [place, column] of columns) selected.set(this.#ownWidth + place, column);
    if (selected.size === 0 || [...partial.measures, ...measures].some(({ fn }) => fn))
      selected.set(this.#ownWidth - 1, partial.groupNumber);
    return {
      ...selectFromStates(selected, this.width),
      description,
      load: loaded,
      use: (states) => this.#holistic.readValuesOf((states as HashAggregation).#holistic),
      measures,
      mergingFn: (measure) => mergingFn(this.#accumulatorsOf(measure) as UserAccumulators),
    };
  }

  #accumulatorsOf({ columns, fn }: NamedMeasure): UserAccumulators | undefined {
    return this.#userAccumulators.find((each) => each.column === columns[0] && each.fn === fn);
  }

  #coarsening(name: string, ...further: ColumnUse[]): Coarsening | undefined {
    return coarseningFor([...(this.#keys.get(name) ?? []), ...further], this.#typeOf(name));
  }

  #typeOf(name: string): ScalarType {
    return this.#columns.find((column) => column.name === name)?.type ?? 'text';
  }
}

/** Makes a CombineFn of group numbers, which merges those groups' accumulators. */
function mergingFn({ fn, byGroup }: UserAccumulators): AnyCombineFn {
  const merging: CombineFn<number, unknown[], unknown, ColumnType> = {
    createAccumulator: () => [],
    addInput: (partials, group) => {
      if (byGroup.has(group)) partials.push(byGroup.get(group));
      return partials;
    },
    mergeAccumulators: (lists) => lists.flat(),
    extractOutput(partials) {
      if (partials.length === 1) return fn.extractOutput(partials[0]);
      // As in Beam, a merge may change its first accumulator, and the stored ones may be read again.
      const fresh = fn.createAccumulator();
      return fn.extractOutput(partials.length > 0 ? fn.mergeAccumulators([fresh, ...partials]) : fresh);
    },
    outputType: fn.outputType,
  };
  return merging;
}
