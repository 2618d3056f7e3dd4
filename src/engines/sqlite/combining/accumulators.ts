/** A rollup that is thrown away: accumulators for some questions, filled once, and then read by the compiled GROUP BY in place of the rows. */

import { isDeepStrictEqual } from 'node:util';
import { WHOLE_ROW } from '../../../aggregates/plan.js';
import type { GroupsRecipe, PackedGroups } from '../../../bulk/groups.js';
import { Groups } from '../../../bulk/groups.js';
import { nameInSubquery } from '../../../compile/relation.js';
import type { Column } from '../../../plan/columns.js';
import { findColumn, nameClaimer, namesOf } from '../../../plan/columns.js';
import type { AggregatePlan, AnyCombineFn, CombineFn, NamedMeasure, Plan } from '../../../plan/nodes.js';
import { derive, filter } from '../../../plan/shaping.js';
import type { ColumnType, ScalarType } from '../../../plan/types.js';
import { quote } from '../../../plan/wording.js';
import { quoteName } from '../connection.js';
import type { Question } from '../question.js';
import { derivedNames } from '../question.js';
import type { Lent } from './exchange.js';
import type { Analysis, Merging, Needs } from './needs.js';
import type { Precision } from './precision.js';
import { coarseningFor, finest } from './precision.js';

/** Thrown while rows are combined, with the reason why they should be loaded after all. */
export class NotCombined extends Error {}

export interface ScalarColumn {
  readonly name: string;
  readonly type: ScalarType;
}

interface Custom {
  readonly column: string;
  readonly fn: AnyCombineFn;
  /** Its accumulator for each group that has a value. */
  readonly held: Map<number, unknown>;
}

export class Accumulators {
  readonly recipe: GroupsRecipe;
  readonly groups: Groups;
  readonly #columns: readonly ScalarColumn[];
  readonly #keys = new Map<string, Precision>();
  readonly #parts = new Map<string | undefined, string[]>();
  readonly #customs: Custom[];

