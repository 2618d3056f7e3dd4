import { max } from '../aggregates/extremes.js';
import { aggregate, request } from '../aggregates/plan.js';
import { checkName, checkOptions, invalid, nameList } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { grouped, quote } from '../common/wording.js';
import { MAX_COLUMNS } from '../compile/dialects/sqlite.js';
import { call } from '../functions/call.js';
import {
  checkDistinctNames,
  findColumn,
  nameClaimer,
  namesOf,
  requireNumbers,
  requireScalars,
} from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { type Expression, literal, missing, reference } from '../plan/expressions.js';
import { flatten } from '../plan/flatten.js';
import type { AggregatePlan, PivotRequest, Plan } from '../plan/nodes.js';
import type {
  Among,
  BadKey,
  BaseOf,
  Collision,
  IfKnown,
  NameOf,
  Names,
  Nullable,
  Plain,
  TypeOfColumn,
  ValueOf,
} from '../plan/schema.js';
import { derive, orderBy, select } from '../plan/shaping.js';
import { rollupOf, totalsIn, withTotals } from '../plan/totals.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import type { Scalar, ScalarType } from '../plan/types.js';
import { nodesOf, rewrite } from '../plan/walk.js';
import { aggregateBehind } from './lineage.js';

type Label<Value> = Value extends '' ? 'empty' : `${Value & Scalar}`;
type IsOne<Results> = Results extends string | readonly [string] ? true : false;
type CellName<Value, Result, Results> =
  IsOne<Results> extends true ? Label<Value> : `${Label<Value>}_${Result & string}`;
type AreKnown<Value> = string extends Value
  ? string
  : number extends Value
    ? string
    : bigint extends Value
      ? string
      : never;

type Pivoted<S, Column, Value, Results, Filled> = IfKnown<
  NameOf<S> | Column | Among<Results> | AreKnown<Value>,
  Plain<
    Omit<S, (Column & string) | Among<Results>> & {
      [Result in Among<Results> as CellName<Value, Result, Results>]: Result extends Filled
        ? BaseOf<TypeOfColumn<S, Result>>
        : Nullable<TypeOfColumn<S, Result>>;
    }
  >
>;

type PivotProblem<S, Column extends string, Value, Results> = IfKnown<
  NameOf<S> | Column | Among<Results> | AreKnown<Value>,
  [BadKey<S, Column | Among<Results>>] extends [never]
    ? Exclude<Value, null> extends ValueOf<BaseOf<TypeOfColumn<S, Column>>>
      ? Collision<Exclude<keyof S, Column | Among<Results>>, CellName<Value, Among<Results>, Results>>
      : `The values must have the type of column '${Column}'`
    : BadKey<S, Column | Among<Results>>,
  never
>;

export interface Pivoting<Column extends string, Value, Results, Filled = never, Total = never> extends Transform {
  readonly '~output': Pivoted<this['~input'], Column, Value | Total, Results, Filled>;
  readonly '~problem': PivotProblem<this['~input'], Column, Value, Results>;
}

/** Returns the names of the new columns, in order. */
export function columnNames({ values, results, total, as }: PivotRequest): readonly string[] {
  if (as) return as;
  return (total === undefined ? values : [...values, total]).flatMap((value) => {
    const label = value === '' ? 'empty' : String(value).replaceAll('\0', ' ');
    return results.map((result) => (results.length === 1 ? label : `${label}_${result}`));
  });
}

export function pivot(input: Plan, asked: PivotRequest): Plan {
  const { column, values, results, fill = [], total } = asked;
  const across = requireScalars(findColumn(input.columns, column), 'Pivot');
  const cells = results.map((name) => requireScalars(findColumn(input.columns, name), 'Pivot'));
  for (const name of fill) requireNumbers(findColumn(cells, name), "Pivot's fill");
  const keys = namesOf(input.columns).filter((name) => name !== column && !results.includes(name));
  const grouped = checkShape(input, asked, keys);
  const names = columnNames(asked);
  if (names.length !== (values.length + Number(total !== undefined)) * results.length)
    throw invalid("Pivot's `as` needs a name for each new column.");
  const remedy = 'Name the new columns with { as: [...] }.';
  checkDistinctNames(
    [...keys, ...names].map((name) => ({ ...across, name: checkName(name, 'column') })),
    remedy,
  );

  const claim = nameClaimer([...namesOf(input.columns), ...names]);
  const inputs = names.map((name) => claim(`in_${name}`));
  const isValue = (value: Scalar): Expression =>
    value === null ? call('isNull', [reference(across)]) : call('eq', [reference(across), literal(value, across.type)]);
  const blanks = cells.map((cell) => missing(cell.type));
  const spread = (rows: Plan, expressions: readonly Expression[]): Plan =>
    select(
      derive(
        rows,
        inputs.map((name, index) => ({ name, expression: expressions[index] as Expression })),
      ),
      [...keys, ...inputs],
    );
  const ofValues = values.flatMap((value) =>
    cells.map((cell) => call('if', [isValue(value), reference(cell), missing(cell.type)])),
  );
  const parts = [spread(regrouped(input, grouped, column, true), [...ofValues, ...blanks])];
  if (total !== undefined)
    parts.push(
      spread(regrouped(input, grouped, column, false), [...values.flatMap(() => blanks), ...cells.map(reference)]),
    );
  const rows = parts.length > 1 ? flatten(parts, 'union all') : (parts[0] as Plan);
  const measures = inputs.map((name, index) => ({ ...request(max, [name]), name: names[index] as string }));
  const table = aggregate(rows, keys, measures, asked.fill !== undefined);
  const zeros = table.columns
    .slice(keys.length)
    .filter((_, index) => fill.includes(results[index % results.length] as string))
    .map((cell) => ({
      name: cell.name,
      expression: call('coalesce', [reference(cell), literal(0, cell.type as ScalarType)]),
    }));
  return composite(input, asked, withRowTotals(zeros.length > 0 ? derive(table, zeros) : table, input, column));
}

