/** Follows rows and columns through the steps that the user wrote. A composite counts as one step, except a full join. */

import { aggregateCall } from '../../aggregates/call.js';
import type { Combiner } from '../../aggregates/combiner.js';
import { combinerNamed } from '../../aggregates/registry.js';
import { isCall } from '../../functions/call.js';
import { among, findColumn, freeName, namesOf } from '../../plan/columns.js';
import { columnsIn, type Expression, reference } from '../../plan/expressions.js';
import {
  type AggregatePlan,
  type AsOfJoinPlan,
  freeze,
  type JoinPlan,
  type Measure,
  type Plan,
} from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { derive, filter } from '../../plan/shaping.js';
import { inputsOf } from '../../plan/walk.js';
import { printExpression } from '../../syntax/print.js';

export type Side = 'input' | 'other';

export type AnyJoin = JoinPlan | AsOfJoinPlan;

export function isJoin(step: Plan): step is AnyJoin {
  return step.kind === 'join' || step.kind === 'asOfJoin';
}

/** A step, and which of its inputs the rows arrive at. */
export interface Edge {
  readonly step: Plan;
  readonly side: Side;
}

/** The steps through which a node's rows pass as rows, and the aggregate that then takes them, if one does. */
export interface Path {
  readonly edges: readonly Edge[];
  readonly aggregate: AggregatePlan | undefined;
}

export class Dataflow {
  /** Each step comes before its inputs. */
  readonly steps: Plan[] = [];
  /** Where several steps read one node, this has the first. */
  readonly #readers = new Map<Plan, Edge>();
  /** The left joins that stand for full ones. They have all of the matches. */
  readonly fullJoins = new Set<Plan>();

