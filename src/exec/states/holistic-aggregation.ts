/**
 * The states of `optimizer/holistic-states.ts`, for the groups of one hash aggregation. SQL still decides which of those groups
 * make one row of the result, so filters, buckets and totals work as they do for a sum.
 *
 * A list of values is too large for a column, so SQL hands the groups' numbers to a CombineFn that reads the lists. The first row
 * of each group is two columns: its value, and its rank among all groups, from which SQL picks again.
 */

import { isDeepStrictEqual } from 'node:util';
import { custom } from '../../aggregates/custom.js';
import type { StateValue } from '../../columnar/accumulators.js';
import type { GroupsSpec, PackedGroups } from '../../columnar/groups.js';
import { quantileOf, removeRepeats } from '../../columnar/order-statistics.js';
import { TopRows } from '../../columnar/top-rows.js';
import { Declined, decline } from '../../common/reason.js';
import { MAX_COLUMNS } from '../../compile/dialects/sqlite.js';
import { columnsOfState, type HolisticState, type TopRowsState } from '../../optimizer/holistic-states.js';
import { derivedNames, holisticStatesOf, type PartialAggregate } from '../../optimizer/partial-aggregate.js';
import type { LoadedStates, StateInput, StateOffer } from '../../optimizer/state-source.js';
import { type Column, findColumn, nameClaimer, namesOf, scaleOfColumn } from '../../plan/columns.js';
import type { AnyCombineFn, CombineFn } from '../../plan/combine-fn.js';
import type { NamedMeasure } from '../../plan/nodes.js';
import type { ColumnType, ScalarType } from '../../plan/types.js';
import { selectFromStates } from './select.js';
import { Spill } from './spill.js';
import { ValueStore } from './value-store.js';

const TOO_MANY_ROWS = decline('too_many_keys', 'there are too many rows to keep');

interface Top {
  readonly state: TopRowsState;
  readonly rows: TopRows;
  /** Ranking takes a sort, so it is done only once a statement needs it. */
  isRanked: boolean;
}

export class HolisticAggregation {
  readonly spec: Pick<GroupsSpec, 'valueLists' | 'topRows'>;
  /** For each column with a list, whether one of each value is enough. */
  readonly #lists = new Map<string, boolean>();
  #values: ValueStore;
  readonly #tops: readonly Top[];
  /** Those that measures read, each of which adds two columns to the groups' rows. */
  readonly #ends: readonly Top[];

