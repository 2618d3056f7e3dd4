/**
 * Moves the expressions below an aggregate into its source, which evaluates them on blocks. To the rest of the analysis they are
 * then columns of the table.
 *
 * Before:  sum(revenue) by region  <-  revenue = units * price  <-  sales
 * After:   sum("units * price") by region  <-  sales, with the computed column "units * price"
 */

import { hasCode } from '../common/errors.js';
import { escapeControls } from '../common/wording.js';
import { call, withOperands } from '../functions/call.js';
import { type Column, findColumn, nameClaimer, namesOf } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import type { AggregatePlan, DerivePlan, FilterPlan, TablePlan } from '../plan/nodes.js';
import { derive, filter } from '../plan/shaping.js';
import { isScalar } from '../plan/types.js';
import { printExpression } from '../syntax/print.js';
import { type ComputedColumn, canEvaluate, computedColumn, isComputed, isNumber } from './formulas.js';

interface Aggregated {
  readonly aggregate: AggregatePlan;
  readonly table: TablePlan;
  readonly steps: readonly (FilterPlan | DerivePlan)[];
}

const MAX_NAME_LENGTH = 60;

/** The name stands in the statement, so a constant's control characters must not reach it. */
function nameFor(expression: Expression): string {
  return escapeControls(printExpression(expression)).slice(0, MAX_NAME_LENGTH).toWellFormed();
}

/** Knows what each column above the steps is, in terms of the table's own columns and of computed ones. */
class Definitions {
  readonly conditions: (Expression | undefined)[] = [];
  readonly derived: ReadonlySet<string>;
  /** A column that cannot be evaluated on blocks has no definition. */
  readonly #byName = new Map<string, Expression | undefined>();
  readonly #computed = new Map<Expression, ComputedColumn>();
  readonly #claim: (name: string) => string;

  constructor({ table, steps }: Aggregated, derived: ReadonlySet<string>) {
    this.derived = derived;
    this.#claim = nameClaimer([...namesOf(table.columns), ...derived]);
    for (const column of table.columns) this.#byName.set(column.name, reference(column));
    for (const step of steps) {
      if (step.kind === 'filter') this.conditions.push(this.#resolve(step.condition));
      else {
        const resolved = step.derived.map(({ name, expression }) => [name, this.#resolve(expression)] as const);
        for (const [name, expression] of resolved) this.#byName.set(name, expression);
      }
    }
  }

  /** Returns the source's column that holds a column above the steps. */
  columnFor(name: string): Column | undefined {
    const expression = this.#byName.get(name);
    if (!expression || !isScalar(expression.type)) return undefined;
    if (expression.kind !== 'column') return this.compute(expression);
    // Nothing above the steps can read one of the table's columns that has been replaced.
    const { kind: _, ...column } = expression;
    return this.derived.has(column.name) ? undefined : column;
  }

  compute(expression: Expression): ComputedColumn {
    if (expression.kind === 'column' && isComputed(expression)) return expression;
    const name = (): string => this.#claim(nameFor(expression));
    const column = this.#computed.get(expression) ?? computedColumn(name(), expression);
    this.#computed.set(expression, column);
    return column;
  }

  /** A derived number is computed once and then read. Any other derived value is written out, so that one dictionary has it all. */
  #resolve(expression: Expression): Expression | undefined {
    let isComplete = true;
    const resolve = (part: Expression): Expression => {
      if (part.kind !== 'column') return part.kind === 'call' ? withOperands(part, resolve) : part;
      const defined = this.#byName.get(part.name);
      isComplete &&= defined !== undefined;
      return defined && defined.kind !== 'column' && isNumber(defined)
        ? reference(this.compute(defined))
        : (defined ?? part);
    };
    try {
      const resolved = resolve(expression);
      return isComplete && canEvaluate(resolved) ? resolved : undefined;
    } catch (error) {
      if (hasCode(error, 'LIMIT_EXCEEDED')) return undefined;
      throw error;
    }
  }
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
  const definitions = new Definitions(match, derived);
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

  const { conditions } = definitions;
  const read = [...aggregate.keys, ...measures.flatMap(({ where, columns }) => [where, ...columns])];
  const keys = [...new Set(read.filter(isDerived))].map((name) => ({ name, column: use(definitions.columnFor(name)) }));
  if (!conditions.every((each) => each !== undefined) || keys.some(({ column }) => !column)) return undefined;
  const [first, ...others] = conditions;
  const condition = first && use(definitions.compute(others.reduce((a, b) => call('and', [a, b]), first)));
  const named = keys.map(({ name, column }) => ({ name, expression: reference(column as Column) }));
  return rewritten(
    table.columns.filter(({ name }) => !isDerived(name)),
    (source) => [
      ...(condition ? [filter(source, reference(findColumn(source.columns, condition.name))) as FilterPlan] : []),
      ...(named.length > 0 ? [derive(source, named) as DerivePlan] : []),
    ],
  );
}
