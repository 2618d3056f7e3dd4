/** The one analysis of whether an aggregate can be merged from partial states, and of which keys and states it then needs. */

import type { Combiner } from '../aggregates/combiner.js';
import { combinerNamed } from '../aggregates/registry.js';
import type { AggregateState } from '../aggregates/states.js';
import { PAST_SCALES, sum } from '../aggregates/sum.js';
import { columnsInFormulas } from '../columnar/program.js';
import { Declined, decline } from '../common/reason.js';
import { quote, quoteAll } from '../common/wording.js';
import { type Column, findColumn, nameClaimer, namesOf, scaleOfColumn } from '../plan/columns.js';
import { type Expression, leavesOf, mapLeaves, reference } from '../plan/expressions.js';
import type { AggregatePlan, DerivePlan, FilterPlan, NamedMeasure, Plan, TablePlan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import { isScalar } from '../plan/types.js';
import { nodesOf } from '../plan/walk.js';
import { withComputedColumns } from './computed-columns.js';
import { isComputed, snapped } from './formulas.js';
import { type ColumnUse, columnUsesIn, exactUse } from './granularity.js';
import {
  columnsOfState,
  type HolisticMeasure,
  type HolisticState,
  holisticStateOf,
  type TopRowsMatch,
  type TopRowsState,
  topRowsStateOf,
} from './holistic-states.js';
import { beforeJoins } from './joined-table.js';

export type RowStep = FilterPlan | DerivePlan;

/** An aggregate of one table's rows. */
export interface AggregateMatch {
  readonly aggregate: AggregatePlan;
  /** Its position among the plan's aggregates, which stays the same when the plan is optimized again. */
  readonly position: number;
  readonly table: TablePlan;
  /** The filters and derived columns between the two, in order. */
  readonly steps: readonly RowStep[];
  /** Present where another step between the two needs the rows themselves. */
  readonly obstacle: Declined | undefined;
  /** Present where a derived column replaces another, so that the steps cannot be left to run on the states. */
  readonly replacement?: Declined | undefined;
  /** Present where the first rows of each group are wanted. The aggregate's one measure then lists the columns of the order. */
  readonly top?: TopRowsMatch;
}

/** What the analysis must know of a source. */
export interface StateCapabilities {
  /** The source runs the filters and derived columns itself, so its rows are the aggregate's input. */
  readonly evaluatesSteps?: boolean;
  /**
   * Present where the source evaluates expressions on blocks. It always computes the measures' inputs. It computes the filters
   * and the keys too, unless this finds that the columns which they read make few groups, on which SQL can run them.
   */
  hasFewGroups?(partial: PartialAggregate): boolean;
  readonly runsCombineFns?: boolean;
  readonly hasHolisticStates?: boolean;
  /** Picks the states that it would give an aggregate of this column, out of those that the aggregate can merge. */
  statesOf(column: Column, combiner: MergingCombiner): readonly AggregateState[] | Declined;
}

export type MergingCombiner = Combiner & Required<Pick<Combiner, 'merge'>>;

export interface PartialAggregate extends AggregateMatch {
  /** The columns that the source must read: the table's, or the aggregate's input where it evaluates the steps. */
  readonly columns: readonly Column[];
  /** The steps that are left to run on the states, without derived columns that nothing reads. */
  readonly steps: readonly RowStep[];
  /** Each use of a column by the keys and the steps. Rows that one of these can tell apart must stay in separate groups. */
  readonly keys: readonly KeyUse[];
  readonly states: readonly StateColumn[];
  /** The aggregate's measures, each reading its states. */
  readonly measures: readonly NamedMeasure[];
  /** Those of the measures that the source must rewrite, because it keeps their states in its own way. */
  readonly holistic: readonly HolisticMeasure[];
  /** The state that serves `top`. */
  readonly topRows: TopRowsState | undefined;
  /** A free column for a number of each group, through which a CombineFn finds its accumulators. */
  readonly groupNumber: Column;
}

export interface KeyUse extends ColumnUse {
  /** Present where the column is a key only because the source has no state of it. It says why not. */
  readonly insteadOfState?: Declined | undefined;
}

export interface StateColumn {
  /** Absent for the count of rows. */
  readonly of: Column | undefined;
  readonly state: AggregateState;
  /** The first aggregate that needs it, as messages name it. */
  readonly neededBy: string;
  /** What the source's select must call it. */
  readonly as: Column;
}

export function matchAggregates(plan: Plan): AggregateMatch[] {
  return nodesOf(plan)
    .filter((node) => node.kind === 'aggregate')
    .flatMap((node, position) => {
      const match = matchAggregate(node);
      return match ? { ...match, position } : [];
    });
}

export function matchAggregate(aggregate: AggregatePlan): Omit<AggregateMatch, 'position'> | undefined {
  const steps: RowStep[] = [];
  let obstacle: Declined | undefined;
  let node = aggregate.input;
  for (; 'input' in node && node.kind !== 'aggregate'; node = node.input) {
    if (node.kind === 'filter' || node.kind === 'derive') steps.push(node);
    // A select or a sort changes nothing for an aggregate that has partial states, unless it breaks ties.
    else if (node.kind !== 'select' && node.kind !== 'orderBy') {
      const step = node.kind === 'composite' ? node.request.step : node.kind;
      obstacle = decline('needs_rows', `the rows pass the step ${quote(step)} before they are aggregated`);
    }
  }
  if (node.kind !== 'table') return undefined;
  steps.reverse();
  if (steps.flatMap(expressionsOf).some((each) => each.kind === 'call' && each.isAcrossRows))
    obstacle ??= decline('needs_rows', 'a window function needs every row');
  // Without the selects, a name that was selected away and then derived anew would mean two things.
  const claim = nameClaimer(namesOf(node.columns));
  const reused = derivedNames(steps).find((name) => claim(name) !== name);
  const replacement =
    reused === undefined
      ? undefined
      : decline('needs_rows', `column ${quote(reused)} is replaced on the way. Derive it under another name`);
  return { aggregate, table: node, steps, obstacle, replacement };
}

export function analyze(match: AggregateMatch, source: StateCapabilities): PartialAggregate | Declined {
  if (match.obstacle) return match.obstacle;
  if (!source.hasFewGroups) return match.replacement ?? findStates(match, source);
  const computing = (includesKeys: boolean): PartialAggregate | Declined | undefined => {
    const own = withComputedColumns(match, includesKeys);
    const partial = own && findStates(own, source);
    return partial instanceof Declined ? partial : partial && { ...partial, table: match.table };
  };
  // Steps that SQL runs on few groups cost less than on blocks, and the states then serve the hints' probes too.
  const onGroups = match.replacement ?? (computing(false) as PartialAggregate | Declined);
  const isEnough =
    onGroups instanceof Declined ? !match.replacement : !leavesSteps(onGroups) || source.hasFewGroups(onGroups);
  return (isEnough ? undefined : computing(true)) ?? onGroups;
}

/** Tests whether SQL would filter the groups, or derive from them, by the source's own columns. */
export function leavesSteps({ steps }: PartialAggregate): boolean {
  return steps
    .flatMap(expressionsOf)
    .flatMap(leavesOf)
    .some((leaf) => leaf.kind === 'column' && !isComputed(leaf));
}

function findStates(match: AggregateMatch, source: StateCapabilities): PartialAggregate | Declined {
  const { aggregate, table } = match;
  // A statement gives the time that an epoch stands for.
  const columns: readonly Column[] = source.evaluatesSteps
    ? aggregate.input.columns.map(({ epoch: _, ...rest }) => rest)
    : table.columns;
  const claim = nameClaimer([...namesOf(table.columns), ...derivedNames(match.steps)]);
  const useOf = (name: string): KeyUse => exactUse(reference(findColumn(aggregate.input.columns, name)));
  const uses = aggregate.keys.map(useOf);
  const { steps: rowSteps, renamed } = withoutRenames(source.evaluatesSteps ? [] : match.steps);
  const originOf = (name: string): string => {
    const origin = renamed.get(name);
    return origin?.kind === 'column' ? origin.name : name;
  };
  const states = new Map<string, StateColumn>();
  const measures: NamedMeasure[] = [];
  const holistic: HolisticMeasure[] = [];
  const sorted = aggregate.measures.flatMap((measure) => measure.columns.map(originOf));
  const topRows = match.top && topRowsStateOf(match.top, sorted, columns);
  if (topRows instanceof Declined) return topRows;
  for (const asked of topRows ? [] : aggregate.measures) {
    const measure = { ...asked, columns: asked.columns.map(originOf) };
    const [name] = measure.columns;
    const { label, ignoresRepeats } = combinerNamed(measure.combiner);
    const of = columns.find((column) => column.name === name);
    if (measure.oncePer) return decline('needs_rows', `${label} once per key needs every row`, label);
    if (measure.fn && (measure.where || aggregate.groupingSets))
      return decline('needs_rows', 'a CombineFn with a condition or with totals needs every row');
    // The condition is tested on the groups, as a filter is.
    if (measure.where !== undefined) uses.push(useOf(measure.where));
    const found = statesFor(measure, of, source);
    if (found instanceof Declined) {
      const state = source.hasHolisticStates && holisticStateOf(measure, aggregate, columns);
      if (state) {
        holistic.push({ measure, state });
        measures.push(measure);
        continue;
      }
      // A minimum or a distinct count is the same over the groups as over their rows.
      if (!ignoresRepeats || name === undefined) return found;
      const use = of && of.name !== asked.columns[0] ? exactUse(reference(of)) : useOf(asked.columns[0] as string);
      uses.push({ ...use, insteadOfState: found });
      measures.push(of ? measure : asked);
      continue;
    }
    // The states that refine a sum count decimals.
    const isCalculated = of && isComputed(of) && of.isCalculated;
    const decimalsOf =
      isCalculated && combinerNamed(measure.combiner) === sum ? snapped(of, claim(`${name} rounded`)) : of;
    const parts = found.map((state) => {
      const own = `${name ?? 'row'}_${state.name}`;
      const id = JSON.stringify([name, state.name]);
      const type = state.type
        ? { type: state.type }
        : { type: of?.type ?? 'integer', epoch: of?.epoch, isUtc: of?.isUtc, scale: of && scaleOfColumn(of) };
      const held = states.get(id) ?? {
        of: PAST_SCALES.includes(state) ? decimalsOf : of,
        state,
        neededBy: label,
        as: { name: claim(own), nullable: of?.nullable ?? false, ...type },
      };
      states.set(id, held);
      return [state.name, held.as.name];
    });
    measures.push(measure.fn ? measure : { ...measure, states: Object.fromEntries(parts) });
  }
  const steps: RowStep[] = [];
  for (const step of rowSteps.toReversed()) {
    const isRead = ({ name }: { name: string }): boolean => uses.some(({ column }) => column === name);
    const kept = step.kind === 'filter' ? step : { ...step, derived: step.derived.filter(isRead) };
    uses.push(...expressionsOf(kept).flatMap(columnUsesIn));
    steps.unshift(kept);
  }
  const keys = uses.filter((use) => columns.some(({ name }) => name === use.column));
  const groupNumber: Column = { name: claim('group'), type: 'integer', nullable: false };
  return { ...match, columns, steps, keys, states: [...states.values()], measures, holistic, topRows, groupNumber };
}

/**
 * Makes later steps read a renamed column under its first name. Otherwise the renaming would seem to need every value,
 * where the query needs only a sum or a month.
 */
export function withoutRenames(steps: readonly RowStep[]): {
  steps: RowStep[];
  renamed: ReadonlyMap<string, Expression>;
} {
  const renamed = new Map<string, Expression>();
  const original = (expression: Expression): Expression =>
    renamed.size === 0
      ? expression
      : mapLeaves(expression, (leaf) => (leaf.kind === 'column' && renamed.get(leaf.name)) || leaf);
  const rewritten = steps.map((step): RowStep => {
    if (step.kind === 'filter') return { ...step, condition: original(step.condition) };
    const derived = step.derived.map(({ name, expression }) => ({ name, expression: original(expression) }));
    for (const { name, expression } of derived) if (expression.kind === 'column') renamed.set(name, expression);
    return { ...step, derived };
  });
  return { steps: rewritten, renamed };
}

/** `column` is the measure's own, if the source reads it. A CombineFn has an accumulator in place of states. */
function statesFor(
  measure: NamedMeasure,
  column: Column | undefined,
  source: StateCapabilities,
): readonly AggregateState[] | Declined {
  const combiner = combinerNamed(measure.combiner);
  const { label, merge } = combiner;
  if (measure.fn ? !source.runsCombineFns : !merge) return decline('needs_rows', `${label} needs every row`, label);
  if (merge && measure.columns.length === 0) return merge.states;
  if (!column || !isScalar(column.type))
    return decline('needs_rows', `${label} of ${quoteAll(measure.columns)} needs every row, because it is derived`);
  // As a key, which costs an enum little, each of its values can be checked.
  if (column.enumValues && combiner.ignoresRepeats)
    return decline('needs_rows', `${label} of the enum ${quote(column.name)} needs each of its values`);
  return merge ? source.statesOf(column, { ...combiner, merge }) : [];
}

/** Lists the columns of the source that the keys, the states and the CombineFns read. */
export function columnsRead(partial: PartialAggregate): Column[] {
  const used = columnsUsed(partial);
  const read = new Set([
    ...namesOf(used.filter((column) => !isComputed(column))),
    ...columnsInFormulas(used.filter(isComputed).map(({ formula }) => formula)),
  ]);
  return beforeJoins(
    partial.table,
    (used.some(isComputed) ? partial.table.columns : partial.columns).filter(({ name }) => read.has(name)),
  );
}

/** Lists the columns that the keys, the states and the CombineFns are of. Some may be computed. */
export function columnsUsed(partial: PartialAggregate): Column[] {
  const { columns, keys, states, measures } = partial;
  const names = new Set([
    ...holisticStatesOf(partial).flatMap(columnsOfState),
    ...keys.map(({ column }) => column),
    ...measures.flatMap((measure) => (measure.fn ? measure.columns : [])),
  ]);
  return [...columns.filter(({ name }) => names.has(name)), ...states.flatMap(({ of }) => of ?? [])];
}

export function holisticStatesOf({ holistic, topRows }: PartialAggregate): HolisticState[] {
  return [...holistic.map(({ state }) => state), ...(topRows ? [topRows] : [])];
}

export function derivedNames(steps: readonly RowStep[]): string[] {
  return steps.flatMap((step) => (step.kind === 'derive' ? namesOf(step.derived) : []));
}
