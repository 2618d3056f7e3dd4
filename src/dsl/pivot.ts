import { max } from '../aggregates/extremes.js';
import { aggregate, request } from '../aggregates/plan.js';
import { checkName, checkOptions, invalid, nameList } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { grouped, quote } from '../common/wording.js';
import { MAX_COLUMNS } from '../compile/dialects/sqlite.js';
import { call } from '../functions/call.js';
import { checkDistinctNames, findColumn, nameClaimer, namesOf, requireScalars } from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { type Expression, literal, missing, reference } from '../plan/expressions.js';
import type { PivotRequest, Plan } from '../plan/nodes.js';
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
import { derive, select } from '../plan/shaping.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import type { Scalar } from '../plan/types.js';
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

type Pivoted<S, Column, Value, Results> = IfKnown<
  NameOf<S> | Column | Among<Results> | AreKnown<Value>,
  Plain<
    Omit<S, (Column & string) | Among<Results>> & {
      [Result in Among<Results> as CellName<Value, Result, Results>]: Nullable<TypeOfColumn<S, Result>>;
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

export interface Pivoting<Column extends string, Value, Results> extends Transform {
  readonly '~output': Pivoted<this['~input'], Column, Value, Results>;
  readonly '~problem': PivotProblem<this['~input'], Column, Value, Results>;
}

/** Returns the names of the new columns, in order. */
export function cellNames(values: readonly Scalar[], results: readonly string[]): string[] {
  return values.flatMap((value) => {
    const label = value === '' ? 'empty' : String(value).replaceAll('\0', ' ');
    return results.map((result) => (results.length === 1 ? label : `${label}_${result}`));
  });
}

export function pivot(input: Plan, asked: PivotRequest): Plan {
  const { column, values, results } = asked;
  const across = requireScalars(findColumn(input.columns, column), 'Pivot');
  const cells = results.map((name) => requireScalars(findColumn(input.columns, name), 'Pivot'));
  const keys = namesOf(input.columns).filter((name) => name !== column && !results.includes(name));
  checkShape(input, asked, keys);
  const names = asked.as ?? cellNames(values, results);
  if (names.length !== values.length * results.length) throw invalid("Pivot's `as` needs a name for each new column.");
  const remedy = 'Name the new columns with { as: [...] }.';
  checkDistinctNames(
    [...keys, ...names].map((name) => ({ ...across, name: checkName(name, 'column') })),
    remedy,
  );

  const claim = nameClaimer([...namesOf(input.columns), ...names]);
  const isValue = (value: Scalar): Expression =>
    value === null ? call('isNull', [reference(across)]) : call('eq', [reference(across), literal(value, across.type)]);
  const spread = values
    .flatMap((value) => cells.map((cell) => call('if', [isValue(value), reference(cell), missing(cell.type)])))
    .map((expression, index) => ({ name: claim(`in_${names[index]}`), expression }));
  const rows = select(derive(input, spread), [...keys, ...namesOf(spread)]);
  const measures = spread.map(({ name }, index) => ({ ...request(max, [name]), name: names[index] as string }));
  return composite(input, asked, aggregate(rows, keys, measures, false));
}

function checkShape(input: Plan, { column, values, results }: PivotRequest, keys: readonly string[]): void {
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
  if (!aggregateBehind(input)?.keys.every((key) => key === column || keys.includes(key)))
    throw invalid(`Pivot needs one row for each cell. Aggregate first, by ${quote(column)} and the other keys.`);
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
  /** With several results, a column is named `<value>_<result>`. `as` names the new columns otherwise, in order. */
  of<
    Column extends string,
    const Value extends Scalar,
    const Results extends Names,
    const As extends readonly string[] = never,
  >(
    column: Column,
    values: readonly Value[],
    results: Results,
    options?: { readonly as?: As },
  ): Pivoting<Column, [As] extends [never] ? Value : string, Results> {
    const { as } = checkOptions(options, ['as']);
    if (!Array.isArray(values)) throw invalid(`Pivot needs its values as an array, not ${quote(values)}.`);
    const asked = { column: checkName(column, 'column'), values: [...values], results: nameList(results) };
    return makeTransform((input) =>
      pivot(input, { step: 'pivot', ...asked, as: as === undefined ? undefined : nameList(as) }),
    );
  },
};
