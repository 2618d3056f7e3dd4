/** What the checks of a join need to know: which side each later step reads, and which keys a side has. */

import { count } from '../../aggregates/count.js';
import { framedAggregateOf, withPlainFrames } from '../../aggregates/frames.js';
import { combinerNamed } from '../../aggregates/registry.js';
import { plural, quote } from '../../common/wording.js';
import { aggregateBehind } from '../../dsl/lineage.js';
import { call, conjunctsOf, isCall, windowCallsIn, withOperands } from '../../functions/call.js';
import { namesOf } from '../../plan/columns.js';
import { type Call, callsIn, columnsIn, type Expression, literal } from '../../plan/expressions.js';
import { join } from '../../plan/join.js';
import type { AggregatePlan, JoinPlan, NamedMeasure, Plan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { limit } from '../../plan/shaping.js';
import { nodesOf } from '../../plan/walk.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import {
  type AnyJoin,
  allOf,
  columnOf,
  countsRepeats,
  type Dataflow,
  type Edge,
  formulaOf,
  isJoin,
  readsOtherRows,
  type Side,
  sourceOf,
  valueColumnsIn,
} from './dataflow.js';
import { onExamples, onFirstRows } from './examples.js';
import { counted, type Prober, SAMPLE_ROWS } from './prober.js';

export const OPPOSITE = { input: 'other', other: 'input' } as const;

/** The side that some values come from. Constants come from neither, which counts as both. */
export type Origin = Side | 'both';

/** A measure or a window function that reads a join's rows, or else the rows themselves. */
export interface Consumer {
  readonly origin: Origin;
  /** The steps from the join up to the rows that it reads. */
  readonly edges: readonly Edge[];
  readonly keys: readonly string[];
  /** Whether a row that comes twice changes it. */
  readonly countsRepeats: boolean;
  readonly of?: { readonly aggregate: AggregatePlan; readonly measure: NamedMeasure };
  readonly window?: Call;
}

/** Maps each column to the side that it comes from. A key belongs to the left. */
type Origins = Map<string, Origin | undefined>;

function originOf(origins: Origins, names: readonly string[]): Origin | undefined {
  const [first, ...others] = new Set(names.flatMap((name) => origins.get(name) ?? []));
  return others.length > 0 ? 'both' : first;
}

export function consumersOf(join: JoinPlan, flow: Dataflow): Consumer[] {
  const { edges, aggregate } = flow.after(join);
  const consumers: Consumer[] = [];
  let origins: Origins = new Map(namesOf(join.input.columns).map((name) => [name, 'input']));
  for (const { as } of join.added) origins.set(as, 'other');
  const originFor = (combiner: string, columns: readonly string[]): Origin => {
    const read = originOf(origins, columns) ?? 'both';
    // A count of the other side's column is the usual way to count matches.
    return combiner === count.name && read === 'other' ? 'both' : read;
  };
  for (const [index, edge] of edges.entries()) {
    const { step } = edge;
    for (const window of expressionsOf(step).flatMap(windowCallsIn)) {
      const keys = step.kind === 'derive' ? step.within : [];
      for (const framed of callsIn(withPlainFrames(window)).flatMap((each) => framedAggregateOf(each) ?? [])) {
        if (!countsRepeats(framed.combiner, framed.oncePer)) continue;
        const origin = originFor(framed.combiner.name, framed.inputs.flatMap(valueColumnsIn));
        consumers.push({ origin, edges: edges.slice(0, index), keys, countsRepeats: true, window });
      }
    }
    origins = originsAfter(edge, origins);
  }
  if (!aggregate) return [...consumers, { origin: 'both', edges, keys: [], countsRepeats: true }];
  if (aggregate.measures.length === 0) return [...consumers, { origin: 'both', edges, keys: [], countsRepeats: false }];
  for (const measure of aggregate.measures) {
    consumers.push({
      origin: originFor(measure.combiner, measure.columns),
      edges,
      keys: aggregate.keys,
      countsRepeats: countsRepeats(combinerNamed(measure.combiner), measure.oncePer),
      of: { aggregate, measure },
    });
  }
  return consumers;
}

function originsAfter({ step, side }: Edge, before: Origins): Origins {
  if (step.kind === 'derive') {
    const made = step.derived.map(({ name, expression }) => {
      const isAcrossRows = expression.kind === 'call' && expression.isAcrossRows;
      return [name, isAcrossRows ? 'both' : originOf(before, valueColumnsIn(expression))] as const;
    });
    for (const [name, origin] of made) before.set(name, origin);
  }
  if (!isJoin(step)) return before;
  // What a later join looks up belongs to the side that has its key.
  const ofKeys = originOf(before, keysOf(step, side));
  const after: Origins = new Map();
  for (const { name } of step.input.columns) after.set(name, side === 'input' ? before.get(name) : ofKeys);
  for (const { column, as } of step.added) after.set(as, side === 'other' ? before.get(column) : ofKeys);
  return after;
}

export function keysOf({ keys }: AnyJoin, side: Side): string[] {
  return [...new Set(keys.map(({ left, right }) => (side === 'input' ? left : right)))];
}

/** Keeps the rows of one side that have a match among some rows of the opposite side, or that have none. */
export function matching(plan: JoinPlan, side: Side, rows: Plan, type: 'semi' | 'anti', other: Plan): Plan {
  const keys = side === 'input' ? plan.keys : plan.keys.map(({ left, right }) => ({ left: right, right: left }));
  return join(rows, { other, type, keys, matchMissing: plan.matchMissing });
}