  constructor(plan: Plan) {
    const steps = this.steps;
    steps.push(this.#standIn(plan));
    for (const step of steps) {
      const inputs = step.kind === 'composite' || step.kind === 'normalize' ? [step.input] : inputsOf(step);
      for (const given of inputs) {
        const input = this.#standIn(given);
        if (this.#readers.has(input)) continue;
        this.#readers.set(input, { step, side: isJoin(step) && step.input !== given ? 'other' : 'input' });
        steps.push(input);
      }
    }
  }

  #standIn(step: Plan): Plan {
    if (step.kind !== 'composite' || step.request.step !== 'fullJoin') return step;
    const [left = step] = inputsOf(step.expanded);
    // An indicator is derived after the join.
    this.fullJoins.add(left.kind === 'derive' ? left.input : left);
    return left;
  }

  /** Lists the steps after a node, for as long as they pass a test. */
  after(node: Plan, passes: (edge: Edge) => boolean = keepsRows): Path {
    const edges: Edge[] = [];
    let edge = this.#readers.get(node);
    for (; edge && passes(edge); edge = this.#readers.get(edge.step)) edges.push(edge);
    return { edges, aggregate: edge?.step.kind === 'aggregate' ? edge.step : undefined };
  }
}

function keepsRows({ step, side }: Edge): boolean {
  if (isJoin(step)) return side === 'input' || (step.type !== 'semi' && step.type !== 'anti');
  return ['filter', 'derive', 'select', 'orderBy', 'limit', 'offset', 'normalize', 'explode'].includes(step.kind);
}

/** Tests whether what a step makes of one row depends on the others. */
export function readsOtherRows({ step, side }: Edge): boolean {
  if (step.kind === 'asOfJoin') return side === 'other';
  if (step.kind === 'derive') return expressionsOf(step).some((each) => each.kind === 'call' && each.isAcrossRows);
  return !['filter', 'select', 'orderBy', 'join', 'explode'].includes(step.kind);
}

export function columnOf(plan: Plan, name: string): Expression {
  return reference(findColumn(plan.columns, name));
}

export function allOf(rows: Plan, conditions: readonly Expression[]): Plan {
  return conditions.reduce(filter, rows);
}

/** Adds a column to some rows, and repeats the steps on them so that it arrives at the end. */
export function carry(rows: Plan, expression: Expression, edges: readonly Edge[]): { rows: Plan; name: string } {
  const taken = [rows, ...edges.map(({ step }) => step)].flatMap(({ columns }) => namesOf(columns));
  const name = freeName('carried', among(taken));
  const column = { name, type: expression.type, nullable: true };
  const repeat = (input: Plan, { step, side }: Edge): Plan => {
    const columns = [...step.columns, column];
    if (!isJoin(step)) return freeze({ ...step, input, columns } as Plan);
    const added = side === 'other' ? [...step.added, { column: name, as: name }] : step.added;
    return freeze({ ...step, [side]: input, added, columns, expect: undefined });
  };
  return { rows: edges.reduce(repeat, derive(rows, [{ name, expression }])), name };
}

/** Returns the node in which a column first has its values, and its name there. */
export function sourceOf(plan: Plan, column: string): { node: Plan; name: string; expression?: Expression } {
  let [node, name] = [plan, column];
  while ('input' in node) {
    // Either side of a full join may supply the value.
    if (node.kind === 'composite' && node.other) break;
    const expression = node.kind === 'derive' && node.derived.find((each) => each.name === name)?.expression;
    const added = isJoin(node) && node.added.find(({ as }) => as === name);
    if (expression && expression.kind !== 'column') return { node, name, expression };
    if (node.kind === 'aggregate' && !node.keys.includes(name)) break;
    if (node.kind === 'explode' && node.column === name) break;
    if (isJoin(node) && added) [node, name] = [node.other, added.column];
    else if (expression) [node, name] = [node.input, expression.name];
    else if (namesOf(node.input.columns).includes(name)) node = node.input;
    else break;
  }
  return { node, name };
}

/** Returns a column's formula, or else the column. The user may never have seen the name of a derived one. */
export function formulaOf(plan: Plan, name: string): Expression {
  return sourceOf(plan, name).expression ?? columnOf(plan, name);
}

/** Lists the columns that a value is computed from, without those that only choose a branch. */
export function valueColumnsIn(expression: Expression): string[] {
  if (expression.kind !== 'call') return columnsIn(expression);
  return expression.operands
    .filter((_, index) => index > 0 || !isCall(expression, 'if', 'choose'))
    .flatMap(valueColumnsIn);
}

/** Follows the columns whose values are computed from one, and gives their names after the steps. */
export function descendantsOf(column: string, edges: readonly Edge[], readBy = valueColumnsIn): Set<string> {
  let names = new Set([column]);
  for (const { step, side } of edges) {
    if (isJoin(step) && side === 'other')
      names = new Set(step.added.flatMap((each) => (names.has(each.column) ? each.as : [])));
    if (step.kind !== 'derive') continue;
    const made = step.derived.map(
      ({ name, expression }) => [name, readBy(expression).some((each) => names.has(each))] as const,
    );
    for (const [name, isFromIt] of made) isFromIt ? names.add(name) : names.delete(name);
  }
  return names;
}

/** Tests whether a row that comes twice changes an aggregate. */
export function countsRepeats({ ignoresRepeats, breaksTies, result }: Combiner, oncePer: unknown): boolean {
  return !(ignoresRepeats || breaksTies || result === 'list' || oncePer);
}

/** Writes a measure as it would stand in a formula. */
export function printMeasure({ input }: AggregatePlan, measure: Measure, oncePer?: readonly Expression[]): string {
  const combiner = combinerNamed(measure.combiner);
  if (measure.fn) return combiner.label;
  const inputs = measure.columns.map((name) => {
    const formula = formulaOf(input, name);
    return formula.kind === 'call' && formula.isAcrossRows ? columnOf(input, name) : formula;
  });
  return printExpression(aggregateCall({ combiner, options: measure.options }, { inputs, oncePer }));
}
