/**
 * Holds the values of each group, for quantiles and distinct counts. They are stored in runs, each sorted by group, so any set of
 * groups can be read back by itself. A run of integers or of money takes four bytes for each value.
 */

import { withCapacity } from '../../columnar/block.js';
import { Kernel } from '../../columnar/kernel.js';
import { KeyTable } from '../../columnar/key-table.js';
import { integerScaleOf, removeRepeats, toInteger } from '../../columnar/order-statistics.js';
import { FIRST_DICTIONARY_BYTES, type PackedValues } from '../../columnar/value-lists.js';
import { type Declined, decline } from '../../common/reason.js';
import type { Spill } from './spill.js';

export interface ValueLimits {
  /** The values that wait for their run, in all lists together. */
  readonly pendingValues: number;
  /** All values of a list may have to be in memory at once. */
  readonly listValues: number;
  readonly dictionaryBytes: number;
}

export const VALUE_LIMITS: ValueLimits = {
  pendingValues: 2 ** 19,
  listValues: 2 ** 25,
  dictionaryBytes: 96 * 2 ** 20,
};

interface Run {
  /** The offset of each group's values, and then their end. Groups that came later have none. */
  readonly starts: Int32Array;
  readonly values: ReturnType<Spill['store']>;
  /** The factor that the values were multiplied by. */
  readonly scale: number;
}

interface List {
  /** This is cleared when removing a run's repeats has saved little. */
  removesRepeats: boolean;
  readonly needsFiniteValues: boolean;
  readonly runs: Run[];
  stored: number;
  pending: number;
  groups: Int32Array;
  values: Float64Array;
  dictionary: KeyTable | undefined;
}

export const TOO_MANY_VALUES = decline('too_many_keys', 'there are too many values to keep');
const HUGE_VALUE = decline('out_of_range', 'a value is infinite, or nearly so');
const NO_SPILL = decline('unsupported', 'the values do not fit in memory, and no temporary file can be written');
/** The most that a dictionary's hash table takes for each key. */
const SLOT_BYTES = 48;

export class ValueStore {
  readonly #spill: Spill;
  readonly #limits: ValueLimits;
  readonly #lists: readonly List[];
  #groupCount = 0;
  /** It holds the dictionaries. */
  #kernel: Kernel | undefined;
  #integers = new Int32Array(0);

