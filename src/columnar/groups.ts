/** Aggregates rows into states by key, as Beam lifts a combiner in front of its shuffle. */

import type { Scalar, ScalarType } from '../plan/types.js';
import { type Accumulator, accumulatorFor, count, type StateValue, withoutValues } from './accumulators.js';
import { type Block, holdsNumbers, type Packer, unpack, withCapacity } from './block.js';
import { Evaluator } from './evaluator.js';
import { HashJoins, type JoinExamples, type JoinSpec } from './hash-join.js';
import type { Kernel } from './kernel.js';
import { KeyReader } from './key-reader.js';
import { type KeySpec, KeyTable } from './key-table.js';
import { Start } from './layouts.js';
import type { Program } from './program.js';
import { type PackedTopRows, TopRows, type TopRowsSpec } from './top-rows.js';
import { type PackedValues, ValueLists } from './value-lists.js';

/** Each `column` is an index into a block's columns, which those of the joins and then the program's own follow. */
export interface GroupsSpec {
  readonly kind: 'groups';
  readonly types: readonly ScalarType[];
  readonly joins?: readonly JoinSpec[];
  readonly program?: Program | undefined;
  readonly keys: readonly KeySpec[];
  /** An entry without a column counts rows. */
  readonly values: readonly { readonly column: number | undefined; readonly stateNames: readonly string[] }[];
  /** These columns are passed on row by row, because a CombineFn cannot move to another thread. */
  readonly listed: readonly number[];
  /** These columns are passed on as numbers, for quantiles and distinct counts. */
  readonly valueLists: readonly number[];
  readonly topRows: readonly TopRowsSpec[];
}

export interface PackedGroups {
  readonly size: number;
  /** Whether the program met a row that needs the plain statement. The groups are then of no use. */
  readonly needsSql: boolean;
  readonly examples: readonly JoinExamples[];
  readonly keys: Uint8Array;
  readonly states: Float64Array;
  /** Each row's group, and its listed values. */
  readonly listed: { readonly groups: number[]; readonly values: Scalar[] };
  /** `merge` leaves these two to its caller, as it does `listed`. */
  readonly valueLists: PackedValues | undefined;
  readonly topRows: readonly PackedTopRows[];
}

/** The offset of one accumulator within a group's states. */
interface Slot {
  readonly accumulator: Accumulator;
  readonly column: number | undefined;
  readonly value: number;
  readonly at: number;
}

/** The limits for a range are low because each thread has a table, and more are in transit. All are merged into one table. */
const [RANGE_LIMITS, MERGED_LIMITS] = [
  { bytes: 20_000_000, groups: 250_000 },
  { bytes: 64_000_000, groups: 1_000_000 },
];
/** The keys, the states, the lists of values and the first rows each get a quarter. Only pages that are written take memory. */
export const GROUPS_BUFFER_BYTES = 4 * RANGE_LIMITS.bytes;
const GROUPS_AT_ONCE = 1000;
/** Past this many numbers, the states take all their room at once, since each doubling would leave its old array as garbage. */
const MANY_STATES = 2 ** 19;

/** Tests whether a range's groups could take much memory: they keep values or rows, or have many states each. */
export function isBulky({ values, valueLists, topRows }: GroupsSpec): boolean {
  const accumulators = values.flatMap(({ stateNames }) => [...new Set([count, ...stateNames.map(accumulatorFor)])]);
  return valueLists.length + topRows.length > 0 || accumulators.flatMap((each) => each?.start).length > 8;
}

export class Groups implements Packer<PackedGroups> {
  readonly #spec: GroupsSpec;
  readonly #joins: HashJoins;
  readonly #evaluator: Evaluator | undefined;
  #needsSql = false;
  #limits = RANGE_LIMITS;
  readonly #keys: KeyTable;
  readonly #keyBuffer: Uint8Array;
  readonly #slots: readonly Slot[];
  readonly #blank: number[] = [];
  readonly #listed: PackedGroups['listed'] = { groups: [], values: [] };
  readonly #valueLists: ValueLists | undefined;
  readonly #topRows: readonly TopRows[];
  /** Coarsening overwrites a key's times, so it gets a copy where their values are also kept. */
  readonly #copiesTimes: boolean;
  #states: Float64Array;
  /** The number of groups whose states are initialized. */
  #started = 0;
  #presence = new Float64Array(0);