/** Applies to one side the later conditions that read only it. `isComplete` says that there are no others. */
export function filteredSide(plan: AnyJoin, side: Side, flow: Dataflow): { rows: Plan; isComplete: boolean } {
  const own = plan[side];
  const names =
    side === 'input'
      ? namesOf(own.columns).map((name) => [name, name] as const)
      : [
          ...plan.keys.map(({ left, right }) => [left, right] as const),
          ...plan.added.map(({ as, column }) => [as, column] as const),
        ];
  const known = new Map(names.map(([as, name]) => [as, columnOf(own, name)]));
  const onSide = (expression: Expression): Expression | undefined => {
    if (windowCallsIn(expression).length > 0 || !columnsIn(expression).every((name) => known.has(name)))
      return undefined;
    const inline = (each: Expression): Expression =>
      each.kind === 'call' ? withOperands(each, inline) : (each.kind === 'column' && known.get(each.name)) || each;
    const inlined = inline(expression);
    return inlined.kind === 'call' && inlined.size > MAX_INLINED_CALLS ? undefined : inlined;
  };
  const conditions: (Expression | undefined)[] = [];
  for (const { step } of flow.after(plan, (edge) => edge.side === 'input' && !isSelective(edge)).edges) {
    if (step.kind === 'filter') conditions.push(...conjunctsOf(step.condition).map(onSide));
    if (isJoin(step)) for (const { as } of step.added) known.delete(as);
    if (step.kind === 'explode') known.delete(step.column);
    if (step.kind !== 'derive') continue;
    for (const [name, made] of step.derived.map((each) => [each.name, onSide(each.expression)] as const))
      made ? known.set(name, made) : known.delete(name);
  }
  const pushed = conditions.filter((each) => each !== undefined);
  return { rows: allOf(own, pushed), isComplete: pushed.length === conditions.length };
}

const MAX_INLINED_CALLS = 50;

/** A condition cannot move before a step that chooses or merges rows. */
function isSelective(edge: Edge): boolean {
  return edge.step.kind !== 'derive' && readsOtherRows(edge);
}

/** The keys that several rows of a side share. */
export interface Repeats {
  readonly keys: Plan;
  /** As in `2 keys occur more than once in "items", such as order = 7`. */
  readonly description: string;
}

/** The checks look only at some keys of such a side. */
export function hasManyKeys(plan: JoinPlan, side: Side, probe: Prober): Promise<boolean> {
  return probe.once(plan, `many keys in ${side}`, () => {
    // The keys' own table is cheaper to ask than an earlier join of it.
    const sources = keysOf(plan, side).map((key) => sourceOf(plan[side], key));
    const [only, ...others] = new Set(sources.map(({ node }) => node));
    return only && others.length === 0
      ? probe.hasManyKeys(only, [...new Set(namesOf(sources))])
      : probe.hasManyKeys(plan[side], keysOf(plan, side));
  });
}

export async function repeatsIn(plan: JoinPlan, side: Side, evidence: Evidence): Promise<Repeats | undefined> {
  if (side === 'other' && evidence.findings.get(plan)?.isUnique) return undefined;
  return evidence.probe.whole.once(plan, `repeats in ${side}`, async () => {
    const { probe, flow } =
      side === 'other' ? await onExamples(plan, 'repeated', evidence) : await onFirstRows(plan, evidence);
    return findRepeats(plan, side, probe, flow);
  });
}

async function findRepeats(plan: JoinPlan, side: Side, probe: Prober, flow: Dataflow): Promise<Repeats | undefined> {
  const names = keysOf(plan, side);
  if ((side === 'other' && plan.expect) || aggregateBehind(plan[side])?.keys.every((key) => names.includes(key)))
    return undefined;
  const [all, isSampled] = [filteredSide(plan, side, flow).rows, await hasManyKeys(plan, side, probe)];
  const groups = counted(
    isSampled ? matching(plan, side, all, 'semi', limit(plan[OPPOSITE[side]], SAMPLE_ROWS)) : all,
    names,
  );
  const present = plan.matchMissing ? [] : names.map((name) => call('isNotNull', [columnOf(groups, name)]));
  const rows = columnOf(groups, groups.measures[0]?.name ?? '');
  const keys = allOf(groups, [...present, call('gt', [rows, literal(1)])]);
  const found = await probe.rows(limit(keys, MAX_KEYS));
  if (!found[0]) return undefined;
  const number = `${isSampled || (side === 'input' && probe.isPartial) || found.length === MAX_KEYS ? 'at least ' : ''}${plural(found.length, 'key')}`;
  const example = printKey(plan, side, found[0]);
  return { keys, description: `${nameOfSide(plan, side)} has ${number} more than once, such as ${example}` };
}

const MAX_KEYS = 1000;

export function nameOfSide(plan: AnyJoin, side: Side): string {
  const tables = nodesOf(plan[side]).filter((node) => !('input' in node));
  const [only] = tables;
  const isClear = tables.length === 1 && only?.kind === 'table' && !only.file;
  const isShared =
    isClear && nodesOf(plan[OPPOSITE[side]]).some((node) => node.kind === 'table' && node.name === only.name);
  return isClear && !isShared ? quote(only.name) : `the ${side === 'input' ? 'left' : 'right'} side`;
}

/** Returns the keys as the user wrote them. The command line matches a number with text through a cast of its own. */
export function writtenKeys(plan: AnyJoin, side: Side): Expression[] {
  return keysOf(plan, side).map((name) => {
    const formula = formulaOf(plan[side], name);
    return isCall(formula, 'cast') ? formula.operands[0] : formula;
  });
}

export function printKey(plan: AnyJoin, side: Side, values: readonly unknown[]): string {
  return writtenKeys(plan, side)
    .map((key, index) =>
      values[index] === null
        ? `a missing ${printExpression(key)}`
        : `${printExpression(key)} = ${quote(values[index])}`,
    )
    .join(', ');
}
