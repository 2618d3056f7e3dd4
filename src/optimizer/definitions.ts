/** Follows filters and derived columns up from a table, and writes each in terms of what the table's blocks have. */

import { hasCode } from '../common/errors.js';
import { escapeControls } from '../common/wording.js';
import { call, withOperands } from '../functions/call.js';
import { type Column, nameClaimer, namesOf } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import type { DerivePlan, FilterPlan } from '../plan/nodes.js';
import { isScalar } from '../plan/types.js';
import { printExpression } from '../syntax/print.js';
import { type ComputedColumn, canEvaluate, computedColumn, isComputed, isNumber } from './formulas.js';

const MAX_NAME_LENGTH = 60;

/** The name stands in the statement, so a constant's control characters must not reach it. */
function nameFor(expression: Expression): string {
  return escapeControls(printExpression(expression)).slice(0, MAX_NAME_LENGTH).toWellFormed();
}

export class Definitions {
  /** Returns a name that no column has. */
  readonly claim: (name: string) => string;
  readonly #conditions: (Expression | undefined)[] = [];
  readonly #derived: ReadonlySet<string>;
  /** A column that cannot be evaluated on blocks has no definition. */
  readonly #byName = new Map<string, Expression | undefined>();
  readonly #computed = new Map<Expression, ComputedColumn>();

  /** `derived` has the names that the steps will define. */
  constructor(own: readonly Column[], derived: ReadonlySet<string>) {
    this.#derived = derived;
    this.claim = nameClaimer([...namesOf(own), ...derived]);
    for (const column of own) this.define(column.name, reference(column));
  }

  add(step: FilterPlan | DerivePlan): void {
    if (step.kind === 'filter') this.#conditions.push(this.#resolve(step.condition));
    else {
      const resolved = step.derived.map(({ name, expression }) => [name, this.#resolve(expression)] as const);
      for (const [name, expression] of resolved) this.define(name, expression);
    }
  }

  define(name: string, expression: Expression | undefined): void {
    this.#byName.set(name, expression);
  }

  expressionOf(name: string): Expression | undefined {
    const expression = this.#byName.get(name);
    return expression && isScalar(expression.type) ? expression : undefined;
  }

  /** Whether every filter can be evaluated on blocks. */
  get canFilter(): boolean {
    return !this.#conditions.includes(undefined);
  }

  /** Computes all the filters as one condition, if there are any. */
  condition(): ComputedColumn | undefined {
    const [first, ...others] = this.#conditions as Expression[];
    return first && this.compute(others.reduce((a, b) => call('and', [a, b]), first));
  }

  /** Returns the source's column that holds a column above the steps. */
  columnFor(name: string): Column | undefined {
    const expression = this.expressionOf(name);
    if (!expression) return undefined;
    if (expression.kind !== 'column') return this.compute(expression);
    // Nothing above the steps can read one of the table's columns that has been replaced.
    const { kind: _, ...column } = expression;
    return this.#derived.has(column.name) ? undefined : column;
  }

  compute(expression: Expression): ComputedColumn {
    if (expression.kind === 'column' && isComputed(expression)) return expression;
    const name = (): string => this.claim(nameFor(expression));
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
