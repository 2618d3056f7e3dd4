/**
 * Moves the expressions below an aggregate into its source, which evaluates them on blocks. To the rest of the analysis they are
 * then columns of the table.
 *
 * Before:  sum(revenue) by region  <-  revenue = units * price  <-  sales
 * After:   sum("units * price") by region  <-  sales, with the computed column "units * price"
 */

import { type Column, findColumn, namesOf } from '../plan/columns.js';
import { reference } from '../plan/expressions.js';
import type { AggregatePlan, DerivePlan, FilterPlan, TablePlan } from '../plan/nodes.js';
import { derive, filter } from '../plan/shaping.js';
import { Definitions } from './definitions.js';
import { isComputed } from './formulas.js';

interface Aggregated {
  readonly aggregate: AggregatePlan;
  readonly table: TablePlan;
  readonly steps: readonly (FilterPlan | DerivePlan)[];
}

/**
 * The source computes the measures' derived inputs. With `includesKeys` it also computes the filters, the keys and the measures'
 * conditions, which would otherwise run in SQL on the groups. That gives nothing if one of them cannot be evaluated on blocks.
 */
export function withComputedColumns<Match extends Aggregated>(match: Match, includesKeys: boolean): Match | undefined {
  const { aggregate, table, steps } = match;
  const derived = new Set(steps.flatMap((step) => (step.kind === 'derive' ? namesOf(step.derived) : [])));
  const isDerived = (name: string | undefined): name is string => name !== undefined && derived.has(name);
  if (includesKeys ? steps.length === 0 : !aggregate.measures.some(({ columns }) => columns.some(isDerived)))
    return match;
  const definitions = new Definitions(table.columns, derived);
  for (const step of steps) definitions.add(step);
  const computed = new Map<string, Column>();
  const use = <Used extends Column | undefined>(column: Used): Used => {
    if (column && isComputed(column)) computed.set(column.name, column);
    return column;
  };
  const measures = aggregate.measures.map((measure) => ({
    ...measure,
    columns: measure.columns.map((name) => (isDerived(name) && use(definitions.columnFor(name))?.name) || name),
  }));
  const rewritten = (own: readonly Column[], rest: (source: TablePlan) => Match['steps']): Match => {
    const source = { ...table, columns: [...own, ...computed.values()] };
    const input = { ...aggregate.input, columns: [...aggregate.input.columns, ...source.columns] };
    return { ...match, aggregate: { ...aggregate, input, measures }, table: source, steps: rest(source) };
  };
  if (!includesKeys) return rewritten(table.columns, () => steps);

  const read = [...aggregate.keys, ...measures.flatMap(({ where, columns }) => [where, ...columns])];
  const keys = [...new Set(read.filter(isDerived))].map((name) => ({ name, column: use(definitions.columnFor(name)) }));
  if (!definitions.canFilter || keys.some(({ column }) => !column)) return undefined;
  const condition = use(definitions.condition());
  const named = keys.map(({ name, column }) => ({ name, expression: reference(column as Column) }));
  return rewritten(
    table.columns.filter(({ name }) => !isDerived(name)),
    (source) => [
      ...(condition ? [filter(source, reference(findColumn(source.columns, condition.name))) as FilterPlan] : []),
      ...(named.length > 0 ? [derive(source, named) as DerivePlan] : []),
    ],
  );
}