/**
 * Returns the pivot's input with the groups that its cells need: each level of the other keys, for each value of the
 * pivoted key or for all of them together. Levels still count the pivoted key, as the steps in between expect.
 */
function regrouped(input: Plan, grouped: AggregatePlan, column: string, isByValue: boolean): Plan {
  if (isByValue && !grouped.groupingSets) return input;
  const others = grouped.keys.filter((key) => key !== column);
  const groupingSets = rollupOf(others)
    .slice(0, grouped.groupingSets ? undefined : 1)
    .map(({ keys, level }) => ({ keys: isByValue ? [...keys, column] : keys, level: level + 1 }));
  const below = new Set(nodesOf(grouped.input));
  return rewrite(input, (node, old) => (old === grouped ? { ...grouped, groupingSets } : below.has(old) ? old : node));
}

/** Counts the levels without the pivoted key, and puts each total after its rows again. */
function withRowTotals(table: Plan, input: Plan, column: string): Plan {
  const totals = totalsIn(input.columns);
  if (!totals) return table;
  const { level, keys } = totals;
  const expression = call('minus', [reference(findColumn(table.columns, level)), literal(1)]);
  const cells = namesOf(table.columns).filter((name) => name !== level);
  const counted = select(derive(table, [{ name: level, expression }]), [...cells, level]);
  return orderBy(withTotals(counted, { level, keys: keys.filter((key) => key !== column) }), []);
}

/** Returns the aggregate whose groups are the cells. */
function checkShape(
  input: Plan,
  { column, values, results, total }: PivotRequest,
  keys: readonly string[],
): AggregatePlan {
  if (results.length === 0 || results.includes(column))
    throw invalid('Pivot needs a result to put in the cells, other than its own column.');
  if (keys.length + values.length === 0) throw invalid('Pivot needs at least one value.');
  if (keys.length + values.length * results.length > MAX_COLUMNS) {
    throw new KeyfoldError(
      'LIMIT_EXCEEDED',
      `Column ${quote(column)} has too many values to pivot: a result has at most ${grouped(MAX_COLUMNS)} columns. Filter it first, or pivot another key.`,
    );
  }
  // If two rows fell in one cell, one would be lost.
  const behind = aggregateBehind(input);
  if (!behind?.keys.every((key) => key === column || keys.includes(key)))
    throw invalid(`Pivot needs one row for each cell. Aggregate first, by ${quote(column)} and the other keys.`);
  if ((behind.groupingSets || total !== undefined) && !behind.keys.includes(column))
    throw invalid(
      `A pivot with totals needs a key of the aggregate, which ${quote(column)} is not. Add it to the keys.`,
    );
  return behind;
}

/**
 * Turns the values of one key of an aggregate into columns, which hold its results. The other columns stay as keys.
 * A cell without a row is null, and a value that is not listed is left out.
 *
 * @example
 * sales.apply(Sum.perKey(['region', 'product'], 'units')).apply(Pivot.of('product', ['apples', 'carrots'], 'sum'));
 * // { region: string; apples: number | null; carrots: number | null }
 */
export const Pivot = {
  /**
   * Makes a column for each of the listed values of `column`, and fills it from `results`. With several results, each
   * new column is named `<value>_<result>`.
   *
   * @example
   * sales.apply(Count.perKey(['product', 'region'])).apply(Pivot.of('region', ['north', 'south'], 'count'));
   */
  of<
    Column extends string,
    const Value extends Scalar,
    const Results extends Names,
    const As extends readonly string[] = never,
    const Filled extends Names<Among<Results>> = never,
    const Total extends string = never,
  >(
    column: Column,
    values: readonly Value[],
    results: Results,
    options?: {
      /** Other names for the new columns, in order. */
      readonly as?: As;
      /** The results whose cells are 0 where there is no row. Without other keys, empty input then gives one row. */
      readonly fill?: Filled;
      /** Adds a last column of this name, with the result for all values together, whether they are listed or not. */
      readonly total?: Total;
    },
  ): Pivoting<Column, [As] extends [never] ? Value : string, Results, Among<NoInfer<Filled>>, NoInfer<Total>> {
    const { as, fill, total } = checkOptions(options, ['as', 'fill', 'total']);
    if (!Array.isArray(values)) throw invalid(`Pivot needs its values as an array, not ${quote(values)}.`);
    const asked: PivotRequest = {
      step: 'pivot',
      column: checkName(column, 'column'),
      values: [...values],
      results: nameList(results),
      as: as === undefined ? undefined : nameList(as),
      fill: fill === undefined ? undefined : nameList(fill),
      total: total === undefined ? undefined : checkName(total, 'column'),
      otherValues: 'omit',
    };
    return makeTransform((input) => pivot(input, asked));
  },
};
