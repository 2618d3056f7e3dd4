import {
  type Columns,
  type Combiner,
  type Context,
  type Implementation,
  implementationOf,
  type Windows,
} from '../../aggregates/combiner.js';
import { WHOLE_ROW } from '../../aggregates/plan.js';
import { combinerNamed } from '../../aggregates/registry.js';
import { findColumn, nameClaimer } from '../../plan/columns.js';
import type { AggregatePlan, NamedMeasure } from '../../plan/nodes.js';
import type { DataType } from '../../plan/types.js';
import type { Dialect } from '../../sql/dialect.js';
import { called, condition, type ValueType } from '../../sql/fragment.js';
import { isMixed } from '../../sql/instants.js';
import { findMarks, named, replaceNamed } from '../../sql/marks.js';
import { type Sql, sql } from '../../sql/tree.js';
import { over, position, reversed, sortKeySql } from '../order.js';
import {
  ascending,
  isOnShards,
  isRowByRow,
  makeTerm,
  type QueryBlock,
  readsComputed,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';
import { columnsRead, type RestrictedMeasure, withChosenRows } from './measure-rows.js';
import { groupingSets } from './totals.js';

/** The name of the count of a group's rows, which all measures share. */
const ROWS = 'rows';
const EVERY_ROW = makeTerm('column', WHOLE_ROW, { sql: sql`*` });
const HAS_ROWS = makeTerm('aggregate', { type: 'boolean', nullable: false }, condition(sql`count(*) > 0`));

/** For each measure, this maps each precomputed window value to the column that holds it. */
type Precomputed = ReadonlyMap<NamedMeasure, Readonly<Record<string, string>>>;

export function aggregate(plan: AggregatePlan, scope: Scope): QueryBlock {
  if (plan.groupingSets) return groupingSets(plan, plan.groupingSets, scope);
  const read = [...plan.keys, ...plan.measures.flatMap(columnsRead)];
  const isInPlace = (it: QueryBlock): boolean =>
    isRowByRow(it) && (!readsComputed(it, read) || isOnShards(it, scope.options.shardedTables));
  const { block: input, measures } = plan.measures.some(({ where, oncePer }) => where ?? oncePer)
    ? withChosenRows(plan, scope)
    : { block: scope.extend(plan.input, isInPlace), measures: plan.measures };
  const breaksTies = measures.some(({ combiner }) => combinerNamed(combiner).breaksTies);
  const { block, precomputed } = withPrecomputed(
    plan.keys,
    measures,
    breaksTies ? scope.withOrder(input) : input,
    scope,
  );
  const { columns, ...grouping } = groupedBy(block, plan.keys, scope.dialect);
  for (const measure of measures) columns.set(measure.name, measureTerm(measure, plan, block, precomputed, scope));
  const having = plan.keys.length === 0 && !plan.defaults ? [HAS_ROWS] : [];
  return withNamedAggregates(plan, { ...block, role: 'grouped', columns, having, ...grouping }, scope);
}

/** Each named aggregate is a further column, and engines allow under 2,000 in a select. */
const MAX_MEASURES_WITH_NAMES = 200;

/** Computes the aggregates that a formula has named in a CTE, and the formula itself in the select after it. */
function withNamedAggregates({ measures }: AggregatePlan, grouped: QueryBlock, scope: Scope): QueryBlock {
  const formulas = measures.filter(({ name }) =>
    findMarks(termOf(grouped, name).sql, 'named').some((each) => each !== ROWS),
  );
  if (formulas.length === 0 || measures.length > MAX_MEASURES_WITH_NAMES) return grouped;
  const [inner, claim] = [new Map(grouped.columns), nameClaimer(grouped.columns.keys())];
  const columnNames = new Map<string, string>();
  const idOf = (measure: NamedMeasure, name: string): string => (name === ROWS ? name : `${measure.name}_${name}`);
  for (const measure of formulas) {
    inner.delete(measure.name);
    replaceNamed(termOf(grouped, measure.name).sql, (name, aggregate) => {
      const column = columnNames.get(idOf(measure, name)) ?? claim(idOf(measure, name));
      columnNames.set(idOf(measure, name), column);
      inner.set(column, makeTerm('aggregate', { type: 'real', nullable: true }, { sql: aggregate }));
      return aggregate;
    });
  }
  const outer = scope.toCte({ ...grouped, columns: inner }).scan();
  const columns = [...grouped.columns].map(([name, term]): [string, Term] => {
    const measure = formulas.find((each) => each.name === name);
    if (!measure) return [name, termOf(outer, name)];
    const formula = replaceNamed(term.sql, (own) => termOf(outer, columnNames.get(idOf(measure, own)) ?? own).sql);
    return [name, makeTerm('computed', term, { sql: formula })];
  });
  return { ...outer, role: 'aggregated', columns: new Map(columns) };
}

/** If one instant has several text forms in a group, the first in text order represents them. */
export function groupedBy(
  rows: QueryBlock,
  keys: readonly string[],
  dialect: Dialect,
): Pick<QueryBlock, 'groupBy' | 'order'> & { columns: Map<string, Term> } {
  const groupBy = keys.map((key) => termOf(rows, key));
  const shown = (key: Term): Term => (isMixed(key, dialect) ? makeTerm('aggregate', key, called('min', key)) : key);
  const columns = new Map(keys.map((key) => [key, shown(termOf(rows, key))]));
  return { columns, groupBy, order: [...columns.values()].map(ascending) };
}

/** Returns the measure's implementation, for rows or for aggregate states, and the terms that it reads. */
function implementationFor(
  measure: NamedMeasure,
  block: QueryBlock,
  dialect: Dialect,
): { implementation: Implementation<unknown>; inputs: unknown } {
  const combiner = combinerNamed(measure.combiner);
  if (measure.states && combiner.merge) {
    const states = Object.entries(measure.states).map(([state, name]) => [state, termOf(block, name)]);
    return { implementation: combiner.merge, inputs: Object.fromEntries(states) };
  }
  const [first = EVERY_ROW, second = first] = measure.columns.map((name) => termOf(block, name));
  return { implementation: implementationOf(combiner, dialect), inputs: [first, second] satisfies Columns };
}

/**
 * Window functions cannot stand inside an aggregate, so they get a select of their own. Measures share what they can.
 */
function withPrecomputed(
  keys: readonly string[],
  measures: readonly NamedMeasure[],
  input: QueryBlock,
  scope: Scope,
): { block: QueryBlock; precomputed: Precomputed } {
  const [names, precomputed] = [new Map<string, string>(), new Map<NamedMeasure, Record<string, string>>()];
  const withStage = (rows: QueryBlock, stage: 'values' | 'next'): QueryBlock => {
    const staged = measures.filter(
      (each) => implementationFor(each, rows, scope.dialect).implementation.precomputed?.[stage],
    );
    if (staged.length === 0) return rows;
    const windows = windowsOver(
      rows,
      keys.map((key) => termOf(rows, key)),
      scope.dialect,
    );
    const [columns, claim] = [new Map(rows.columns), nameClaimer(rows.columns.keys())];
    let role: string | undefined;
    for (const measure of staged) {
      const { implementation, inputs } = implementationFor(measure, rows, scope.dialect);
      const { precomputed: stages } = implementation;
      role ??= stages?.role;
      const values =
        stage === 'values'
          ? stages?.values(inputs, windows)
          : stages?.next?.(termsOf(precomputed.get(measure), rows), windows);
      const own = Object.entries(values ?? {}).map(([purpose, value]) => {
        const key = JSON.stringify([purpose, columnsRead(measure)]);
        const name = names.get(key) ?? claim(purpose);
        names.set(key, name);
        columns.set(name, makeTerm('computed', value, value));
        return [purpose, name];
      });
      precomputed.set(measure, { ...precomputed.get(measure), ...Object.fromEntries(own) });
    }
    return scope.toCte({ ...rows, role: role ?? rows.role, columns }).scan();
  };
  return { block: withStage(withStage(input, 'values'), 'next'), precomputed };
}

function termsOf(names: Readonly<Record<string, string>> | undefined, block: QueryBlock): Record<string, Term> {
  return Object.fromEntries(Object.entries(names ?? {}).map(([purpose, name]) => [purpose, termOf(block, name)]));
}

function windowsOver(rows: QueryBlock, keys: readonly Term[], dialect: Dialect): Windows {
  return {
    dialect,
    position: position(rows, dialect),
    overGroup: over(keys, [], dialect),
    overSame: (value) => over([...keys, makeTerm('computed', value, value)], [], dialect),
    rank(by, descending) {
      const ties = descending ? rows.order.map(reversed) : rows.order;
      return position({ order: [{ term: makeTerm('computed', by, by), descending }, ...ties] }, dialect, keys);
    },
  };
}

function measureTerm(
  measure: RestrictedMeasure,
  plan: AggregatePlan,
  block: QueryBlock,
  precomputed: Precomputed,
  scope: Scope,
): Term {
  const dialect = scope.dialect;
  const combiner = combinerNamed(measure.combiner);
  const read = columnsRead(measure).map((name) => termOf(block, name));
  const [input = EVERY_ROW] = read;
  const result = findColumn(plan.columns, measure.name);
  const context: Context = {
    dialect,
    functionNumber: measure.fn && scope.functions.push({ fn: measure.fn, input, output: result }),
    mayBeEmpty: plan.defaults,
    options: measure.options,
    order: block.order.map((key) => sortKeySql(key, dialect)),
    precomputed: termsOf(precomputed.get(measure), block),
  };
  const { implementation, inputs } = implementationFor(measure, block, dialect);
  const value = implementation.sql(inputs, context);
  const matches = measure.matches === undefined ? undefined : termOf(block, measure.matches);
  const ofEmptyInput = plan.defaults ? withDefault(value, combiner, canLoseValues(combiner, read), dialect) : value;
  return makeTerm('aggregate', measureType(combiner, result, read), {
    sql: matches ? withoutMatches(value, combiner, matches, dialect) : ofEmptyInput,
  });
}

function canLoseValues({ gives, cancels }: Combiner, read: readonly Term[]): boolean {
  return gives !== 'neverNull' && read.some(({ nullable, type }) => nullable || (cancels && type === 'real'));
}

/** Adds to an aggregate's type what only the terms that it reads can tell. */
export function measureType(combiner: Combiner, result: DataType, read: readonly Term[]): ValueType {
  const [input = EVERY_ROW] = read;
  const keepsScale = result.type === 'real' && (combiner.result === 'own' || combiner.result === 'amount');
  return {
    ...result,
    nullable: result.nullable || canLoseValues(combiner, read),
    zoned: result.type === 'timestamp' && input.zoned,
    scale: keepsScale ? input.scale : undefined,
    element: result.element && {
      ...result.element,
      nullable: input.nullable,
      zoned: input.zoned,
      element: input.element,
    },
  };
}

/** Where a condition leaves no row, a sum is 0. */
function withoutMatches(value: Sql, { addsUp, gives }: Combiner, matches: Term, dialect: Dialect): Sql {
  if (gives === 'neverNull') return value;
  if (!addsUp) return dialect.nullWithoutRows?.(value) ?? value;
  const count = sql`count(${matches.sql})`;
  const hasNames = findMarks(value, 'named').length > 0;
  return sql`case when ${hasNames ? named('matches', count) : count} = 0 then 0 else ${value} end`;
}

/** Only empty input gives 0. `coalesce` would also hide rows without values, and infinities that cancel. */
function withDefault(value: Sql, { gives }: Combiner, mayLackValues: boolean, dialect: Dialect): Sql {
  if (gives === 'neverNull') return value;
  if (gives !== 'nullWithoutValues') return dialect.nullWithoutRows?.(value) ?? value;
  return mayLackValues
    ? sql`case when ${named(ROWS, sql`count(*)`)} = 0 then 0 else ${value} end`
    : sql`coalesce(${value}, 0)`;
}
