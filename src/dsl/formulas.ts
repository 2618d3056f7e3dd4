/**
 * A formula of aggregates, such as `thousands = sum(units * price) / 1000`, is three ordinary steps: what is inside the
 * calls is derived, the calls are aggregated, and what is around them is derived from their results.
 */

import { aggregateIn } from '../aggregates/call.js';
import { isField } from '../aggregates/of.js';
import { aggregate, keyColumns, type NamedRequest, type Request, resultOf } from '../aggregates/plan.js';
import { combinerNamed } from '../aggregates/registry.js';
import { checkOptions, invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { toExpression } from '../expr/expr.js';
import { rebound, withOperands } from '../functions/call.js';
import { type Column, checkDistinctNames, nameClaimer, namesOf } from '../plan/columns.js';
import {
  bareAggregatesIn,
  callsIn,
  columnsIn,
  type Expression,
  isFrame,
  leavesOf,
  reference,
} from '../plan/expressions.js';
import type { DerivePlan, Plan } from '../plan/nodes.js';
import { checkOwnColumns, derive, select } from '../plan/shaping.js';
import { withName } from '../syntax/aggregate-calls.js';
import { assignmentOf } from '../syntax/grammar.js';
import { expressionOf } from '../syntax/parse.js';
import { printExpression } from '../syntax/print.js';
import { deriveWithSpans } from './spans.js';

export type Derived = DerivePlan['derived'][number];

/** An expression, a field of `Combine`, or the text `name = expression`, which may also name the fields before it. */
export type Formula = Derived | NamedRequest | string;

export function formulaOf(name: string, field: unknown): Derived | NamedRequest {
  return isField(field) ? { ...field.request, name } : { name, expression: toExpression(field) };
}

/** Returns the name of the column of levels, if the options ask for totals. */
export function levelIn(options: unknown): string | undefined {
  const { totals = false } = checkOptions(options, ['totals']);
  if (typeof totals === 'boolean') return totals ? 'level' : undefined;
  if (typeof totals === 'string') return totals;
  throw invalid(`The option totals must be true, false or the name of a column, not ${quote(totals)}.`);
}

/** `level` names the column of levels, and asks for totals. */
export function combine(
  input: Plan,
  keys: readonly string[],
  formulas: readonly Formula[],
  withDefaults: boolean,
  level?: string,
): Plan {
  const read = formulas.map((each) => {
    if (typeof each !== 'string') return each;
    const source = withName(each);
    return { ...assignmentOf(source), source };
  });
  const names = [...keys, ...namesOf(read), ...(level === undefined ? [] : [level])];
  const mayBeEmpty = level !== undefined || (withDefaults && keys.length === 0);
  const steps = new Steps(input, keyColumns(input, keys, level !== undefined), names, mayBeEmpty);
  for (const formula of read) {
    if ('combiner' in formula) steps.addRequest(formula);
    else if ('tree' in formula) {
      const context = { source: formula.source, columns: steps.visible, rowColumns: input.columns };
      steps.add(formula.name, expressionOf(formula.tree, context));
    } else steps.add(formula.name, checkGrouped(formula, input, keys));
  }
  const rows = steps.inner.length > 0 ? derive(input, steps.inner) : input;
  const grouped = aggregate(rows, keys, steps.requests, withDefaults, level);
  const whole = steps.outer.reduce<Plan>((plan, derived) => deriveWithSpans(plan, [derived]), grouped);
  return namesOf(whole.columns).join('\0') === names.join('\0') ? whole : select(whole, names);
}

function checkGrouped({ name, expression }: Derived, input: Plan, keys: readonly string[]): Expression {
  checkOwnColumns(input, expression);
  const outside = (node: Expression): string[] =>
    node.kind === 'call' ? (node.aggregation ? [] : node.operands.flatMap(outside)) : columnsIn(node);
  const stray = outside(expression).find((column) => !keys.includes(column));
  if (stray === undefined) return expression;
  throw invalid(
    `Field ${quote(name)} reads column ${quote(stray)}, which is not a key, so it needs an aggregate around it, such as Sum.of(…).`,
  );
}

class Steps {
  readonly inner: Derived[] = [];
  readonly requests: NamedRequest[] = [];
  readonly outer: Derived[] = [];
  /** The columns that a formula may name outside its aggregates: the keys, and the fields so far. */
  readonly visible: Column[];
  readonly #input: Plan;
  readonly #mayBeEmpty: boolean;
  /** The columns made so far, by their text, so that each is computed once. */
  readonly #made = { inner: new Map<string, Column>(), results: new Map<string, Column>() };
  readonly #claim: (wanted: string) => string;
  /** The name of the formula that is being added. */
  #field = '';

  constructor(input: Plan, keys: readonly Column[], names: readonly string[], mayBeEmpty: boolean) {
    this.#input = input;
    this.#mayBeEmpty = mayBeEmpty;
    this.visible = [...keys];
    this.#claim = nameClaimer([...namesOf(input.columns), ...names]);
  }

  addRequest(asked: NamedRequest): void {
    this.visible.push(this.#aggregate(asked, asked.name));
  }

  add(name: string, formula: Expression): void {
    this.#field = name;
    if (bareAggregatesIn(formula).some(({ isAcrossRows }) => isAcrossRows))
      throw invalid('An aggregate cannot hold a window function. Derive that as a column first.');
    const frame = callsIn(formula).find(isFrame);
    if (frame) throw invalid(`${frame.operator} belongs in derive. Put that step after the aggregate.`);
    const asked = this.#requestOf(formula);
    if (asked) {
      this.addRequest({ ...asked, name });
      return;
    }
    const expression = this.#ofResults(formula);
    const column = { name, type: expression.type, nullable: expression.nullable };
    if (namesOf(this.visible).includes(name))
      checkDistinctNames([...this.visible, column], 'Give the formula another name.');
    this.outer.push({ name, expression });
    this.visible.push(column);
  }

  /** Replaces each call of an aggregate with the column of its result. */
  #ofResults(node: Expression): Expression {
    const asked = this.#requestOf(node);
    if (!asked)
      return node.kind === 'call' ? withOperands(node, (each) => this.#ofResults(each)) : rebound(node, this.visible);
    const known = asked.fn ? undefined : this.#made.results.get(keyOf(asked));
    return reference(known ?? this.#aggregate(asked, this.#nameFor(node)));
  }

  #aggregate(asked: Request, name: string): Column {
    const among = this.inner.length > 0 ? [...this.#input.columns, ...this.#made.inner.values()] : this.#input.columns;
    const column = { name, ...resultOf(asked, among, this.#mayBeEmpty) };
    this.requests.push({ ...asked, name });
    this.#made.results.set(keyOf(asked), column);
    return column;
  }

  /** Returns undefined unless the node is the call of an aggregate. */
  #requestOf(node: Expression): Request | undefined {
    const called = aggregateIn(node);
    if (!called) return undefined;
    const { combiner, options, fn, inputs, where, oncePer } = called;
    const columnFor = (operand: Expression): string => this.#columnFor(operand);
    return {
      combiner: combinerNamed(combiner),
      options,
      columns: inputs.map(columnFor),
      ...(fn && { fn }),
      ...(where && { where: columnFor(where) }),
      ...(oncePer && { oncePer: [...new Set(oncePer.map(columnFor))] }),
    };
  }

  #columnFor(expression: Expression): string {
    if (expression.kind === 'column') return expression.name;
    const text = printExpression(expression);
    const known = this.#made.inner.get(text);
    if (known) return known.name;
    const name = this.#nameFor(expression);
    this.#made.inner.set(text, { name, type: expression.type, nullable: expression.nullable });
    this.inner.push({ name, expression });
    return name;
  }

  /** A short formula names its own column, unless it has constants: a statement's text must not depend on their values. */
  #nameFor(expression: Expression): string {
    const [text, called] = [printExpression(expression), aggregateIn(expression)];
    const operands = called ? [...called.inputs, ...(called.where ? [called.where] : [])] : [expression];
    const hasConstants = operands.flatMap(leavesOf).some(({ kind }) => kind === 'literal');
    const role = called?.combiner ?? (expression.type === 'boolean' ? 'condition' : 'input');
    return this.#claim(
      hasConstants || text.length > MAX_NAME_LENGTH || text.includes('\0') ? `${this.#field}_${role}` : text,
    );
  }
}

const MAX_NAME_LENGTH = 40;

function keyOf({ combiner, columns, options, where, oncePer }: Request): string {
  return JSON.stringify([combiner.name, columns, options, where, oncePer]);
}