  /** Overwrites `buffer`, which is empty or has `GROUPS_BUFFER_BYTES` bytes. */
  constructor(given: GroupsSpec, buffer: Uint8Array = new Uint8Array(), kernel?: Kernel) {
    this.#joins = new HashJoins(given.joins ?? [], given.types);
    this.#evaluator = given.program && Evaluator.of(given.program, this.#joins.types);
    const spec = { ...given, types: (this.#evaluator ?? this.#joins).types };
    this.#keys = new KeyTable(spec.keys, spec.types, MERGED_LIMITS.bytes, kernel);
    const { valueLists, topRows, types } = spec;
    const quarter = buffer.length / 4;
    const share = 8 * Math.floor(quarter / 8 / topRows.length);
    const part = (start: number, length: number): Uint8Array => buffer.subarray(start, start + length);
    this.#keyBuffer = part(0, quarter);
    this.#states = new Float64Array(buffer.buffer, quarter, quarter / 8);
    this.#valueLists =
      valueLists.length > 0 ? new ValueLists(valueLists, types, part(2 * quarter, quarter), kernel) : undefined;
    this.#topRows = topRows.map((each, index) => new TopRows(each, types, part(3 * quarter + index * share, share)));
    const kept = [...valueLists, ...topRows.flatMap(({ columns }) => columns)];
    this.#copiesTimes = spec.keys.some(
      ({ column, coarsening }) => coarsening && 'minutes' in coarsening && kept.includes(column),
    );
    this.#spec = spec;
    this.#slots = spec.values.flatMap(({ column, stateNames }, value) => {
      const accumulators = new Set([count, ...stateNames.map((name) => accumulatorFor(name) as Accumulator)]);
      return [...accumulators].map((accumulator) => ({
        accumulator,
        column,
        value,
        at: this.#blank.push(...accumulator.start) - accumulator.start.length,
      }));
    });
  }

  get size(): number {
    return this.#keys.size;
  }

  /** The number of values in its lists, which grow with the rows. */
  get listedValues(): number {
    return (this.#valueLists?.rows ?? 0) * this.#spec.valueLists.length;
  }

  get isFull(): boolean {
    const { bytes, groups } = this.#limits;
    return this.size > groups || this.#keys.bytes.length + 8 * this.size * this.#blank.length > bytes;
  }

  /** Whether every sum is finite and within the range in which it is exact. */
  get isSound(): boolean {
    return this.#slots.every(({ accumulator: { isSound }, column, at }) => {
      for (let group = 0; isSound && group < this.size; group++)
        if (!isSound(this.#states, group * this.#blank.length + at, this.#typeOf(column))) return false;
      return true;
    });
  }

  add(given: Block): void {
    this.#needsSql ||= !this.#joins.run(given, (joined) => {
      const block = this.#evaluator ? this.#evaluator.run(joined) : joined;
      if (block) this.#group(block);
      return block !== undefined;
    });
  }

  #group(block: Block): void {
    const { rows } = block;
    const { types, listed } = this.#spec;
    if (listed.length > 0) unpack(block, types, listed, this.#listed.values);
    const places = this.#keys.numberRows(block, this.#copiesTimes);
    this.#valueLists?.add(block, places);
    for (let index = 0; index < this.#topRows.length; index++) this.#topRows[index]?.add(block, places, this.size);
    for (let row = 0; row < rows && listed.length > 0; row++) this.#listed.groups.push(places[row] as number);
    const stride = this.#blank.length;
    multiply(places, rows, stride);
    this.#startNewGroups();
    // Iterators would make this method slow to optimize, which each thread pays for.
    for (let index = 0; index < this.#slots.length; index++) {
      const { accumulator, at, column } = this.#slots[index] as Slot;
      accumulator.add(this.#states, at, places, this.#numbersOf(block, column), rows);
    }
  }

  /** Returns this table's number for each of the other's groups. The array is valid until the next call. */
  merge(other: PackedGroups): Int32Array {
    this.#limits = MERGED_LIMITS;
    const own = this.#keys.numberKeys(other.keys, other.size);
    const stride = this.#blank.length;
    this.#startNewGroups();
    const places = own.slice();
    multiply(places, other.size, stride);
    // Merging in batches lets later accumulators find their groups in the CPU cache.
    for (let first = 0; first < other.size; first += GROUPS_AT_ONCE) {
      const some = places.subarray(first, first + GROUPS_AT_ONCE);
      for (const { accumulator, at } of this.#slots)
        accumulator.merge(this.#states, at, some, other.states.subarray(first * stride), stride);
    }
    return own;
  }

  /** Call this once. Nothing can be added afterwards. */
  finish(): PackedGroups {
    this.#keys.close(this.#keyBuffer);
    const needsSql = this.#needsSql;
    const holistic = { valueLists: this.#valueLists?.finish(), topRows: this.#topRows.map((each) => each.finish()) };
    return {
      size: this.size,
      needsSql,
      examples: this.#joins.examples,
      keys: this.#keys.bytes,
      states: this.#states,
      listed: this.#listed,
      ...holistic,
    };
  }

  /** Yields each group's keys, its states and its number. */
  *rows(): Generator<StateValue[]> {
    const { keys, values } = this.#spec;
    const reader = new KeyReader(this.#keys.bytes);
    const keyTypes = keys.map(({ column }) => this.#typeOf(column));
    const readers = values.flatMap(({ column, stateNames }, index) =>
      stateNames.map((name) => {
        const accumulator = accumulatorFor(name) as Accumulator;
        const [at, counted] = [this.#placeOf(index, accumulator), this.#placeOf(index, count)];
        const give = accumulator.outputs[name] as Accumulator['outputs'][string];
        const [type, empty] = [this.#typeOf(column), withoutValues(name)];
        return (start: number): StateValue =>
          this.#states[start + counted] === 0 ? empty : give(this.#states, start + at, type);
      }),
    );
    for (let group = 0; group < this.size; group++) {
      const row = reader.row(keyTypes);
      for (const read of readers) row.push(read(group * this.#blank.length));
      row.push(BigInt(group));
      yield row;
    }
  }

  #placeOf(value: number, accumulator: Accumulator): number {
    return (this.#slots.find((slot) => slot.value === value && slot.accumulator === accumulator) as Slot).at;
  }

  #typeOf(column: number | undefined): ScalarType {
    return column === undefined ? 'integer' : (this.#spec.types[column] as ScalarType);
  }

  #startNewGroups(): void {
    const stride = this.#blank.length;
    const needed = this.size * stride;
    if (needed > this.#states.length)
      this.#states = withCapacity(this.#states, Math.max(needed, needed > MANY_STATES ? this.#limits.bytes / 8 : 0));
    for (; this.#started < this.size; this.#started++)
      for (let at = 0; at < stride; at++) this.#states[this.#started * stride + at] = this.#blank[at] as number;
  }

  /** Rows and texts can only be counted, so any number can stand for them. */
  #numbersOf({ columns, rows }: Block, position: number | undefined): Float64Array {
    const column = position === undefined ? undefined : columns[position];
    if (column && holdsNumbers(this.#typeOf(position))) return column.numbers;
    this.#presence = withCapacity(this.#presence, rows).fill(0);
    for (let row = 0; column && row < rows; row++)
      if (column.starts[row] === Start.Missing) this.#presence[row] = Number.NaN;
    return this.#presence;
  }
}

function multiply(numbers: Int32Array, count: number, factor: number): void {
  for (let index = 0; index < count; index++) (numbers[index] as number) *= factor;
}
