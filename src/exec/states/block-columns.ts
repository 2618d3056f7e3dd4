/** The columns of the blocks that an aggregation sees: the source's own, and then those that a program computes from them. */

import { type Program, ProgramBuilder } from '../../columnar/program.js';
import { type ComputedColumn, isComputed } from '../../optimizer/formulas.js';
import { columnsUsed, type PartialAggregate } from '../../optimizer/partial-aggregate.js';
import { namesOf } from '../../plan/columns.js';
import type { ScalarType } from '../../plan/types.js';

export interface ScalarColumn {
  readonly name: string;
  readonly type: ScalarType;
}

export class BlockColumns {
  /** An intermediate result has no name. */
  readonly all: readonly ScalarColumn[];
  readonly program: Program | undefined;
  /** The name of a condition that every aggregate has as its filter. The other rows are dropped before they are grouped. */
  readonly condition: string | undefined;
  readonly #builder: ProgramBuilder;
  /** The place of each computed column's formula, which is the same for equal formulas. */
  readonly #formulas = new Map<string, number>();

  constructor(own: readonly ScalarColumn[], partials: readonly PartialAggregate[]) {
    const builder = new ProgramBuilder(namesOf(own));
    const used = partials.flatMap(columnsUsed);
    const names = new Map<number, string>();
    for (const { name, formula } of used.filter(isComputed)) {
      if (this.#formulas.has(name)) continue;
      const place = builder.placeOf(formula);
      this.#formulas.set(name, place);
      names.set(names.has(place) ? builder.repeat(place) : place, name);
    }
    this.#builder = builder;
    const steps = [...builder.steps];
    this.all = [...own, ...steps.map(({ type }, index) => ({ name: names.get(own.length + index) ?? '', type }))];
    const [first, ...others] = partials.map((partial) => conditionOf(partial)?.name);
    this.condition = others.every((name) => name === first) ? first : undefined;
    const placeOf = (name: string): number => this.all.findIndex((column) => column.name === name);
    const kept = [...new Set(namesOf(used))].map(placeOf);
    const filter = this.condition === undefined ? undefined : { condition: placeOf(this.condition), kept };
    this.program = steps.length > 0 ? { steps, filter } : undefined;
  }

  /** Tests whether an aggregate's computed columns are these, and whether it needs none of the rows that are dropped. */
  covers(partial: PartialAggregate): boolean {
    const isSame = ({ name, formula }: ComputedColumn): boolean =>
      this.#formulas.get(name) === this.#builder.placeOf(formula);
    const hasRows = this.condition === undefined || this.condition === conditionOf(partial)?.name;
    return hasRows && columnsUsed(partial).filter(isComputed).every(isSame);
  }
}

function conditionOf({ steps: [first] }: PartialAggregate): ComputedColumn | undefined {
  const condition = first?.kind === 'filter' ? first.condition : undefined;
  return condition?.kind === 'column' && isComputed(condition) ? condition : undefined;
}