  /** Each list is either only counted, which ignores repeats, or also gives quantiles. */
  constructor(ignoresRepeats: readonly boolean[], spill: Spill, limits = VALUE_LIMITS) {
    this.#spill = spill;
    this.#limits = limits;
    this.#lists = ignoresRepeats.map((removesRepeats) => ({
      removesRepeats,
      needsFiniteValues: !removesRepeats,
      runs: [],
      stored: 0,
      pending: 0,
      groups: new Int32Array(0),
      values: new Float64Array(0),
      dictionary: undefined,
    }));
  }

  /** `own` has the store's number for each of the packed groups, which is below `groupCount`. */
  merge({ groups, lists }: PackedValues, own: Int32Array, groupCount: number): Declined | undefined {
    this.#groupCount = groupCount;
    // A run has an offset for every group, so it must be long in comparison.
    const runLength = Math.max(Math.ceil(this.#limits.pendingValues / lists.length), 4 * groupCount);
    for (const [slot, { values, dictionary }] of lists.entries()) {
      const list = this.#lists[slot] as List;
      if (dictionary) {
        this.#kernel ??= Kernel.acquire();
        list.dictionary ??= new KeyTable([], [], FIRST_DICTIONARY_BYTES, this.#kernel);
      }
      const codes = dictionary && list.dictionary?.numberKeys(dictionary.bytes, dictionary.size);
      for (let from = 0; from < groups.length; ) {
        const to = Math.min(groups.length, from + runLength - list.pending);
        if (
          append(list, values.subarray(from, to), groups.subarray(from, to), own, codes) > 1e290 &&
          list.needsFiniteValues
        )
          return HUGE_VALUE;
        const declined = list.pending >= runLength ? this.#writeRun(list) : undefined;
        if (declined) return declined;
        from = to;
      }
    }
    const bytes = this.#lists.reduce(
      (sum, { dictionary }) => sum + (dictionary ? dictionary.bytes.length + SLOT_BYTES * dictionary.size : 0),
      0,
    );
    return bytes > this.#limits.dictionaryBytes ? TOO_MANY_VALUES : undefined;
  }

  finish(): Declined | undefined {
    for (const list of this.#lists) {
      const declined = list.pending > 0 ? this.#writeRun(list) : undefined;
      if (declined) return declined;
      Object.assign(list, { groups: new Int32Array(0), values: new Float64Array(0), dictionary: undefined });
    }
    this.#kernel?.release();
    this.#kernel = undefined;
    this.#integers = new Int32Array(0);
    return undefined;
  }

  /** Returns the values of these distinct groups, in an array that the caller may reorder. It is valid until the next call. */
  valuesOf(slot: number, groups: readonly number[]): Float64Array {
    const { runs, stored } = this.#lists[slot] as List;
    const target = this.#spill.scratch(stored);
    let end = 0;
    for (const { starts, values, scale } of runs) {
      for (const group of groups) {
        if (group + 1 >= starts.length) continue;
        const from = starts[group] as number;
        const to = starts[group + 1] as number;
        if (typeof values !== 'function') end = unscale(values, from, to, scale, target, end);
        else if (to > from) end = unscale(values(from, to), 0, to - from, scale, target, end);
      }
    }
    return target.subarray(0, end);
  }

  #writeRun(list: List): Declined | undefined {
    const scratch = this.#spill.scratch(list.pending);
    const starts = sortByGroup(list, this.#groupCount, scratch);
    if (list.removesRepeats) removeRepeatsInGroups(scratch, starts);
    const values = scratch.subarray(0, starts.at(-1));
    list.removesRepeats &&= values.length < list.pending / 2;
    list.pending = 0;
    list.stored += values.length;
    if (list.stored > this.#limits.listValues) return TOO_MANY_VALUES;
    const scale = integerScaleOf(values);
    if (scale) this.#integers = withCapacity(this.#integers, values.length);
    const stored = scale ? scaleInto(this.#integers, values, scale) : values;
    try {
      list.runs.push({ starts, values: this.#spill.store(stored), scale: scale ?? 1 });
      return undefined;
    } catch (error) {
      if (Object(error).syscall) return NO_SPILL;
      throw error;
    }
  }
}

/** Adds the values that are not missing to those that wait for a run. Returns their greatest magnitude. */
function append(list: List, values: Float64Array, groups: Int32Array, own: Int32Array, codes?: Int32Array): number {
  list.groups = withCapacity(list.groups, list.pending + values.length);
  list.values = withCapacity(list.values, list.pending + values.length);
  const { groups: ownGroups, values: ownValues } = list;
  let end = list.pending;
  let greatest = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row] as number;
    if (Number.isNaN(value)) continue;
    if (Math.abs(value) > greatest) greatest = Math.abs(value);
    ownGroups[end] = own[groups[row] as number] as number;
    ownValues[end++] = codes !== undefined && value < 0 ? -1 - (codes[(-1 - value) | 0] as number) : value + 0;
  }
  list.pending = end;
  return greatest;
}

/** This is a counting sort, which keeps each group's values in their order. It returns the groups' offsets in `target`. */
function sortByGroup({ groups, values, pending }: List, groupCount: number, target: Float64Array): Int32Array {
  const starts = new Int32Array(groupCount + 1);
  for (let row = 0; row < pending; row++) (starts[groups[row] as number] as number)++;
  for (let group = 1; group <= groupCount; group++) (starts[group] as number) += starts[group - 1] as number;
  for (let row = pending - 1; row >= 0; row--)
    target[--(starts[groups[row] as number] as number)] = values[row] as number;
  return starts;
}

function removeRepeatsInGroups(values: Float64Array, starts: Int32Array): void {
  let end = 0;
  for (let group = 0; group + 1 < starts.length; group++) {
    const from = starts[group] as number;
    const length = (starts[group + 1] as number) - from;
    const kept = length > 1 ? removeRepeats(values.subarray(from, from + length)) : length;
    starts[group] = end;
    for (let index = from; index < from + kept; index++) values[end++] = values[index] as number;
  }
  starts[starts.length - 1] = end;
}

function scaleInto(target: Int32Array, values: Float64Array, scale: number): Int32Array {
  for (let index = 0; index < values.length; index++) target[index] = toInteger(values[index] as number, scale);
  return target.subarray(0, values.length);
}

function unscale(
  source: Int32Array | Float64Array,
  from: number,
  to: number,
  scale: number,
  target: Float64Array,
  start: number,
): number {
  let end = start;
  for (let index = from; index < to; index++) target[end++] = (source[index] as number) / scale;
  return end;
}