  /** `columns` are those of the blocks. */
  constructor(columns: readonly ScalarColumn[], needs: readonly Needs[]) {
    this.#columns = columns;
    for (const [name, precision] of needs.flatMap(({ keys }) => keys))
      this.#keys.set(name, finest(precision, this.#keys.get(name)));
    for (const [name, part] of needs.flatMap(({ parts }) => parts))
      this.#parts.set(name, [...new Set([...(this.#parts.get(name) ?? []), part.name])]);
    this.#customs = needs
      .flatMap(({ customs }) => customs)
      .filter(([column, fn], index, all) => all.findIndex((each) => each[0] === column && each[1] === fn) === index)
      .map(([column, fn]) => ({ column, fn, held: new Map() }));
    const placeOf = (name: string): number => columns.findIndex((column) => column.name === name);
    const types = columns.map(({ type }) => type);
    this.recipe = {
      kind: 'groups',
      types,
      keys: [...this.#keys].map(([name, precision]) => ({
        column: placeOf(name),
        coarsening: coarseningFor(precision, types[placeOf(name)] as ScalarType),
      })),
      values: [...this.#parts].map(([name, parts]) => ({ column: name === undefined ? name : placeOf(name), parts })),
      listed: this.#customs.map(({ column }) => placeOf(column)),
    };
    this.groups = new Groups(this.recipe);
  }

  /** Of `groups.rows()`. */
  get width(): number {
    return this.#keys.size + [...this.#parts.values()].flat().length + 1;
  }

  /** In words. */
  get by(): string {
    const keys = this.recipe.keys.map(({ column, coarsening }) => {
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

  take(packed: PackedGroups, mostGroups = Infinity): void {
    const own = this.groups.merge(packed);
    if (this.groups.isFull || this.groups.size > mostGroups) throw new NotCombined('there are too many keys');
    const { groups, values } = packed.listed;
    for (const [slot, { fn, held }] of this.#customs.entries()) {
      const isLong = this.recipe.types[this.recipe.listed[slot] as number] === 'bigint';
      for (const [row, theirs] of groups.entries()) {
        const [group, value] = [own[theirs] as number, values[row * this.#customs.length + slot] ?? null];
        if (value === null) continue;
        const accumulator = held.has(group) ? held.get(group) : fn.createAccumulator();
        held.set(group, fn.addInput(accumulator, isLong ? BigInt(value) : value));
      }
    }
  }

  covers({ keys, parts, customs }: Needs): boolean {
    const isFine = (own: Precision | undefined, asked: Precision): boolean =>
      own !== undefined && isDeepStrictEqual(finest(own, asked), own);
    return (
      keys.every(([name, precision]) => isFine(this.#keys.get(name), precision)) &&
      parts.every(([name, part]) => this.#parts.get(name)?.includes(part.name)) &&
      customs.every(([column, fn]) => this.#customs.some((each) => each.column === column && each.fn === fn))
    );
  }

  /** The question's aggregate, as one of these rows. */
  answer({ question: { aggregate, table }, steps, keys, mergings }: Analysis, { from }: Lent): AggregatePlan {
    const selected = new Map<number, Column>();
    const claim = nameClaimer([...namesOf(table.columns), ...derivedNames(steps)]);
    const use = (place: number, column: Column): string => {
      if (!selected.has(place)) selected.set(place, { ...column, name: claim(column.name) });
      return (selected.get(place) as Column).name;
    };
    for (const [name] of keys) selected.set([...this.#keys.keys()].indexOf(name), findColumn(table.columns, name));
    const stored = [...this.#parts].flatMap(([column, parts]) => parts.map((part) => ({ column, part })));
    const group = (): string => use(this.width - 1, { name: 'group', type: 'integer', nullable: false });

    const measures = aggregate.measures.map((measure, index): NamedMeasure => {
      const [[name], how] = [measure.columns, mergings[index] as Merging];
      if (how === 'key') return measure;
      if (how === 'custom') return { ...measure, columns: [group()], fn: this.#merging(measure) };
      const { type, nullable } = name === undefined ? WHOLE_ROW : findColumn(table.columns, name);
      const parts = how.map((part) => {
        const place = this.#keys.size + stored.findIndex((each) => each.column === name && each.part === part.name);
        return [part.name, use(place, { name: `${name ?? 'row'}_${part.name}`, type: part.type ?? type, nullable })];
      });
      return { ...measure, parts: Object.fromEntries(parts) };
    });
    if (selected.size === 0) group();
    const list = [...selected].map(([place, { name }]) => `c${place} as ${quoteName(nameInSubquery(name))}`);
    const fragments = [`select ${list.join(', ')}\n  from ${from}`];
    const source: Plan = {
      kind: 'subquery',
      role: 'accumulators',
      fragments,
      parameters: [],
      columns: [...selected.values()],
    };
    const replay = (input: Plan, step: Question['steps'][number]): Plan =>
      step.kind === 'filter' ? filter(input, step.condition) : derive(input, step.derived);
    return { ...aggregate, input: steps.reduce(replay, source), measures };
  }

  /** A CombineFn of the groups' numbers, which merges their accumulators by the measure's own. */
  #merging({ columns: [column], fn }: NamedMeasure): AnyCombineFn {
    const { held, fn: own } = this.#customs.find((each) => each.column === column && each.fn === fn) as Custom;
    const merging: CombineFn<number, unknown[], unknown, ColumnType> = {
      createAccumulator: () => [],
      addInput: (partials, group) => {
        if (held.has(group)) partials.push(held.get(group));
        return partials;
      },
      mergeAccumulators: (lists) => lists.flat(),
      // As in Beam, a merge may change its first accumulator, and the stored ones may be read again.
      extractOutput: (partials) =>
        own.extractOutput(
          partials.length > 1
            ? own.mergeAccumulators([own.createAccumulator(), ...partials])
            : partials.length > 0
              ? partials[0]
              : own.createAccumulator(),
        ),
      outputType: own.outputType,
    };
    return merging as AnyCombineFn;
  }
}
