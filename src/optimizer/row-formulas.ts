/**
 * Moving a value into SQLite and out again costs more than writing it. So where a file's rows become lines of text, the steps that
 * `stream_file` allows are evaluated on its blocks, as those below an aggregate are. Normalize looks its bounds up by a hash join.
 */

import type { Formula } from '../columnar/program.js';
import type { CompileOptions } from '../compile/scope.js';
import { compile, type Statement } from '../compile/statement.js';
import { type Column, findColumn, namesOf, type ScalarColumn } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import type { NormalizePlan, Plan, TablePlan } from '../plan/nodes.js';
import { select } from '../plan/shaping.js';
import { storedTimeOf } from '../plan/types.js';
import { Definitions } from './definitions.js';
import { type ComputedColumn, comparesInBlocks, formulaOf, isNumber } from './formulas.js';
import { normalizeFormula } from './normalize-formula.js';
import type { PhysicalPlan } from './optimize.js';

/** The statement gives the keys, and then the columns that are added to each row. */
export interface BoundsLookup {
  readonly statement: Statement;
  readonly keys: readonly Formula[];
  readonly added: readonly ScalarColumn[];
}

export interface RowFormulas {
  readonly lookups: readonly BoundsLookup[];
  readonly condition: Formula | undefined;
  /** One for each column of the result. */
  readonly results: readonly Formula[];
}

/** Returns undefined if some step needs the statement. `file` has the columns of the blocks. */
export function rowFormulasOf(
  { plan, rules }: PhysicalPlan,
  file: readonly Pick<Column, 'name' | 'type'>[],
): RowFormulas | undefined {
  const options = rules.at(-1)?.after.options as CompileOptions;
  const steps: Plan[] = [];
  let first = plan;
  for (; 'input' in first; first = first.input) steps.unshift(first);
  const table = first as TablePlan;
  // The statement converts or tests a column that is not declared as the file has it.
  const isAsRead = (column: Column): boolean =>
    file.some(({ name, type }) => name === column.name && type === column.type) &&
    !storedTimeOf(column) &&
    !options.violationsOf?.(table, column);
  if (!table.columns.every(isAsRead)) return undefined;

  const definitions = new Definitions(table.columns, new Set([...namesOf(file), ...steps.flatMap(namesIn)]));
  const lookups: BoundsLookup[] = [];
  for (const step of steps) {
    if (step.kind === 'filter' || step.kind === 'derive') definitions.add(step);
    else if (step.kind === 'normalize') {
      const lookup = addNormalize(step, definitions, options);
      if (!lookup) return undefined;
      lookups.push(lookup);
    } else if (step.kind !== 'select') return undefined;
  }
  const results = namesIn(plan).map((name) => definitions.expressionOf(name));
  if (!definitions.canFilter || !results.every((each) => each !== undefined)) return undefined;
  return { lookups, condition: definitions.condition()?.formula, results: results.map(formulaOf) };
}

function namesIn({ columns }: Plan): string[] {
  return namesOf(columns);
}

/** Defines the scaled columns, and returns the look-up of their bounds. */
function addNormalize(
  plan: NormalizePlan,
  definitions: Definitions,
  options: CompileOptions,
): BoundsLookup | undefined {
  const { bounds, scales, ownBounds, clip, inverse } = plan;
  if (!ownBounds || clip || inverse) return undefined;
  const names = [...new Set(scales.flatMap((scale) => scale.bounds))];
  const added = names.map((name) => ({
    name: definitions.claim(name),
    type: findColumn(bounds.columns, name).type,
    nullable: true,
  }));
  const keys = bounds.keys.map((name) => definitions.expressionOf(name));
  if (!keys.every((key): key is Expression => key !== undefined && comparesInBlocks(key))) return undefined;

  const scaled: ComputedColumn[] = [];
  for (const { column, as, bounds: pair } of scales) {
    const [low, high] = pair.map((name) => reference(added[names.indexOf(name)] as Column)) as [Expression, Expression];
    const value = definitions.expressionOf(column);
    if (!value || ![value, low, high].every(isNumber)) return undefined;
    scaled.push({ name: as, type: 'real', nullable: true, formula: normalizeFormula(plan, [value, low, high]) });
  }
  for (const column of scaled)
    definitions.define(column.name, reference({ ...column, name: definitions.claim(column.name) }));
  const statement = compile(select(bounds, [...bounds.keys, ...names]), { ...options, numberedAs: undefined });
  return { statement, keys: keys.map(formulaOf), added: added as ScalarColumn[] };
}
