/** Expressions in the form in which they are evaluated on blocks. A program is plain data, so it can be sent to a thread. */

import type { ScalarType } from '../plan/types.js';
import type { Coarsening } from './coarsen.js';
import type { Operation } from './operations.js';

/** One step, which gives one column. An `Operand` says where another column is. */
export type Step<Operand> = { readonly type: ScalarType; readonly operands: readonly Operand[] } & (
  | { readonly kind: 'constant'; readonly value: number }
  | { readonly kind: 'operation'; readonly operation: Operation }
  | ({ readonly kind: 'dictionary' } & DictionaryQuery)
);

/** A select of one value for each row of `dictionaryTable`, whose columns `c0`, `c1` and so on hold the operands. */
export interface DictionaryQuery {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  /** For each operand, the values that the select cannot tell apart. */
  readonly coarsenings: readonly (Coarsening | undefined)[];
}

export function dictionaryTable(width: number): string {
  return `keyfold_values_${width}`;
}

/** A tree of steps, whose leaves are the source's columns. */
export type Formula = { readonly kind: 'column'; readonly name: string } | FormulaStep;
type FormulaStep = Step<unknown> & { readonly operands: readonly Formula[] };

/** Each step adds a column after those of the block, and its operands are indexes into all of these. */
export interface Program {
  readonly steps: readonly Step<number>[];
  /** Only the rows where the column `condition` is true go on, and only in the `kept` columns. */
  readonly filter?: { readonly condition: number; readonly kept: readonly number[] } | undefined;
}

/** Turns formulas into the steps of one program. Equal formulas get one place, and so are evaluated once. */
export class ProgramBuilder {
  readonly steps: Step<number>[] = [];
  readonly #names: readonly string[];
  readonly #byFormula = new WeakMap<Formula, number>();
  readonly #byText = new Map<string, number>();

  /** `names` are those of the block's columns. */
  constructor(names: readonly string[]) {
    this.#names = names;
  }

  placeOf(formula: Formula): number {
    if (formula.kind === 'column') return this.#names.indexOf(formula.name);
    const known = this.#byFormula.get(formula);
    if (known !== undefined) return known;
    const operands: readonly Formula[] = formula.operands;
    const step = { ...formula, operands: operands.map((operand) => this.placeOf(operand)) };
    const text = toText(step);
    const place = this.#byText.get(text) ?? this.#names.length + this.steps.push(step) - 1;
    this.#byText.set(text, place);
    this.#byFormula.set(formula, place);
    return place;
  }

  /** Adds a step once more, for a second column that must have a place of its own. */
  repeat(place: number): number {
    return this.#names.length + this.steps.push(this.steps[place - this.#names.length] as Step<number>) - 1;
  }
}

/** JSON has no bigint, and writes NaN and the infinities alike. */
export function toText(data: unknown): string {
  return JSON.stringify(data, (_, value) =>
    typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? { is: String(value) } : value,
  );
}

/** Lists the names of the source's columns that the formulas read. */
export function columnsInFormulas(formulas: readonly Formula[]): string[] {
  const all = new Set(formulas);
  for (const formula of all)
    if (formula.kind !== 'column') for (const operand of formula.operands as readonly Formula[]) all.add(operand);
  return [...all].flatMap((formula) => (formula.kind === 'column' ? formula.name : []));
}
