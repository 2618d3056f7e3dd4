/** A missing value makes a condition or a calculation missing, so its row drops out where a person would keep it. */

import { count } from '../../aggregates/count.js';
import { mean } from '../../aggregates/mean.js';
import { sum } from '../../aggregates/sum.js';
import { call, conjunctsOf, isCall, windowCallsIn, withOperands } from '../../functions/call.js';
import { matchAggregates } from '../../optimizer/partial-aggregate.js';
import { type Call, callsIn, columnsIn, type Expression, leavesOf, literal } from '../../plan/expressions.js';
import type { AggregatePlan, NamedMeasure, Plan, StepPlan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import {
  allOf,
  carry,
  columnOf,
  type Dataflow,
  descendantsOf,
  type Edge,
  isJoin,
  printMeasure,
  readsOtherRows,
  sourceOf,
} from './dataflow.js';
import { nullabilityOf } from './nullability.js';
import { counted } from './prober.js';

const isRowByRow = (edge: Edge): boolean => !isJoin(edge.step) && edge.step.kind !== 'explode' && !readsOtherRows(edge);

/** `dept <> 'Sales'` leaves out the rows that have no department. */
export async function* negatedConditions(evidence: Evidence): AsyncIterable<string> {
  const { flow, probe } = evidence;
  for (const { node, name, condition } of flow.steps.toReversed().flatMap(conditionsOf)) {
    for (const conjunct of conjunctsOf(condition)) {
      const negations = negationsIn(conjunct);
      if (negations.length === 0) continue;
      const mayBeMissing = await nullabilityOf(evidence);
      const negation = negations.find((each) => mayBeMissing(node.input, each));
      const missing = negation && leavesOf(negation).filter((leaf) => mayBeMissing(node.input, leaf));
      if (!missing?.[0]) continue;
      // The other negations let missing values pass here, or two on one column would hide each other.
      const edges = [{ step: node, side: 'input' } as const, ...flow.after(node, isRowByRow).edges]
        .filter(({ step }) => step.kind !== 'orderBy')
        .map(({ step, side }) => ({ step: withLenientConditions(step), side }));
      const lost = allOf(node.input, [call('isNull', [conjunct]), ...(name === undefined ? [] : [lenient(condition)])]);
      const rows = await probe.howMany(carry(lost, literal(true), edges).rows);
      if (!rows) continue;
      const names = [...new Set(missing.map(printExpression))];
      const remedy = names.map((each) => `or ${each} is null`).join(' ');
      yield `${printExpression(conjunct)} also leaves out ${rows} where ${names.join(' or ')} is missing. To keep such rows, add: ${remedy}.`;
      break;
    }
  }
}

/** Lists the aggregates whose states a file must keep, so that it need not be read again to count what a negation drops. */
export function countsForNegations(plan: Plan): Plan[] {
  return matchAggregates(plan)
    .filter(({ steps }) => steps.flatMap(expressionsOf).some((each) => negationsIn(each).length > 0))
    .map(({ aggregate }) => counted(aggregate.input));
}

/** A condition, and the step that computes it. It has a name where that step derives it. */
interface Condition {
  readonly node: StepPlan;
  readonly name?: string;
  readonly condition: Expression;
}

function conditionsOf(step: Plan): Condition[] {
  const derived = (rows: Plan, column: string): Condition[] => {
    const { node, name, expression } = sourceOf(rows, column);
    return expression && node.kind === 'derive' ? [{ node, name, condition: expression }] : [];
  };
  if (step.kind === 'aggregate')
    return [...new Set(step.measures.flatMap(({ where }) => where ?? []))].flatMap((name) => derived(step.input, name));
  if (step.kind !== 'filter') return [];
  const named = conjunctsOf(step.condition).flatMap((each) =>
    each.kind === 'column' ? derived(step.input, each.name) : [],
  );
  return [...named, { node: step, condition: step.condition }];
}

/** Whoever leaves out the empty text or zero wants to be rid of the missing values too. */
function isNegation(expression: Expression): boolean {
  if (!isCall(expression, 'ne', 'not') || !expression.nullable) return false;
  const [first] = expression.operands;
  const compared = isCall(expression, 'not') && isCall(first, 'in', 'eq') ? first.operands : expression.operands;
  return !compared.some((each) => 'value' in each && (each.value === '' || each.value === 0));
}

function negationsIn(condition: Expression): Expression[] {
  if (isCall(condition, 'and', 'or')) return condition.operands.flatMap(negationsIn);
  return isNegation(condition) ? [condition] : [];
}

function withLenientConditions(step: Plan): Plan {
  if (step.kind === 'filter') return { ...step, condition: lenient(step.condition) };
  if (step.kind !== 'derive') return step;
  return { ...step, derived: step.derived.map(({ name, expression }) => ({ name, expression: lenient(expression) })) };
}

function lenient(condition: Expression): Expression {
  if (isCall(condition, 'and', 'or')) return withOperands(condition, lenient);
  return isNegation(condition) ? call('coalesce', [condition, literal(true)]) : condition;
}

/** In `sum(units * price) / sum(units)`, a row without a price counts only below the line. */
export async function* unevenRatios(evidence: Evidence): AsyncIterable<string> {
  for (const aggregate of evidence.flow.steps) {
    if (aggregate.kind !== 'aggregate') continue;
    const { input } = aggregate;
    for (const [top, bottom] of ratiosOf(aggregate, evidence.flow)) {
      const mayBeMissing = await nullabilityOf(evidence);
      const conditions = [top, bottom].flatMap(({ where }) => (where === undefined ? [] : columnOf(input, where)));
      for (const [skips, keeps] of [
        [top, bottom],
        [bottom, top],
      ] as const) {
        const [[lacking], [present]] = [skips.columns, keeps.columns];
        if (lacking === undefined || lacking === present || !mayBeMissing(input, columnOf(input, lacking))) continue;
        const { node, expression: formula = columnOf(input, lacking) } = sourceOf(input, lacking);
        // A branch that gives no value is how a formula chooses its rows.
        if (callsIn(formula).some((each) => isCall(each, 'if', 'choose', 'nullIf'))) continue;
        const counts = present === undefined ? [] : [call('isNotNull', [columnOf(input, present)])];
        const rows = await evidence.probe.howMany(
          allOf(input, [...conditions, call('isNull', [columnOf(input, lacking)]), ...counts]),
        );
        if (!rows) continue;
        const [only, ...others] =
          node.kind === 'derive' ? leavesOf(formula).filter((leaf) => mayBeMissing(node.input, leaf)) : [];
        const value = printExpression(only && others.length === 0 ? only : formula);
        yield `${printMeasure(aggregate, skips)} skips ${rows} where ${value} is missing, but ${printMeasure(aggregate, keeps)} does not, so their ratio compares different rows. Filter by ${value} is not null, use mean or weighted_mean, or write coalesce(${value}, 0).`;
        break;
      }
    }
  }
}

/** Lists each sum that a later step divides by a sum or a count of the same aggregate. */
function ratiosOf(aggregate: AggregatePlan, flow: Dataflow): [NamedMeasure, NamedMeasure][] {
  const measures = new Map(aggregate.measures.filter(({ oncePer }) => !oncePer).map((each) => [each.name, each]));
  const measureIn = (expression: Expression | undefined): NamedMeasure | undefined => {
    const [only, ...others] = expression && windowCallsIn(expression).length === 0 ? columnsIn(expression) : [];
    return only === undefined || others.length > 0 ? undefined : measures.get(only);
  };
  const ratios: [NamedMeasure, NamedMeasure][] = [];
  for (const { step } of flow.after(aggregate).edges) {
    for (const made of expressionsOf(step)
      .flatMap(callsIn)
      .filter((each) => isCall(each, 'dividedBy'))) {
      const [top, bottom] = [measureIn(made.operands[0]), measureIn(made.operands[1])];
      if (top?.combiner === sum.name && (bottom?.combiner === sum.name || bottom?.combiner === count.name))
        ratios.push([top, bottom]);
    }
    if (step.kind === 'derive') for (const { name } of step.derived) measures.delete(name);
  }
  return ratios;
}

/** A sum of `net + tip` loses the net of each row that has no tip. */
export async function* partialAdditions(evidence: Evidence): AsyncIterable<string> {
  const { flow, probe } = evidence;
  for (const step of flow.steps) {
    if (step.kind !== 'derive') continue;
    for (const { name, expression } of step.derived) {
      for (const addition of additionsIn(expression)) {
        const mayBeMissing = await nullabilityOf(evidence);
        const terms = termsOf(addition).filter(({ term }) => columnsIn(term).length > 0);
        const lacking = terms.filter(({ term }) => mayBeMissing(step.input, term)).map(({ term }) => term);
        const kept = terms.filter(({ term, isAdded }) => isAdded && lacking.some((each) => each !== term));
        if (kept.length === 0) continue;
        const { edges, aggregate } = flow.after(step);
        const measure = aggregate && totalOf(name, edges, aggregate);
        if (!measure) continue;
        const hasPart = kept
          .map(({ term }): Expression => call('isNotNull', [term]))
          .reduce((a, b) => call('or', [a, b]));
        const isPartial = call('and', [call('isNull', [addition]), hasPart]);
        const { rows, name: flag } = carry(step.input, isPartial, [{ step, side: 'input' }, ...edges]);
        const isSkipped = call('isNull', [columnOf(rows, measure.columns[0] ?? name)]);
        const where = measure.where === undefined ? [] : [columnOf(rows, measure.where)];
        const lost = await probe.howMany(allOf(rows, [columnOf(rows, flag), isSkipped, ...where]));
        if (!lost) continue;
        const remedy = lacking.map((term) => `coalesce(${printExpression(term)}, 0)`).join(' and ');
        yield `${printExpression(addition)} is missing in ${lost} where only a part of it is, so the ${measure.combiner} skips the rest too. To count a missing part as 0, write ${remedy}.`;
      }
    }
  }
}

/** Lists the outermost additions and subtractions. */
function additionsIn(expression: Expression): Call[] {
  if (expression.kind !== 'call' || !expression.nullable || expression.isAcrossRows) return [];
  return isCall(expression, 'plus', 'minus') ? [expression] : (expression as Call).operands.flatMap(additionsIn);
}

function termsOf(term: Expression, isAdded = true): { term: Expression; isAdded: boolean }[] {
  if (!isCall(term, 'plus', 'minus')) return [{ term, isAdded }];
  return term.operands.flatMap((each, index) => termsOf(each, isAdded && (index === 0 || term.operator === 'plus')));
}

/** Finds a sum or a mean whose values are computed from the column. */
function totalOf(column: string, edges: readonly Edge[], { measures }: AggregatePlan): NamedMeasure | undefined {
  const names = descendantsOf(column, edges);
  return measures.find(
    ({ combiner, columns }) =>
      (combiner === sum.name || combiner === mean.name) && columns.some((name) => names.has(name)),
  );
}