  constructor(
    columns: readonly { name: string; type: ScalarType }[],
    partials: readonly PartialAggregate[],
    spill = new Spill(),
  ) {
    const tops: TopRowsState[] = [];
    for (const state of partials.flatMap(holisticStatesOf)) {
      if (state.kind === 'values')
        this.#lists.set(state.columns[0], state.ignoresRepeats && (this.#lists.get(state.columns[0]) ?? true));
      else if (!tops.some((each) => isDeepStrictEqual(each, state))) tops.push(state);
    }
    const placeOf = (name: string): number => columns.findIndex((column) => column.name === name);
    const topRows = tops.map((state) => {
      const { by, count, skipsMissing, lastWins } = state;
      const descending = by.map((key) => key.descending);
      return { columns: columnsOfState(state).map(placeOf), descending, count, skipsMissing, lastWins };
    });
    const types = columns.map(({ type }) => type);
    this.spec = { valueLists: [...this.#lists.keys()].map(placeOf), topRows };
    this.#values = new ValueStore([...this.#lists.values()], spill);
    this.#tops = topRows.map((spec, index) => ({
      state: tops[index] as TopRowsState,
      rows: new TopRows(spec, types),
      isRanked: false,
    }));
    this.#ends = this.#tops.filter(({ state }) => state.skipsMissing);
  }

  /** The number of columns that it adds to each group's row. */
  get width(): number {
    return 2 * this.#ends.length;
  }

  holds(state: HolisticState): boolean {
    if (state.kind === 'rows') return this.#topFor(state) !== undefined;
    const ignoresRepeats = this.#lists.get(state.columns[0]);
    return ignoresRepeats !== undefined && (state.ignoresRepeats || !ignoresRepeats);
  }

  /** `own` has the aggregation's number for each of the packed groups. */
  merge({ valueLists, topRows }: PackedGroups, own: Int32Array, groupCount: number): Declined | undefined {
    for (const [index, packed] of topRows.entries()) this.#tops[index]?.rows.merge(packed, own, groupCount);
    if (this.#tops.some(({ rows }) => rows.isFull)) return TOO_MANY_ROWS;
    return valueLists && this.#values.merge(valueLists, own, groupCount);
  }

  finish(): Declined | undefined {
    return this.#values.finish();
  }

  /** Makes its CombineFns read the lists of another, which was made for the same aggregates. */
  readValuesOf(filled: HolisticAggregation): void {
    this.#values = filled.#values;
  }

  /** Appends its columns to the rows of the groups, which come in the order of their numbers. */
  *addColumns(groups: Iterable<StateValue[]>): Iterable<StateValue[]> {
    const ends = this.#ends.map(({ state, rows, isRanked }) => ({
      rows,
      read: rows.readerOf(columnsOfState(state).length - 1),
      ranks: isRanked ? rows.ranks() : undefined,
    }));
    let group = 0;
    for (const row of groups) {
      for (const { rows, read, ranks } of ends) {
        const kept = rows.lastOf(group);
        row.push(kept < 0 ? null : read(kept), kept < 0 || !ranks ? null : BigInt(ranks[kept] as number));
      }
      group++;
      yield row;
    }
  }

  /**
   * Rewrites the measures that have these states, and says which of its columns they read. `isFinal` says that each group of the
   * result is just one group of states.
   */
  measuresOf(partial: PartialAggregate, isFinal: boolean): { measures: NamedMeasure[]; columns: Map<number, Column> } {
    const { table, steps, states, groupNumber } = partial;
    const taken = [...table.columns, ...partial.columns, ...states.map(({ as }) => as), groupNumber];
    const [claim, columns] = [nameClaimer([...namesOf(taken), ...derivedNames(steps)]), new Map<number, Column>()];
    const select = (place: number, column: Column): string => {
      const own = columns.get(place) ?? { ...column, name: claim(column.name) };
      columns.set(place, own);
      return own.name;
    };
    const measures = partial.holistic.map(({ measure, state }): NamedMeasure => {
      if (state.kind === 'values')
        return { ...measure, combiner: custom.name, columns: [groupNumber.name], fn: this.#listFn(measure) };
      const top = this.#topFor(state) as Top;
      const place = 2 * this.#ends.indexOf(top);
      const of = findColumn(partial.columns, state.columns[0] as string);
      const name = `${of.name}_${measure.combiner}`;
      const nullable = columnsOfState(state).some((each) => findColumn(partial.columns, each).nullable);
      const value = select(place, { ...of, name, nullable, scale: scaleOfColumn(of) });
      if (measure.columns.length === 1) return { ...measure, columns: [value] };
      if (isFinal) return { ...measure, combiner: 'max', columns: [value] };
      top.isRanked = true;
      const rank = select(place + 1, { name: `${name}_rank`, type: 'integer', nullable });
      return { ...measure, combiner: 'earliest', columns: [value, rank] };
    });
    return { measures, columns };
  }

  /** Offers the rows that it keeps. Each has the table's columns, and then its position in the table. */
  offerRows(
    { table, steps }: PartialAggregate,
    state: TopRowsState,
    description: string,
    load: NonNullable<StateInput['load']>,
  ): StateOffer | Declined {
    const name = nameClaimer([...namesOf(table.columns), ...derivedNames(steps)])('position');
    const columns: Column[] = [...table.columns, { name, type: 'integer', nullable: false }];
    if (columns.length >= MAX_COLUMNS) return decline('out_of_range', 'the rows have more columns than SQLite allows');
    const [{ rows }, stored] = [this.#topFor(state) as Top, columnsOfState(state)];
    const kept: LoadedStates = {
      width: columns.length,
      *rows() {
        const readers = state.columns.map((column) => rows.readerOf(stored.indexOf(column)));
        for (let row = 0; row < rows.size; row++)
          yield [...readers.map((read) => read(row)), BigInt(rows.positionOf(row))];
      },
    };
    return {
      ...selectFromStates(new Map(columns.entries()), columns.length),
      description,
      load: () => load().then((outcome) => (outcome instanceof Declined ? outcome : kept)),
    };
  }

  #topFor(state: TopRowsState): Top | undefined {
    return this.#tops.find((top) => isDeepStrictEqual(top.state, state));
  }

  #listFn({ combiner, columns, options }: NamedMeasure): AnyCombineFn {
    const slot = [...this.#lists.keys()].indexOf(columns[0] as string);
    const fn: CombineFn<number, number[], number | null, ColumnType> = {
      createAccumulator: () => [],
      addInput: (groups, group) => {
        groups.push(group);
        return groups;
      },
      mergeAccumulators: (lists) => lists.flat(),
      extractOutput: (groups) => {
        const values = this.#values.valuesOf(slot, groups);
        if (combiner === 'countDistinct') return removeRepeats(values);
        if (values.length === 0) return null;
        if (combiner === 'iqr') return quantileOf(values, 0.75) - quantileOf(values, 0.25);
        return quantileOf(values, Number(options.fraction ?? 0.5));
      },
    };
    return fn;
  }
}

/** Tests whether rows that differ in a column of the source are sure to be in different groups of the result. */
export function groupsBy({ aggregate, steps }: PartialAggregate, column: string): boolean {
  const derived = steps.flatMap((step) => (step.kind === 'derive' ? step.derived : []));
  const copies = derived.filter(({ expression }) => expression.kind === 'column' && expression.name === column);
  return !aggregate.groupingSets && [column, ...namesOf(copies)].some((name) => aggregate.keys.includes(name));
}
